/* Sends the queued reports to the log, exactly once. A batch is a stretch of the queue with a
 * sequence number. It stays in the queue until it is acknowledged, so a retry has the same bytes,
 * by which the daemon knows it. Reports that the daemon will never take are counted as lost, so
 * that they do not hold up the rest. */
#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "csid/replica/internal.h"

#define BATCH_INTERVAL (20 * MILLISECOND)
#define RETRY_PAUSE (100 * MILLISECOND)

enum { MAX_REPORTS = 10000, MAX_BYTES = 1 << 20 };

static void on_message(void *context, struct bytes packed)
{
    struct queued_batch *batch = context;
    const Csi__V1__SubmitResponse *response =
        pb_unpack(TYPE(submit_response), packed, &batch->replica->scratch);

    if (response) {
        batch->expected = response->expected;
        batch->unexpected = response->unexpected + response->unknown_ue;
    }
}

static bool is_refused(const struct queued_batch *batch, uint64_t position)
{
    for (uint32_t i = 0; i < batch->n_refused; i++)
        if (batch->refused[i] == position)
            return true;
    return false;
}

/* The position in the queue of the report that was sent at `index` of the batch. */
static uint64_t position_of(const struct queued_batch *batch, size_t index)
{
    uint64_t position = batch->start;

    while (is_refused(batch, position) || index--)
        ring_read(&batch->replica->queue, &position, NULL);
    return position;
}

/* Gives up the report that the refusal names, or else the whole batch. Each such report costs a
 * further call, so their number is bounded. */
static void give_up(struct queued_batch *batch, const struct rpc_status *refusal)
{
    struct csid_replica *replica = batch->replica;
    size_t index;

    /* NOLINTNEXTLINE(cert-err34-c): a number that is out of range names no report */
    if (sscanf(refusal->message, "reports[%zu]", &index) == 1 && index < batch->n_sent &&
        batch->n_sent > 1 && batch->n_refused < MAX_REFUSED_IN_BATCH) {
        batch->refused[batch->n_refused] = position_of(batch, index);
        batch->n_refused++;
        replica->upload.refused++;
    } else {
        batch->is_done = true;
        replica->upload.refused += batch->n_sent;
    }
    replica->upload.refusal = *refusal;
}

/* Whether the fault is in the batch or in its sender, and not in the daemon's disk or load. */
static bool is_final(const struct rpc_status *status)
{
    return status->code == RPC_INVALID_ARGUMENT || status->code == RPC_FAILED_PRECONDITION ||
           status->code == RPC_PERMISSION_DENIED;
}

static void on_end(void *context, const struct rpc_status *status)
{
    struct queued_batch *batch = context;
    struct csid_replica *replica = batch->replica;

    batch->request = NULL;
    replica->upload.failure = *status;
    if (!status->code)
        batch->is_done = true;
    else if (is_final(status))
        give_up(batch, status);
    else
        replica->upload.retry_time = clock_steady() + RETRY_PAUSE;
}

bool upload_take_refusals(const struct csid_replica *replica, uint64_t *told,
                          struct rpc_status *loss)
{
    uint64_t count = replica->upload.refused - *told;

    *told = replica->upload.refused;
    if (count && loss)
        rpc_fail(loss, RPC_DATA_LOSS,
                 "%" PRIu64 " reports have been lost, since the daemon refuses them: %s", count,
                 replica->upload.refusal.message);
    return count;
}

static struct queued_batch *batch_at(struct csid_replica *replica, uint64_t number)
{
    return &replica->upload.batches[number % BATCHES_IN_FLIGHT];
}

/* Reads the batch from the queue, or for a new one as much as there is before `limit`. */
static void send_batch(struct queued_batch *batch, uint64_t limit)
{
    struct csid_replica *replica = batch->replica;
    struct rpc_request_options options = {"/csi.v1.Reports/Submit", .on_message = on_message,
                                          on_end, batch};
    Csi__V1__SubmitRequest head = CSI__V1__SUBMIT_REQUEST__INIT;
    struct buffer request = {0};

    head.source = replica->name;
    SET(&head, sequence, batch->sequence);
    SET(&head, judged, true);
    request.size = csi__v1__submit_request__pack(
        &head, buffer_reserve(&request, csi__v1__submit_request__get_packed_size(&head)));
    batch->end = batch->start;
    batch->n_sent = 0;
    while (batch->end < limit && batch->n_sent < MAX_REPORTS && request.size < MAX_BYTES) {
        bool is_sent = !is_refused(batch, batch->end);

        if (!ring_read(&replica->queue, &batch->end, is_sent ? &request : NULL))
            break;
        batch->n_sent += is_sent;
    }
    batch->request = replica_start(replica, &options, buffer_bytes(&request));
    buffer_free(&request);
}

static void release_done(struct csid_replica *replica)
{
    while (replica->upload.n_released < replica->upload.n_made) {
        const struct queued_batch *batch = batch_at(replica, replica->upload.n_released);

        if (!batch->is_done)
            return;
        ring_release(&replica->queue, batch->end);
        replica->upload.stored += batch->expected + batch->unexpected;
        replica->upload.unexpected += batch->unexpected;
        replica->upload.n_released++;
    }
}

/* Each batch costs the daemon a sync of its disk, so reports gather for a while. */
static bool is_batch_due(const struct csid_replica *replica, int64_t now)
{
    uint64_t position = replica->upload.position, waiting = replica->upload.barrier - position;

    if (replica->upload.n_made - replica->upload.n_released == BATCHES_IN_FLIGHT ||
        position >= replica->upload.barrier || !ring_read(&replica->queue, &position, NULL))
        return false;
    return now >= replica->upload.next_time || replica->n_flushing || waiting >= MAX_BYTES ||
           waiting >= replica->queue.capacity / 8;
}

void upload_advance(struct csid_replica *replica, int64_t now)
{
    release_done(replica);

    /* A daemon that refuses the stream can still keep the log. */
    if (!replica->stream.live && replica->stream.failure.code != RPC_FAILED_PRECONDITION)
        return;
    if (!replica->stream.live)
        replica->upload.barrier = atomic_load(&replica->queue.head);
    if (now < replica->upload.retry_time)
        return;
    for (uint64_t number = replica->upload.n_released; number < replica->upload.n_made; number++) {
        struct queued_batch *batch = batch_at(replica, number);

        if (!batch->is_done && !batch->request) {
            send_batch(batch, batch->end);
            return;
        }
    }
    if (!is_batch_due(replica, now))
        return;

    struct queued_batch *batch = batch_at(replica, replica->upload.n_made++);
    *batch = (struct queued_batch){replica, replica->upload.position,
                                   .sequence = replica->upload.n_made};
    send_batch(batch, replica->upload.barrier);
    replica->upload.position = batch->end;
    replica->upload.next_time = now + BATCH_INTERVAL;
}
