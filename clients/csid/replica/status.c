/* How a replica is, and waiting until it is ready or has flushed. */
#include <inttypes.h>

#include "base/clock.h"
#include "csid/replica/internal.h"

#define LONGEST_WAIT (INT64_MAX / 4)

/* What keeps the replica from having its cells and their leases. */
static bool check_ready(const struct csid_replica *replica, struct rpc_status *trouble)
{
    if (replica->failed)
        return rpc_fail(trouble, RPC_RESOURCE_EXHAUSTED, REPLICA_NO_MEMORY);
    if (!replica->stream.live) {
        *trouble = replica->stream.failure;
        return false;
    }
    array_for_each (const struct replica_cell, cell, replica->cells, replica->n_cells)
        if (cell->missing || !atomic_load(&cell->config))
            return rpc_fail(trouble, RPC_NOT_FOUND, "cell: there is no cell %u%s.", cell->id,
                            atomic_load(&cell->config) ? " in the daemon any more. The replica "
                                                         "keeps it, until the site is applied again"
                                                       : "");
    array_for_each (const struct replica_cell, cell, replica->cells, replica->n_cells) {
        if (cell->lease.refusal.code) {
            *trouble = cell->lease.refusal;
            return false;
        }
        if (cell->lease.wanted && !cell->lease.held)
            return rpc_fail(trouble, RPC_UNAVAILABLE,
                            "the daemon has yet to grant the lease on cell %u.", cell->id);
    }
    return true;
}

static void find_trouble(const struct csid_replica *replica, struct rpc_status *trouble)
{
    if (!check_ready(replica, trouble))
        return;
    if (replica->record.failure.code)
        *trouble = replica->record.failure;
    else if (replica->upload.failure.code)
        *trouble = replica->upload.failure;
    else
        *trouble = (struct rpc_status){0};
}

int64_t replica_deadline(int64_t timeout)
{
    return clock_steady() + (timeout < LONGEST_WAIT ? timeout : LONGEST_WAIT);
}

/* With the lock: waits for the thread to go round its loop. Returns false at the deadline. */
static bool await_progress(struct csid_replica *replica, int64_t deadline)
{
    struct timespec until = clock_timespec(deadline);

    if (replica->failed || clock_steady() >= deadline)
        return false;
    pthread_cond_timedwait(&replica->progress, &replica->lock, &until);
    return true;
}

bool csid_replica_wait(struct csid_replica *replica, int64_t timeout, struct rpc_status *failure)
{
    int64_t deadline = replica_deadline(timeout);
    struct rpc_status trouble;
    bool ready;

    pthread_mutex_lock(&replica->lock);
    do
        ready = check_ready(replica, &trouble);
    while (!ready && trouble.code == RPC_UNAVAILABLE && await_progress(replica, deadline));
    pthread_mutex_unlock(&replica->lock);
    if (!ready && failure)
        *failure = trouble;
    return ready;
}

static uint64_t count_unrecorded(const struct csid_replica *replica)
{
    uint64_t count = 0;

    array_for_each (const struct replica_cell, cell, replica->cells, replica->n_cells) {
        count += cell->dirty.count;
        for (size_t i = 0; i < cell->recording.count && !replica->failed; i++)
            count += !cell->recording.syncs[i]->dirty;
    }
    return count;
}

static void explain_unflushed(const struct csid_replica *replica, uint64_t head,
                              struct rpc_status *failure)
{
    uint64_t position = atomic_load(&replica->queue.tail), reports = 0;
    struct rpc_status trouble;

    while (position < head && ring_read(&replica->queue, &position, NULL))
        reports++;
    find_trouble(replica, &trouble);
    rpc_fail(failure, RPC_DEADLINE_EXCEEDED,
             "the daemon has not acknowledged %" PRIu64 " reports and the changes of %" PRIu64
             " UEs%s%s",
             reports, count_unrecorded(replica) + (uint64_t)replica->n_calls,
             trouble.code ? ": " : ".", trouble.message);
}

bool csid_replica_flush(struct csid_replica *replica, int64_t timeout, struct rpc_status *failure)
{
    int64_t deadline = replica_deadline(timeout);
    uint64_t head = atomic_load(&replica->queue.head);
    bool flushed;

    pthread_mutex_lock(&replica->lock);
    replica->n_flushing++;

    /* A call that was given up ends in a change, which has to be recorded too. */
    uint64_t n_changes = replica->record.n_changes;
    bool had_calls = false;
    do {
        if (had_calls)
            n_changes = replica->record.n_changes;
        had_calls = replica->n_calls;
        flushed = !had_calls && replica->record.n_recorded >= n_changes &&
                  atomic_load(&replica->queue.tail) >= head;
    } while (!flushed && await_progress(replica, deadline));
    replica->n_flushing--;
    if (!flushed && failure)
        explain_unflushed(replica, head, failure);
    if (flushed && upload_take_refusals(replica, &replica->upload.refused_in_flushes, failure))
        flushed = false;
    pthread_mutex_unlock(&replica->lock);
    return flushed;
}

void csid_replica_status(struct csid_replica *replica, struct csid_replica_status *status)
{
    pthread_mutex_lock(&replica->lock);
    *status = (struct csid_replica_status){
        .connected = replica->stream.live && !replica->failed,
        .age = csid_replica_age(replica),
        .revision = replica->stream.revision,
        .unrecorded_ues = count_unrecorded(replica),
        .stored_reports = replica->upload.stored,
        .unexpected_reports = replica->upload.unexpected,
        .lost_reports = atomic_load(&replica->lost_reports) + replica->upload.refused,
        .queue_used =
            (size_t)(atomic_load(&replica->queue.head) - atomic_load(&replica->queue.tail)),
        .queue_size = replica->queue.capacity,
    };
    for (int i = 0; i < replica->n_cells; i++)
        status->leases |= (uint64_t)replica->cells[i].lease.held << i;
    find_trouble(replica, &status->trouble);
    pthread_mutex_unlock(&replica->lock);
}

bool csid_replica_lease(struct csid_replica *replica, uint32_t id, struct rpc_status *failure)
{
    struct replica_cell *cell = replica_cell(replica, id);
    struct csi_error why;

    if (!cell) {
        replica_refuse_cell(replica, id, &why);
        return replica_refuse(&why, failure);
    }
    pthread_mutex_lock(&replica->lock);
    lease_want(cell);
    pthread_mutex_unlock(&replica->lock);
    return true;
}
