/* csi-forward: the command line. */
#include <getopt.h>
#include <stdlib.h>

#include "forward/forward.h"

enum { EXIT_USAGE = 2, EXIT_UNREACHABLE = 3 };

static const char usage[] =
    "Usage: csi-forward -c FILE --fleet FILE --site NAME [--cursor FILE] [--once]\n"
    "Follows the log of a csid, and publishes each report once to NATS JetStream.\n\n"
    "  -c, --config FILE  the daemon, and an identity such as analyst.yaml\n"
    "  --fleet FILE       the NATS servers, the stream and the credentials\n"
    "  --site NAME        this daemon's name in the fleet\n"
    "  --cursor FILE      a copy of the cursor that the stream holds; default NAME.cursor\n"
    "  --once             stop when all is forwarded, or at the first failure\n"
    "  --new-log          the site's log has been replaced: forward it from its start\n"
    "  --read             write the stream to the standard output instead, for csictl\n"
    "  -h, --help         show this\n"
    "  -V, --version      show the version\n\n"
    "Example:\n"
    "  csi-forward -c site/analyst.yaml --fleet fleet.yaml --site north\n";

struct line {
    const char *config, *fleet, *site, *cursor;
    bool once, read, new_log;
};

static volatile sig_atomic_t stopping;

static void on_stop(int number)
{
    (void)number;
    stopping = true;
}

static bool start_forwarding(const struct line *line, struct fleet *fleet)
{
    struct forwarding forwarding = {
        fleet,
        csid_open(&(struct csid_options){.config = line->config}, &fleet->failure),
        line->cursor ? line->cursor : arena_format(&fleet->document.arena, "%s.cursor", line->site),
        line->new_log,
        line->once,
        &stopping};

    signal(SIGTERM, on_stop);
    signal(SIGINT, on_stop);
    signal(SIGPIPE, SIG_IGN);

    bool done = forwarding.client && forward(&forwarding);
    csid_close(forwarding.client);
    return done;
}

/* Returns the option that it stopped at; -1 at the end. */
static int read_line(int argc, char **argv, struct line *line)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'}, {"fleet", required_argument, NULL, 'f'},
        {"site", required_argument, NULL, 's'},   {"cursor", required_argument, NULL, 'u'},
        {"once", no_argument, NULL, 'o'},         {"read", no_argument, NULL, 'r'},
        {"new-log", no_argument, NULL, 'n'},      {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},      {0},
    };

    for (;;) {
        int option = getopt_long(argc, argv, "c:hV", options, NULL);
        const char **text = option == 'c'   ? &line->config
                            : option == 'f' ? &line->fleet
                            : option == 's' ? &line->site
                            : option == 'u' ? &line->cursor
                                            : NULL;

        if (text)
            *text = optarg;
        else if (option == 'o' || option == 'r' || option == 'n')
            *(option == 'o' ? &line->once : option == 'r' ? &line->read : &line->new_log) = true;
        else
            return option;
    }
}

int main(int argc, char **argv)
{
    struct line line = {0};
    struct fleet fleet;
    int option = read_line(argc, argv, &line);

    if (option == 'h' || option == 'V') {
        fputs(option == 'h' ? usage : "csi-forward " CSID_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    if (option != -1 || optind < argc || !line.fleet ||
        (!line.read && (!line.config || !line.site))) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }

    bool done = fleet_open(&fleet, line.fleet, line.site) &&
                (line.read ? fleet_connect(&fleet) && fleet_copy(&fleet, stdout)
                           : start_forwarding(&line, &fleet));
    if (!done)
        fprintf(stderr, "csi-forward: %s\n", fleet.failure.message);
    fleet_close(&fleet);
    return done                                    ? EXIT_SUCCESS
           : fleet.failure.code == RPC_UNAVAILABLE ? EXIT_UNREACHABLE
                                                   : EXIT_FAILURE;
}
