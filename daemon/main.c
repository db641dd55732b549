/* csid: the command line, signals, and systemd. */
#include <errno.h>
#include <getopt.h>
#include <malloc.h>
#include <openssl/ssl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/reload.h"
#include "base/terminal.h"
#include "daemon/daemon.h"
#include "daemon/settings.h"
#include "daemon/threads/priority.h"

enum { EXIT_USAGE = 2, MMAP_THRESHOLD = 8 << 20 };

static const char usage[] =
    "Usage: csid -c FILE\n"
    "       csid --reload PID\n"
    "Serves LTE CSI layouts and report schedules over gRPC, and logs the reports.\n\n"
    "  -c, --config FILE  the daemon's settings, as `csictl init` writes them\n"
    "  --reload PID       have the running csid with this process id reread its\n"
    "                     certificates, and fail if it refuses a file\n"
    "  -h, --help         show this\n"
    "  -V, --version      show the version\n\n"
    "It runs in the foreground, and logs to the standard error. SIGTERM or SIGINT stops it,\n"
    "after it has finished the writes that it accepted. SIGHUP reloads the certificates and\n"
    "the revocation lists.\n\n"
    "Example:\n"
    "  csictl init site && csid -c site/csid.yaml\n";

static void prepare_process(void)
{
    struct rlimit files;

    /* Keeps freed memory in the process. If it went back to the kernel after each batch, the event
     * loop would pay for the page faults. */
    mallopt(M_MMAP_THRESHOLD, MMAP_THRESHOLD);
    mallopt(M_TRIM_THRESHOLD, 4 * MMAP_THRESHOLD);
    umask(S_IRWXG | S_IRWXO);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* exceeding the file size limit fails only that write */
    if (!getrlimit(RLIMIT_NOFILE, &files))
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});

    /* Otherwise SQLite counts every allocation, under a lock that all threads share. */
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, false);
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
    log_event(LEVEL_INFO, "stopping", "signal=%s", sigabbrev_np(number));
    sd_notify(0, "STOPPING=1");
    rpc_server_drain(daemon->server, on_drained, daemon->base);
}

static void on_hangup(evutil_socket_t fd, short what, void *daemon)
{
    pid_t sender;

    (void)what;
    if (reload_take(fd, &sender))
        reload_answer(sender, credentials_reload(daemon));
}

static void on_new_day(evutil_socket_t fd, short what, void *daemon)
{
    (void)fd, (void)what;
    credentials_warn(daemon);
}

static void feed_watchdog(evutil_socket_t fd, short what, void *unused)
{
    (void)fd, (void)what, (void)unused;
    sd_notify(0, "WATCHDOG=1");
}

/* `source` is a signal's number with EV_SIGNAL, and a descriptor with EV_READ. */
static struct event *add_event(struct daemon *daemon, int source, short kind,
                               event_callback_fn callback)
{
    struct event *event =
        must(event_new(daemon->base, source, (short)(kind | EV_PERSIST), callback, daemon));

    event_add(event, NULL);
    return event;
}

/* With an interval of 0, the timer never fires. */
static struct event *add_periodic_timer(struct daemon *daemon, int64_t interval,
                                        event_callback_fn callback)
{
    struct event *event = must(event_new(daemon->base, -1, EV_PERSIST, callback, daemon));
    struct timeval span = clock_timeval(interval);

    if (interval)
        event_add(event, &span);
    return event;
}

static bool serve(struct daemon *daemon, struct rpc_status *failure)
{
    uint64_t watchdog_interval = 0;
    int sighup_fd = reload_listen();

    if (sighup_fd < 0)
        return rpc_fail(failure, RPC_INTERNAL, "cannot listen for SIGHUP: %s", strerror(errno));
    sd_watchdog_enabled(0, &watchdog_interval);
    daemon->base = must(event_base_new());

    struct event *events[] = {
        add_event(daemon, SIGTERM, EV_SIGNAL, on_stop),
        add_event(daemon, SIGINT, EV_SIGNAL, on_stop),
        add_event(daemon, sighup_fd, EV_READ, on_hangup),
        add_periodic_timer(daemon, 24 * 3600 * SECOND, on_new_day),
        add_periodic_timer(daemon, (int64_t)watchdog_interval / 3, feed_watchdog),
    };
    bool served = daemon_open(daemon, failure);
    if (served) {
        priority_raise();
        sd_notify(0, "READY=1");
        if (event_base_dispatch(daemon->base) < 0)
            served = rpc_fail(failure, RPC_INTERNAL, "the event loop failed: %s", strerror(errno));
    }
    daemon_close(daemon);
    for (int i = 0; i < CSI_COUNT(events); i++)
        event_free(events[i]);
    event_base_free(daemon->base);
    close(sighup_fd);
    return served;
}

/* The daemon answers only yes or no. If its settings file is given, this loads the same credentials
 * to show the reason for a refusal. */
static int request_reload(const char *pid, struct document *document)
{
    enum reload_result result = reload_request(pid);
    struct retention unused;
    struct rpc_status failure;

    if (result == RELOAD_REFUSED && document->file.path &&
        settings_read(document, &unused, &failure)) {
        const Csi__V1__DaemonSettings *settings = document->message;
        SSL_CTX *tls = rpc_tls_server(&(struct rpc_credentials){settings->ca, settings->certificate,
                                                                settings->key, settings->crl},
                                      &failure);
        if (!tls)
            fprintf(stderr, "csid: %s\n", failure.message);
        SSL_CTX_free(tls);
    }
    document_free(document);
    return (int)result;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"reload", required_argument, NULL, 'r'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    struct document document = {0};
    struct daemon daemon = {0};
    struct rpc_status failure;
    const char *reload_pid = NULL;
    int option;

    terminal_guard();
    while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) == 'c' || option == 'r')
        if (option == 'c')
            document.file.path = optarg;
        else
            reload_pid = optarg;
    if (option == 'h' || option == 'V') {
        fputs(option == 'h' ? usage : "csid " CSID_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    if (option != -1 || optind < argc || (!document.file.path && !reload_pid)) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }
    if (reload_pid)
        return request_reload(reload_pid, &document);

    prepare_process();
    bool served = false;
    if (settings_read(&document, &daemon.retention, &failure)) {
        daemon.settings = document.message;
        served = serve(&daemon, &failure);
    }
    if (served)
        log_bare_event(LEVEL_INFO, "stopped");
    else
        fprintf(stderr, "csid: %s\n", failure.message);
    document_free(&document);
    return served ? EXIT_SUCCESS : EXIT_FAILURE;
}
