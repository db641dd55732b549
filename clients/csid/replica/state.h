/* All that a replica holds, and who may touch each part.
 *
 * The replica keeps a registry, as the daemon does, and admits UEs with the daemon's own code.
 * After each change it publishes what the radio path needs, in a form that is read without a lock.
 *
 * For each RNTI it also keeps what the daemon last said. The registry follows that, unless the RNTI
 * is held: the scheduler has changed its UE, and the daemon has yet to show the change. */
#ifndef CSID_REPLICA_STATE_H
#define CSID_REPLICA_STATE_H

#include <pthread.h>
#include <sys/queue.h>

#include "base/ring.h"
#include "csid/replica/wheel.h"
#include "rpc/client/channel.h"
#include "site/lineage.h"
#include "site/registry.h"

/* One RNTI of a cell, between the replica and the daemon. */
struct ue_sync {
    struct replica_cell *cell;
    int rnti;
    struct bytes confirmed;       /* a packed UeVersions, as the daemon last sent it; or empty */
    struct ue_version *published; /* what the radio path reads, or soon will */
    bool was_recorded;            /* so the daemon's next word on it may bring a new attachment */
    uint64_t snapshot;            /* the number of the last one that had it */

    /* Each of these holds it. */
    bool dirty;                  /* it is to be recorded */
    bool recording;              /* a RecordUes is under way */
    struct admission_call *call; /* a PutUe is under way */
    uint64_t awaited_revision;   /* a write has been answered, and the stream has yet to show it */
};

/* Once a lease's attachments are spent, admission gives provisional ones from here on. The daemon
 * replaces them when it records the UEs. */
#define PROVISIONAL_ATTACHMENTS (UINT64_C(1) << 62)

/* The lease on one cell. */
struct cell_lease {
    bool wanted, held;
    bool must_take;  /* the daemon does not have it, or its attachments are running out */
    bool superseded; /* it has passed to another run of the identity, and so have the UEs */
    uint64_t token, revision;
    struct csi_span attachments;
    uint64_t last_attachment; /* that has been given */
    struct rpc_request *request;
    int64_t retry_time;
    struct rpc_status refusal;
};

enum { UES_PER_PAGE = 256 };

struct ue_page {
    _Atomic(const struct ue_version *) ues[UES_PER_PAGE];
};

struct replica_cell {
    struct csid_replica *replica;
    uint32_t id;

    /* Published. */
    _Atomic(const struct site_cell *) config; /* NULL while there is no such cell */
    _Atomic(struct ue_page *) pages[(UINT16_MAX + 1) / UES_PER_PAGE]; /* by RNTI */
    struct slot_wheel wheel;
    _Atomic uint64_t now; /* the tti of a recent report of the scheduler's own UEs, or 0 */

    /* Under the lock. */
    struct condition_store conditions;
    struct map syncs, dirty; /* struct ue_sync, by RNTI: all of them, and those to be recorded */
    bool missing;            /* from the daemon, which may have lost it; so it is kept as it was */
    uint64_t revision;       /* of the last update from a daemon that had the cell */
    struct cell_lease lease;
    struct {
        struct ue_sync **syncs;
        size_t count;
        uint64_t revision;
    } recording;
    uint64_t n_records; /* RecordUes requests that the daemon is known to have carried out */
};

enum { BATCHES_IN_FLIGHT = 4, MAX_REFUSED_IN_BATCH = 16 };

struct csid_replica {
    /* Constant. */
    uint32_t ids[CSID_REPLICA_MAX_CELLS];
    struct replica_cell *cells;
    int n_cells;
    bool release_old_ues;
    int64_t admission_timeout;
    void (*on_event)(void *context, const struct csid_event *event);
    void *context;
    uint64_t token; /* names this run */
    char name[33];  /* likewise, in request ids and as the source of reports */
    pthread_t thread;

    /* For any thread. */
    struct epoch epoch;
    struct ring queue; /* each record is one `reports` field of a SubmitRequest */
    _Alignas(CACHE_LINE_SIZE) _Atomic uint64_t clock; /* for csid_replica_tti() */
    _Atomic int64_t confirmed_time;                   /* when the daemon last spoke, or 0 */
    _Atomic uint64_t lost_reports;
    atomic_bool failed; /* memory has run out in the middle of a change */

    /* All the rest is under the lock. Only the replica's thread uses `channel`. */
    _Alignas(CACHE_LINE_SIZE) pthread_mutex_t lock;
    pthread_cond_t progress; /* signalled each time round the thread's loop */
    struct rpc_channel *channel;
    struct arena scratch;
    int64_t close_time; /* by which the thread must end; 0 until the replica is closed */
    int n_flushing;     /* threads that wait for the queue to drain */
    uint64_t n_requests, reported_losses;
    int64_t next_loss_event;
    struct buffer events;

    struct site_registry registry;
    struct api_identity author;     /* the scheduler, as the registry knows it */
    enum api_role role;             /* as the daemon knows it */
    const struct site_owner *owner; /* NULL before the first snapshot */
    struct map cell_messages;       /* struct buffer, by id: each cell as the daemon last sent it */
    struct map awaiting;            /* struct ue_sync that have an awaited_revision */

    struct {
        struct buffer changes;    /* to the pages of UEs */
        struct retiree *replaced; /* the versions that they replace */
    } publishing;

    struct {
        struct rpc_request *request;
        bool live; /* its snapshot has been applied */
        uint64_t revision, n_snapshots;
        struct site_lineage lineage;
        uint64_t
            shared_revision; /* the last that the latest snapshot shares with the view before */
        int64_t heard_time, retry_time, backoff;
        struct buffer update; /* the messages of one that is not complete, joined */
        struct rpc_status failure;
    } stream;

    struct {
        uint64_t n_changes, n_recorded; /* the second catches up with the first */
        uint64_t round_changes,
            round_head; /* `n_changes` and the queue's head, as the round began */
        int n_requests;
        bool in_round, is_complete;
        int64_t round_time, retry_time;
        struct rpc_status failure;
    } record;

    TAILQ_HEAD(, admission_call) calls;
    int n_calls;

    struct {
        struct queued_batch {
            struct csid_replica *replica;
            uint64_t start, end, sequence;
            struct rpc_request *request;
            uint32_t expected, unexpected;
            uint64_t refused[MAX_REFUSED_IN_BATCH]; /* the reports to leave out, by position */
            uint32_t n_refused, n_sent;
            bool is_done; /* stored, or given up */
        } batches[BATCHES_IN_FLIGHT];
        uint64_t n_made, n_released; /* batches */
        uint64_t position;           /* in the queue, after the last batch */
        uint64_t barrier;            /* the reports before it are of UEs that have been recorded */
        uint64_t stored, unexpected;
        uint64_t refused, refused_in_events, refused_in_flushes; /* all, and those told of */
        struct rpc_status refusal;                               /* the latest */
        int64_t next_time, retry_time;
        struct rpc_status failure;
    } upload;
};

/* NULL if the options did not name it. */
static inline struct replica_cell *replica_cell(const struct csid_replica *replica, uint32_t id)
{
    for (int i = 0; i < replica->n_cells; i++)
        if (replica->ids[i] == id)
            return &replica->cells[i];
    return NULL;
}

/* For a reader, within an epoch: the latest version of a UE, or NULL. */
static inline const struct ue_version *replica_find_ue(const struct csid_replica *replica,
                                                       struct csid_ue ue)
{
    struct replica_cell *cell = replica_cell(replica, ue.cell);
    struct ue_page *page = cell ? atomic_load(&cell->pages[ue.rnti / UES_PER_PAGE]) : NULL;

    return page ? atomic_load(&page->ues[ue.rnti % UES_PER_PAGE]) : NULL;
}

/* Likewise: the version of a cell that holds in a subframe, or NULL. */
static inline const struct site_cell *replica_config(const struct csid_replica *replica,
                                                     uint32_t id, uint64_t tti)
{
    struct replica_cell *cell = replica_cell(replica, id);
    const struct site_cell *config = cell ? atomic_load(&cell->config) : NULL;

    return config ? site_cell_at(config, tti) : NULL;
}

/* Gives a refusal to a caller whose `failure` may be NULL. Returns false. */
static inline bool replica_refuse(const struct csi_error *why, struct rpc_status *failure)
{
    if (failure)
        rpc_status_from_error(why, failure);
    return false;
}

/* Each refuses a cell or a UE that the replica lacks, in `why`, and returns false. */
bool replica_refuse_cell(const struct csid_replica *replica, uint32_t id, struct csi_error *why);
bool replica_refuse_ue(const struct csid_replica *replica, struct csid_ue ue, uint64_t tti,
                       struct csi_error *why);

#endif
