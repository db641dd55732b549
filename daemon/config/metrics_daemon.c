/* The metrics of the daemon as a whole, and of its clients. */
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "daemon/config/metrics.h"

/* A metric whose name has "_total" is a counter. */
static void write_header(struct buffer *out, const char *name, const char *help)
{
    metrics_write_header(out, name, strstr(name, "_total") ? "counter" : "gauge", help);
}

static void write_one(struct buffer *out, const char *name, const char *help, double value)
{
    write_header(out, name, help);
    buffer_print(out, "%s %.15g\n", name, value);
}

static void write_calls(struct scrape *scrape)
{
    const struct daemon *daemon = scrape->daemon;
    struct buffer *out = scrape->out;
    struct rpc_tally tally;

    write_header(out, "csid_calls_total", "Calls that have ended, by their gRPC status.");
    for (size_t i = 0; rpc_server_tally(daemon->server, i, &tally); i++)
        for (enum rpc_code code = 0; code < RPC_CODES; code++)
            if (tally.calls[code] || code == RPC_OK)
                buffer_print(out, "csid_calls_total{method=\"%s\",code=\"%s\"} %" PRIu64 "\n",
                             tally.method, rpc_code_name(code), tally.calls[code]);
    write_header(out, "csid_waiting_jobs",
                 "Jobs that a thread has been given and has not finished.");
    for (int worker_id = 0; worker_id < WORKERS; worker_id++)
        buffer_print(out, "csid_waiting_jobs{thread=\"%s\"} %d\n", worker_labels[worker_id],
                     worker_backlog(daemon->workers[worker_id]) +
                         daemon->fair_queues.waiting[worker_id]);
    write_one(out, "csid_connections", "Clients that are connected.",
              rpc_server_connections(daemon->server));
}

static double resident_bytes(void)
{
    FILE *file = fopen("/proc/self/statm", "re");
    char line[128];

    if (!file)
        return 0;

    const char *resident = fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    fclose(file);
    return resident ? strtod(resident, NULL) * (double)sysconf(_SC_PAGESIZE) : 0;
}

static void write_daemon(struct scrape *scrape)
{
    const struct daemon *daemon = scrape->daemon;
    struct buffer *out = scrape->out;

    write_header(out, "csid_build_info", "The version.");
    buffer_print(out, "csid_build_info{version=\"" CSID_VERSION "\"} 1\n");
    write_header(out, "csid_healthy", "1 while a database takes writes.");
    buffer_print(out, "csid_healthy{database=\"state\"} %d\ncsid_healthy{database=\"log\"} %d\n",
                 !daemon->state_health.failing, !daemon->log_health.failing);
    write_one(out, "csid_revision", "Rises with each write that changes something.",
              (double)daemon->site.revision);
    write_one(out, "csid_leases", "Cells that are leased.", (double)daemon->site.n_leases);
    write_one(out, "csid_log_reports", "Reports in the log.",
              (double)(daemon->log.last + 1 - daemon->log.first));
    write_one(out, "csid_log_deleted_reports_total", "Reports that retention has deleted.",
              (double)(daemon->log.first - 1));
    write_one(out, "csid_log_bytes", "The size of the log, without its WAL.",
              (double)daemon->log_bytes);
    write_one(out, "csid_log_unindexed_reports", "Reports that the side tables do not cover yet.",
              (double)(daemon->log.last - daemon->indexed_id));
    write_one(out, "csid_rollup_bytes", "The size of the rollups.", (double)daemon->rollup_bytes);
}

static void write_of_issuer(struct buffer *out, const char *name, const struct rpc_issuer *issuer,
                            int64_t value)
{
    buffer_print(out, "%s{issuer=\"", name);
    metrics_write_label(out, issuer->name.text);
    buffer_print(out, "\"} %" PRId64 "\n", value);
}

static void write_credentials(struct scrape *scrape)
{
    static const char expiry[] = "csid_crl_expiry_timestamp_seconds", usable[] = "csid_crl_usable";
    const struct credentials *credentials = &scrape->daemon->credentials;
    const struct rpc_issuers *issuers = credentials->issuers;
    struct buffer *out = scrape->out;

    write_one(out, "csid_certificate_expiry_timestamp_seconds",
              "When the daemon's certificate or its CA ends.", (double)credentials->expiry);
    write_header(out, expiry, "When a CA's revocation list ends, and its clients are refused.");
    array_for_each (const struct rpc_issuer, issuer, issuers->items, issuers->count)
        if (issuer->end)
            write_of_issuer(out, expiry, issuer, issuer->end);
    write_header(out, usable, "1 while a CA has a revocation list that is in date.");
    array_for_each (const struct rpc_issuer, issuer, issuers->items, issuers->count)
        write_of_issuer(out, usable, issuer, issuer->has_crl && !rpc_issuer_fault(issuer));
}

static void write_process(struct scrape *scrape)
{
    const struct daemon *daemon = scrape->daemon;
    struct buffer *out = scrape->out;

    write_one(out, "process_start_time_seconds", "When the daemon started.",
              (double)daemon->start_time / SECOND);
    write_one(out, "process_cpu_seconds_total", "User and system time.",
              (double)clock_read(CLOCK_PROCESS_CPUTIME_ID) / SECOND);
    write_one(out, "process_resident_memory_bytes", "Resident memory.", resident_bytes());
}

/* A client's name needs no escaping; see api_identity_check_name(). */
static void write_of_client(struct scrape *scrape, const struct client *client, int64_t value)
{
    buffer_print(scrape->out, "%s{client=\"%s\",role=\"%s\"} %" PRId64 "\n", scrape->family->name,
                 client->identity.name, api_role_names[client->identity.role], value);
}

static void write_expiry(struct scrape *scrape, const struct client *client)
{
    write_of_client(scrape, client, client_expiry(client));
}

static void write_connections(struct scrape *scrape, const struct client *client)
{
    write_of_client(scrape, client, client->n_connections);
}

static const struct metric_family families[] = {
    {.write_rest = write_daemon},
    {.write_rest = write_credentials},
    {.write_rest = write_calls},
    {"csid_client_certificate_expiry_timestamp_seconds", "gauge",
     "When the certificate of a client ends.", .write_client = write_expiry},
    {"csid_client_connections", "gauge", "The open connections of a client.",
     .write_client = write_connections},
    {.write_rest = write_process},
};

const struct metric_family *metrics_of_daemon(size_t index)
{
    return index < CSI_COUNT(families) ? &families[index] : NULL;
}
