/* csi-forward: the command line. */
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/reload.h"
#include "base/terminal.h"
#include "forward/answer.h"
#include "forward/forward.h"

enum { EXIT_USAGE = 2, EXIT_UNREACHABLE = 3 };

static const char usage[] =
    "Usage: csi-forward -c FILE --fleet FILE --site NAME [--cursor FILE] [--once] [--new-log]\n"
    "       csi-forward --fleet FILE [--site NAME] --read\n"
    "       csi-forward --reload PID\n"
    "Follows the log of a csid, and publishes each report once to NATS JetStream,\n"
    "and the rollups as they change.\n\n"
    "  -c, --config FILE  the daemon, and an identity such as analyst.yaml\n"
    "  --fleet FILE       the NATS servers, the stream and the credentials\n"
    "  --site NAME        this daemon's name in the fleet\n"
    "  --cursor FILE      where to keep a spare copy of the forwarder's position in the\n"
    "                     log; default NAME.cursor\n"
    "  --once             stop when all is forwarded, or at the first failure\n"
    "  --new-log          the site's log has been replaced: forward it from its start\n"
    "  --read             write the stream to the standard output instead, for csictl\n"
    "  --reload PID       have the running forwarder with this process id reread its\n"
    "                     files, and fail if it refuses one\n"
    "  -h, --help         show this\n"
    "  -V, --version      show the version\n\n"
    "Example:\n"
    "  csi-forward -c site/analyst.yaml --fleet fleet.yaml --site north\n";

struct arguments {
    const char *config, *fleet, *site, *cursor, *reload, *filter, *stats;
    bool sites, once, read, new_log;
};

static volatile sig_atomic_t stopping;

static void on_stop(int signal_number)
{
    (void)signal_number;
    stopping = true;
}

static bool reload(struct forward_options *options)
{
    struct csid_client *client = NULL;
    struct fleet fleet;

    if (fleet_open(&fleet, options->fleet->document.file.path, options->site))
        client = csid_open(&(struct csid_options){.config = options->config_file}, &fleet.failure);
    if (!client) {
        log_event(LEVEL_ERROR, "reload-failed", "error=%s", fleet.failure.message);
        fleet_close(&fleet);
        return false;
    }
    csid_close(options->client);
    fleet_close(options->fleet);
    options->client = client;
    *options->fleet = fleet;
    log_bare_event(LEVEL_INFO, "reloaded");
    return true;
}

static bool start_forwarding(const struct arguments *arguments, struct fleet *fleet, int sighup_fd)
{
    char *default_cursor = must_format("%s.cursor", arguments->site);
    struct forward_options options = {
        .fleet = fleet,
        .client = csid_open(&(struct csid_options){.config = arguments->config}, &fleet->failure),
        .cursor_file = arguments->cursor ? arguments->cursor : default_cursor,
        .new_log = arguments->new_log,
        .once = arguments->once,
        .stopping = &stopping,
        .sighup_fd = sighup_fd,
        .reload = reload,
        .config_file = arguments->config,
        .site = arguments->site,
    };

    signal(SIGTERM, on_stop);
    signal(SIGINT, on_stop);
    signal(SIGPIPE, SIG_IGN);

    bool done = options.client && forward(&options);
    csid_close(options.client);
    free(default_cursor);
    return done;
}

/* Returns -1 after the last option, or else the option at which it stopped: 'h', 'V' or an unknown
 * one. */
static int parse_arguments(int argc, char **argv, struct arguments *arguments)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"fleet", required_argument, NULL, 'f'},
        {"site", required_argument, NULL, 's'},
        {"cursor", required_argument, NULL, 'u'},
        {"once", no_argument, NULL, 'o'},
        {"read", no_argument, NULL, 'r'},
        {"new-log", no_argument, NULL, 'n'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {"reload", required_argument, NULL, 'l'},

        /* How csictl asks; see answer.h. These are not promised, so the usage leaves them out. */
        {"filter", required_argument, NULL, 'F'},
        {"stats", required_argument, NULL, 'S'},
        {"sites", no_argument, NULL, 'L'},
        {0},
    };

    for (;;) {
        int option = getopt_long(argc, argv, "c:hV", options, NULL);
        switch (option) {
        case 'c':
            arguments->config = optarg;
            break;
        case 'f':
            arguments->fleet = optarg;
            break;
        case 's':
            arguments->site = optarg;
            break;
        case 'u':
            arguments->cursor = optarg;
            break;
        case 'l':
            arguments->reload = optarg;
            break;
        case 'F':
            arguments->filter = optarg;
            break;
        case 'S':
            arguments->stats = optarg;
            break;
        case 'L':
            arguments->sites = true;
            break;
        case 'o':
            arguments->once = true;
            break;
        case 'r':
            arguments->read = true;
            break;
        case 'n':
            arguments->new_log = true;
            break;
        default:
            return option;
        }
    }
}

static bool go_together(const struct arguments *arguments)
{
    int n_questions = (arguments->filter != NULL) + (arguments->stats != NULL) + arguments->sites;

    if (!arguments->fleet)
        return false;
    if (arguments->read)
        return n_questions <= 1;
    return arguments->config && arguments->site && !n_questions;
}

int main(int argc, char **argv)
{
    struct arguments arguments = {0};
    struct fleet fleet;

    terminal_guard();

    int option = parse_arguments(argc, argv, &arguments);
    if (option == 'h' || option == 'V') {
        fputs(option == 'h' ? usage : "csi-forward " CSID_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    if (option == -1 && optind == argc && arguments.reload)
        return (int)reload_request(arguments.reload);
    if (option != -1 || optind < argc || !go_together(&arguments)) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }

    int sighup_fd = arguments.read ? 0 : reload_listen();
    if (sighup_fd < 0) {
        fprintf(stderr, "csi-forward: cannot listen for SIGHUP: %s\n", strerror(errno));
        return EXIT_FAILURE;
    }

    bool done = fleet_open(&fleet, arguments.fleet, arguments.site);
    if (done && arguments.stats)
        done = answer_stats(&fleet, arguments.stats);
    else if (done && arguments.sites)
        done = answer_sites(&fleet);
    else if (done && arguments.read)
        done = answer_reports(&fleet, arguments.filter ? arguments.filter : "");
    else if (done)
        done = start_forwarding(&arguments, &fleet, sighup_fd);
    if (!done)
        fprintf(stderr, "csi-forward: %s\n", fleet.failure.message);
    fleet_close(&fleet);
    fleet_shut_down();
    if (done)
        return EXIT_SUCCESS;
    return fleet.failure.code == RPC_UNAVAILABLE ? EXIT_UNREACHABLE : EXIT_FAILURE;
}
