/* Has the daemon record the UEs that the scheduler has changed.
 *
 * What is sent is each UE's present state, not the steps that led to it. So an outage of any length
 * costs no more memory than the UEs themselves, and to send a UE twice does no harm. One round is
 * under way at a time, with a request for each cell that has changes.
 *
 * A request that was given up may still be on its way, and would undo later ones. So its successors
 * keep its request id until one has been carried out: the daemon then refuses the others. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "csid/replica/internal.h"

#define RETRY_PAUSE (100 * MILLISECOND)
#define LONGEST_HOLDUP SECOND /* of the reports, by one round */

static void on_message(void *context, struct bytes packed)
{
    struct replica_cell *cell = context;
    const Csi__V1__Outcome *outcome = pb_unpack(TYPE(outcome), packed, &cell->replica->scratch);

    cell->recording.revision = outcome ? outcome->revision : 0;
}

/* The index of the UE for which the daemon has refused a request; or SIZE_MAX if no UE is at fault.
 * A cell that the daemon lacks may yet come back. */
static size_t find_refused(const struct rpc_status *status)
{
    size_t index;

    if (replica_is_transient(status) || status->code == RPC_NOT_FOUND)
        return SIZE_MAX;
    /* NOLINTNEXTLINE(cert-err34-c): a number that is out of range names no UE */
    return sscanf(status->message, "ues[%zu]", &index) == 1 ? index : SIZE_MAX;
}

static void on_end(void *context, const struct rpc_status *status)
{
    struct replica_cell *cell = context;
    struct csid_replica *replica = cell->replica;
    size_t refused = status->code ? find_refused(status) : SIZE_MAX;
    bool id_is_used =
        status->code == RPC_FAILED_PRECONDITION && strstr(status->message, "options.request_id");

    if (!status->code || id_is_used)
        cell->n_records++;

    /* The next round follows at once, and the reports wait for that one. */
    if (id_is_used)
        replica->record.round_head = replica->upload.barrier;
    for (size_t i = 0; i < cell->recording.count; i++) {
        struct ue_sync *sync = cell->recording.syncs[i];

        sync->recording = false;
        if (i == refused) {
            sync_give_up(sync, status);
        } else if (status->code) {
            sync_mark_dirty(sync);
        } else {
            sync->was_recorded = true;
            sync_await(sync, cell->recording.revision);
        }
    }
    if (status->code)
        replica->record.is_complete = false;
    if (status->code && !id_is_used && refused >= cell->recording.count) {
        replica->record.failure = *status;
        replica->record.retry_time = clock_steady() + RETRY_PAUSE;
    }
    free(cell->recording.syncs);
    memset(&cell->recording, 0, sizeof cell->recording);
    replica->record.n_requests--;
    if (replica->stream.live)
        mirror_end_waits(replica, false);
    publish_all(replica);
}

static bool needs_missing_cell(const struct csid_replica *replica,
                               const Csi__V1__UeVersions *listed)
{
    for (size_t i = 0; i < listed->n_versions; i++) {
        const Csi__V1__Ue *ue = listed->versions[i]->ue;

        for (size_t j = 0; j < ue->n_secondary_cells; j++) {
            const struct replica_cell *cell = replica_cell(replica, ue->secondary_cells[j]->cell);

            if (cell && cell->missing)
                return true;
        }
    }
    return false;
}

/* Moves the cell's dirty UEs into a request. One with a PutUe under way must wait for its answer,
 * and one with a secondary cell that the daemon lacks must wait for that cell. */
static Csi__V1__RecordUesRequest *gather(struct replica_cell *cell)
{
    struct csid_replica *replica = cell->replica;
    Csi__V1__RecordUesRequest *request = NEW(&replica->scratch, record_ues_request);

    map_for_each (struct ue_sync, sync, &cell->dirty) {
        Csi__V1__UeVersions *listed =
            site_versions_describe((struct ue_key){cell->id, (uint32_t)sync->rnti},
                                   sync_local(sync), replica->owner, &replica->scratch);

        if (call_is_sent(sync) || needs_missing_cell(replica, listed))
            continue;
        APPEND(cell->recording.syncs, cell->recording.count) = sync;
        PUSH(&replica->scratch, request, ues) = listed;
    }
    for (size_t i = 0; i < cell->recording.count; i++) {
        struct ue_sync *sync = cell->recording.syncs[i];

        sync->dirty = false;
        sync->recording = true;
        map_put(&cell->dirty, (uint64_t)sync->rnti, NULL);
    }
    return request;
}

void record_forget(struct replica_cell *cell, const struct rpc_status *reason)
{
    map_for_each (struct ue_sync, sync, &cell->dirty) {
        sync->dirty = false;
        sync_adopt(sync, reason);
    }
    map_free(&cell->dirty);
}

static void record_cell(struct replica_cell *cell)
{
    struct csid_replica *replica = cell->replica;
    struct rpc_request_options options = {"/csi.v1.Replication/RecordUes", .on_message = on_message,
                                          on_end, cell};

    if (!atomic_load(&cell->config)) {
        record_forget(cell, NULL); /* the UEs of a deleted cell went with it */
        return;
    }
    /* The lease comes first, since it reserves the attachments. */
    if (cell->missing || (cell->lease.held && (cell->lease.request || (cell->lease.must_take &&
                                                                       !cell->lease.refusal.code))))
        return;

    /* A call that was given up may take a resource that has been given under the lease. Both are
     * then put right in one request. */
    if (cell->lease.held && calls_are_sent(cell))
        return;

    Csi__V1__RecordUesRequest *request = gather(cell);
    if (!request->n_ues)
        return;
    request->options = NEW(&replica->scratch, write_options);
    request->options->request_id = arena_format(&replica->scratch, "%s-cell%u-%" PRIu64,
                                                replica->name, cell->id, cell->n_records);
    SET(request->options, now_tti, atomic_load(&cell->now));
    SET(request, token, replica->token);
    replica_start(replica, &options, pb_pack(request, &replica->scratch));
    replica->record.n_requests++;
    arena_reset(&replica->scratch);
}

static void begin_round(struct csid_replica *replica)
{
    replica->record.in_round = replica->record.is_complete = true;
    replica->record.round_head = atomic_load(&replica->queue.head);
    replica->record.round_changes = replica->record.n_changes;
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells) {
        if (cell->dirty.count)
            record_cell(cell);
        if (cell->dirty.count)
            replica->record.is_complete = false;
        if (cell->dirty.count && !cell->missing && cell->lease.request)
            replica->record.round_head = replica->upload.barrier;
    }
}

/* Reports wait for the round, so that the daemon knows their UEs and can keep the latest values.
 * But they wait only once, and not for long: the log must not depend on a state database that
 * fails or hangs. */
static void end_round(struct csid_replica *replica)
{
    replica->record.in_round = false;
    if (replica->stream.live && replica->record.round_head > replica->upload.barrier)
        replica->upload.barrier = replica->record.round_head;
    if (replica->record.is_complete) {
        replica->record.n_recorded = replica->record.round_changes;
        replica->record.failure.code = RPC_OK;
    }
}

void record_advance(struct csid_replica *replica, int64_t now)
{
    if (replica->record.in_round && !replica->record.n_requests)
        end_round(replica);
    if (replica->record.in_round && now - replica->record.round_time > LONGEST_HOLDUP)
        replica->upload.barrier = atomic_load(&replica->queue.head);
    if (replica->record.in_round || !replica->stream.live || now < replica->record.retry_time)
        return;
    replica->record.round_time = now;
    begin_round(replica);
    if (!replica->record.n_requests)
        end_round(replica);
}
