#include "daemon/daemon.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "daemon/calculator/service.h"
#include "daemon/config/service.h"
#include "daemon/dispatch/disposal.h"
#include "daemon/replication/service.h"
#include "daemon/reports/service.h"
#include "daemon/schedule/service.h"
#include "daemon/store/batch_table.h"
#include "daemon/store/clocks.h"
#include "daemon/store/formats.h"
#include "daemon/store/rollups.h"
#include "daemon/store/site.h"

static bool recover_clocks(struct daemon *daemon, struct csi_error *why)
{
    struct site_clocks clocks = {0};
    bool recovered =
        clocks_recover(&daemon->log_writer.db, &daemon->config_writer.registry, &clocks, why);

    view_clocks_load(&daemon->site.clocks, clocks);
    return recovered;
}

/* Commits no change to either database until both have loaded successfully. */
static bool open_stores(struct daemon *daemon, struct csi_error *why)
{
    struct db *state = &daemon->config_writer.db, *log = &daemon->log_writer.db;

    if (!db_claim(state, &state_format, daemon->settings->state_db, why) ||
        !db_claim(log, &log_format, daemon->settings->log_db, why) || !db_open(state, why) ||
        !site_load(state, &daemon->config_writer.registry, why) || !db_open(log, why) ||
        !latest_recover(&daemon->log_writer.latest, log, &daemon->config_writer.registry, why) ||
        !recover_clocks(daemon, why) || !db_finish_open(state, why) || !db_finish_open(log, why) ||
        !db_open_reader(&daemon->log_reader, log, why) ||
        !db_open_reader(&daemon->log_scanner, log, why))
        return false;
    site_view_load(&daemon->site, &daemon->config_writer.registry);
    daemon->log = daemon->log_writer.log = reports_range(log);
    batch_table_add(log);
    indexer_open(&daemon->log_writer.indexer, log);
    daemon->indexed_id = daemon->log_writer.indexer.indexed_id;
    daemon->rollup_bytes = rollups_bytes(log);
    daemon->lineage = reports_lineage(log, &daemon->lifetime_arena);
    daemon->state_lineage = site_load_lineage(state, &daemon->lifetime_arena);
    daemon->start_revision = daemon->site.revision;
    daemon->log_bytes = retention_bytes(log);
    snapshot_clean_up(state);
    snapshot_clean_up(log);
    return db_check(state, why) && db_check(log, why);
}

static void start_workers(struct daemon *daemon)
{
    struct worker_options options[WORKERS] = {
        [WORKER_CONFIG_WRITER] = {.run_group = config_writer_commit},
        [WORKER_LOG_WRITER] = {.run_group = log_writer_commit},
        [WORKER_LOG_SCANNER] = {.time_shared = true},
        [WORKER_PLANNER] = {.time_shared = true},
        [WORKER_UPLINK_SEARCH] = {.time_shared = true},
    };

    for (int worker_id = 0; worker_id < WORKERS; worker_id++) {
        options[worker_id].name = worker_labels[worker_id];
        daemon->workers[worker_id] = worker_start(&options[worker_id], daemon->base, daemon);
    }
}

static bool is_scheduler(const void *peer)
{
    return ((const struct api_identity *)peer)->role == API_SCHEDULER;
}

bool daemon_open(struct daemon *daemon, struct rpc_status *failure)
{
    const Csi__V1__DaemonSettings *settings = daemon->settings;
    struct rpc_server_options options = {
        .tls = credentials_load(daemon, failure),
        .max_connections = (int)settings->max_connections,
        .max_resets = (int)settings->max_cancels,
        .identify = credentials_identify,
        .free_peer = credentials_free_peer,
        .log_refusal = credentials_log_refusal,
        .serve_metrics = metrics_serve_http,
        .is_urgent = is_scheduler,
        .dispose = dispose,
        .context = daemon,
    };
    char address[RPC_ADDRESS_SIZE];
    struct csi_error why;

    TAILQ_INIT(&daemon->ingest_queue);
    pinned_views_init(&daemon->views);
    daemon->start_time = clock_wall();
    if (!options.tls)
        return false;
    daemon->server = rpc_server_new(daemon->base, &options);
    if (!open_stores(daemon, &why)) {
        rpc_status_from_error(&why, failure);
        return false;
    }
    schedule_service_add(daemon);
    reports_service_add(daemon);
    config_service_add(daemon);
    replication_service_add(daemon);
    calculator_service_add(daemon);
    daemon->health = rpc_health_add(daemon->server);
    daemon->reflection =
        rpc_reflection_add(daemon->server, (struct bytes){api_descriptors, api_descriptors_size});
    if (!rpc_server_listen(daemon->server, settings->listen, address, failure))
        return false;

    start_workers(daemon);
    daemon->changes.urgent = true; /* schedulers' writes and batches wait in it */
    submissions_start(daemon);
    announcements_start(daemon);
    log_maintenance_start(daemon);
    log_event(LEVEL_INFO, "listening",
              "address=%s version=%s cells=%" PRIu64 " ues=%" PRIu64 " reports=%" PRIu64, address,
              CSID_VERSION, (uint64_t)daemon->site.cells.count, (uint64_t)daemon->site.n_ues,
              daemon->log.last + 1 - daemon->log.first);
    return true;
}

bool daemon_has_jobs(const struct daemon *daemon)
{
    for (int worker_id = 0; worker_id < WORKERS; worker_id++)
        if (worker_backlog(daemon->workers[worker_id]))
            return true;
    return daemon->submissions.count ||
           (daemon->server && rpc_tasks_pending(rpc_server_tasks(daemon->server)));
}

void daemon_close(struct daemon *daemon)
{
    bool has_served = daemon->maintenance.timer;
    struct csi_error why;

    if (has_served)
        event_free(daemon->maintenance.timer);
    daemon->maintenance.timer = NULL;
    while (daemon_has_jobs(daemon))
        event_base_loop(daemon->base, EVLOOP_ONCE);
    for (int worker_id = 0; worker_id < WORKERS; worker_id++) {
        worker_stop(daemon->workers[worker_id]);
        daemon->workers[worker_id] = NULL;
    }
    rpc_server_free(daemon->server);
    clients_free(&daemon->credentials.clients);
    rpc_health_free(daemon->health);
    rpc_reflection_free(daemon->reflection);

    latest_release(&daemon->log_writer.latest, buffer_bytes(&daemon->site.released));
    if (has_served && !latest_fold(&daemon->log_writer.latest, &daemon->log_writer.db,
                                   daemon->log_writer.log.last, &why))
        log_event(LEVEL_WARNING, "fold-failed", "error=%s", why.text);
    if (has_served && !indexer_save(&daemon->log_writer.indexer, &why))
        log_event(LEVEL_WARNING, "indexing-failed", "error=%s", why.text);
    if (has_served)
        log_maintenance_save_clocks(daemon, &daemon->site.clocks.unsaved,
                                    daemon->log_writer.log.last);
    site_clocks_free(&daemon->log_writer.unsaved_clocks);
    latest_free(&daemon->log_writer.latest);
    indexer_free(&daemon->log_writer.indexer);
    db_close(&daemon->log_reader);
    db_close(&daemon->log_scanner);
    db_close(&daemon->log_writer.db);
    db_close(&daemon->config_writer.db);
    site_view_free(&daemon->site);
    site_registry_free(&daemon->config_writer.registry);
    site_clocks_free(&daemon->config_writer.clocks);
    map_free(&daemon->fair_queues.by_key);
    due_writer_free(&daemon->due_writer);
    if (daemon->spare_request)
        request_free(daemon->spare_request);
    arena_free(&daemon->scratch);
    arena_free(&daemon->lifetime_arena);
}
