/* The daemon's state, and which thread owns each part. */
#ifndef DAEMON_DISPATCH_CONTEXT_H
#define DAEMON_DISPATCH_CONTEXT_H

#include "csi/v1/settings.pb-c.h"
#include "daemon/dispatch/credentials.h"
#include "daemon/dispatch/pinned_view.h"
#include "daemon/store/indexer.h"
#include "daemon/store/latest.h"
#include "daemon/store/retention.h"
#include "daemon/threads/worker.h"
#include "reports/ingest.h"
#include "rpc/server/health.h"
#include "rpc/server/reflection.h"
#include "site/answers/due_writer.h"

enum worker_id {
    WORKER_CONFIG_WRITER, /* changes the site, and writes the state database */
    WORKER_LOG_WRITER,    /* writes the log */
    WORKER_LOG_READER,    /* reads the log a page at a time */
    WORKER_LOG_SCANNER,   /* computes statistics of the log */
    WORKER_PLANNER,       /* plans and audits networks */
    WORKER_CALC,          /* does the other calculations, which are short */
    WORKER_UPLINK_SEARCH, /* continues the long searches of AssignUplink */
    WORKER_BACKUP,        /* copies the databases */
    WORKER_DISPOSER,      /* frees large blocks of memory for the loop */
    WORKERS,
    EVENT_LOOP = WORKERS,
};

/* The workers' thread names, and their labels in the metric csid_waiting_jobs. */
extern const char *const worker_labels[WORKERS];

/* The queues through which a batch of reports passes; see reports/submit.c. */
enum { QUEUE_UNREAD, QUEUE_LIVE, QUEUE_HISTORIC, QUEUE_STORED, QUEUES };

/* Whether the last write to a database went well. */
struct health {
    bool failing;
    struct csi_error why;
};

struct daemon {
    const Csi__V1__DaemonSettings *settings;
    struct retention retention;
    char *lineage; /* of the log */
    char *state_lineage;
    uint64_t start_revision;
    struct worker *workers[WORKERS];

    /* Owned by the event loop. */
    struct event_base *base;
    struct rpc_server *server;
    struct rpc_health *health;
    struct rpc_reflection *reflection;
    struct site_view site;
    struct pinned_views views;
    struct request *spare_request; /* a cached allocation; see steps.c */
    struct ingest_queue ingest_queue;
    struct log_range log;
    struct health state_health, log_health;
    LIST_HEAD(, request) followers;

    /* Serialises all that changes `site`: publishing a write, and judging or settling a batch of
     * reports. */
    struct rpc_task_queue changes;
    struct {
        TAILQ_HEAD(, subscriber) subscribers; /* schedulers first */
        STAILQ_HEAD(, announcement) waiting;
        uint64_t n_queued, n_delivered;
        struct rpc_task_queue queue;
        struct rpc_task task;
    } announcements;
    struct arena scratch;        /* reset after each use */
    struct arena lifetime_arena; /* freed when the daemon closes */
    struct due_writer due_writer;
    int64_t start_time, log_bytes, rollup_bytes;
    uint64_t indexed_id; /* the side tables cover the log up to this report */
    struct credentials credentials;
    bool backing_up;
    struct {
        struct event *timer;
        bool submitted, unhealthy;
        int64_t quiet_until;
    } maintenance;
    struct {
        struct map by_key;    /* struct fair_queue, by connection and worker */
        int waiting[WORKERS]; /* requests that have not been given to their worker yet */
    } fair_queues;
    struct {
        STAILQ_HEAD(submissions, submission) queues[QUEUES];
        int count;       /* batches that have not reached the log writer */
        size_t unpacked; /* reports in batches that are unpacked and not yet answered */
        struct rpc_task task;
    } submissions;

    /* Owned by WORKER_CONFIG_WRITER. */
    struct {
        struct db db;
        struct site_registry registry;
        struct site_clocks clocks; /* a copy of the loop's durable clocks */
    } config_writer;

    /* Owned by WORKER_LOG_WRITER. */
    struct {
        struct db db;
        struct latest latest;
        struct indexer indexer;
        bool indexing_fails;
        struct site_clocks unsaved_clocks;
        struct log_range log;
        int64_t fold_time;
        struct retention_age_tracker age_tracker;
    } log_writer;

    /* Owned by WORKER_LOG_READER and WORKER_LOG_SCANNER. */
    struct db log_reader, log_scanner;
    bool log_scanner_is_taken; /* by a job, which may be paused */
};

/* Records the result of a write to a database; `why` is NULL for success. When the health changes,
 * logs that and updates the gRPC health service. */
void daemon_set_health(struct daemon *daemon, struct health *health, const struct csi_error *why);

#endif
