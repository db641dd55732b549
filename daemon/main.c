/* csid: the command line, the settings, and signals. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include "api/text/document.h"
#include "daemon/daemon.h"
#include "daemon/journal.h"

enum { EXIT_USAGE = 2, MAX_SETTINGS = 1 << 20 };

static const char usage[] =
    "Usage: csid -c FILE\n"
    "Serves LTE CSI layouts and report schedules over gRPC, and logs the reports.\n\n"
    "  -c, --config FILE  its settings, as `csictl init` writes them\n"
    "  -h, --help         show this\n"
    "  -V, --version      show the version\n\n"
    "It runs in the foreground, and logs to the standard error. SIGTERM or SIGINT stops it,\n"
    "after it has finished what it accepted.\n\n"
    "Example:\n"
    "  csictl init site && csid -c site/csid.yaml\n";

static bool read_settings(struct api_document *document, struct rpc_status *failure)
{
    struct rpc_address address;
    struct csi_error why;

    if (!api_document_read(document, TYPE(daemon_settings), failure))
        return false;

    Csi__V1__DaemonSettings *settings = document->message;
    char **paths[] = {&settings->ca, &settings->certificate, &settings->key, &settings->state_db,
                      &settings->log_db};
    for (int i = 0; i < CSI_COUNT(paths); i++)
        *paths[i] = api_document_path(document, *paths[i]);
    return ((rpc_address_parse(settings->listen, &address, failure) ||
             csi_refuse(&why, "listen", "%s", failure->message)) &&
            (strcmp(settings->state_db, settings->log_db) != 0 ||
             csi_refuse(&why, "log_db", "is the same file as state_db. Give each its own.")) &&
            csi_check_range(&why, "max_connections", (int)settings->max_connections, 1, 1000000) &&
            csi_check_range(&why, "max_cancels", (int)settings->max_cancels, 1, INT32_MAX)) ||
           api_document_blame(document, 0, &why, failure);
}

static void prepare_process(void)
{
    struct rlimit files;

    umask(S_IRWXG | S_IRWXO);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* a file that may not grow is an error of that write alone */
    if (!getrlimit(RLIMIT_NOFILE, &files))
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
}

static void on_drained(void *base)
{
    event_base_loopexit(base, NULL);
}

static void on_stop(evutil_socket_t number, short what, void *context)
{
    static bool stopping;
    struct daemon *daemon = context;

    (void)what;
    if (stopping)
        return;
    stopping = true;
    journal(LEVEL_INFO, "stopping", "signal=%s", sigabbrev_np(number));
    sd_notify(0, "STOPPING=1");
    rpc_server_drain(daemon->server, on_drained, daemon->base);
}

static bool serve(const Csi__V1__DaemonSettings *settings, struct rpc_status *failure)
{
    struct daemon daemon = {.settings = settings, .base = must(event_base_new())};
    struct event *signals[] = {
        must(evsignal_new(daemon.base, SIGTERM, on_stop, &daemon)),
        must(evsignal_new(daemon.base, SIGINT, on_stop, &daemon)),
    };

    for (int i = 0; i < CSI_COUNT(signals); i++)
        event_add(signals[i], NULL);
    bool opened = daemon_open(&daemon, failure);
    if (opened) {
        sd_notify(0, "READY=1");
        event_base_dispatch(daemon.base);
    }
    daemon_close(&daemon);
    for (int i = 0; i < CSI_COUNT(signals); i++)
        event_free(signals[i]);
    event_base_free(daemon.base);
    return opened;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    struct api_document document = {.file.limit = MAX_SETTINGS};
    struct rpc_status failure;
    int option;

    while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) == 'c')
        document.file.path = optarg;
    if (option == 'h' || option == 'V') {
        fputs(option == 'h' ? usage : "csid " CSID_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    if (option != -1 || optind < argc || !document.file.path) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }

    prepare_process();
    bool served = read_settings(&document, &failure) && serve(document.message, &failure);
    if (served)
        journal(LEVEL_INFO, "stopped", "");
    else
        fprintf(stderr, "csid: %s\n", failure.message);
    api_document_free(&document);
    return served ? EXIT_SUCCESS : EXIT_FAILURE;
}
