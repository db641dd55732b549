/* The replica's thread. It wakes by itself every few milliseconds, so no other thread needs a
 * system call to wake it. It holds the lock only between its reads and writes of the socket. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "csid/replica/internal.h"

#define TICK (2 * MILLISECOND)
#define OVERFLOW_EVENT_INTERVAL SECOND

bool replica_locked(struct csid_replica *replica, void (*work)(void *context), void *context)
{
    pthread_mutex_lock(&replica->lock);
    if (!replica->failed && !memory_try(work, context))
        replica->failed = true;

    bool done = !replica->failed;
    if (done)
        arena_reset(&replica->scratch);
    pthread_mutex_unlock(&replica->lock);
    return done;
}

bool replica_is_transient(const struct rpc_status *status)
{
    return status->code == RPC_UNAVAILABLE || status->code == RPC_DEADLINE_EXCEEDED ||
           status->code == RPC_CANCELLED || status->code == RPC_UNKNOWN ||
           status->code == RPC_UNAUTHENTICATED;
}

/* A call whose callbacks need the lock, with the arguments of the one that is being made. */
struct locked_call {
    struct csid_replica *replica;
    struct rpc_request_options options;
    struct bytes message;
    const struct rpc_status *status;
};

static void deliver(void *context)
{
    const struct locked_call *call = context;

    if (call->status)
        call->options.on_end(call->options.context, call->status);
    else if (call->options.on_message)
        call->options.on_message(call->options.context, call->message);
}

static void on_message(void *context, struct bytes message)
{
    struct locked_call *call = context;

    call->message = message;
    replica_locked(call->replica, deliver, call);
}

static void on_end(void *context, const struct rpc_status *status)
{
    struct locked_call *call = context;

    call->status = status;
    replica_locked(call->replica, deliver, call);
    free(call);
}

struct rpc_request *replica_start(struct csid_replica *replica,
                                  const struct rpc_request_options *options, struct bytes request)
{
    struct locked_call *call = must_alloc(sizeof *call);

    *call = (struct locked_call){.replica = replica, .options = *options};
    return rpc_request_start_packed(
        replica->channel,
        &(struct rpc_request_options){options->path, .on_message = on_message, on_end, call},
        request);
}

struct queued_event {
    enum csid_event_kind kind;
    struct csid_ue ue;
    bool has_settings;
    struct csid_settings settings;
    struct rpc_status status;
};

void replica_notify(struct csid_replica *replica, enum csid_event_kind kind, struct csid_ue ue,
                    const struct site_ue *version, const struct rpc_status *status)
{
    struct queued_event event = {kind, ue, version != NULL, .status = *status};

    if (!replica->on_event)
        return;
    if (version)
        profile_describe(pb_unpack(TYPE(ue), site_ue_packed(version), &replica->scratch), version,
                         &event.settings);
    buffer_add(&replica->events, &event, sizeof event);
}

static void tell_of_losses(struct csid_replica *replica, int64_t now)
{
    uint64_t lost = atomic_load(&replica->lost_reports);
    struct rpc_status loss;

    if (now < replica->next_loss_event && !replica->close_time)
        return;
    if (upload_take_refusals(replica, &replica->upload.refused_in_events, &loss)) {
        replica_notify(replica, CSID_EVENT_OVERFLOW, (struct csid_ue){0}, NULL, &loss);
        replica->next_loss_event = now + OVERFLOW_EVENT_INTERVAL;
    }
    if (lost == replica->reported_losses)
        return;
    rpc_fail(&loss, RPC_RESOURCE_EXHAUSTED,
             "%" PRIu64 " reports have been lost, since the queue of %zu bytes was full.",
             lost - replica->reported_losses, replica->queue.capacity);
    replica_notify(replica, CSID_EVENT_OVERFLOW, (struct csid_ue){0}, NULL, &loss);
    replica->reported_losses = lost;
    replica->next_loss_event = now + OVERFLOW_EVENT_INTERVAL;
}

/* A lease stays with a scheduler whose UEs the daemon lacks, since they still use their resources.
 */
static bool finish(struct csid_replica *replica, int64_t now)
{
    bool returned = true;

    if (now >= replica->close_time || !replica->stream.live ||
        replica->record.n_recorded < replica->record.n_changes)
        return true;
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells)
        returned &= lease_return(cell);
    return returned;
}

/* One time round the loop. */
struct turn {
    struct csid_replica *replica;
    struct buffer events;
    bool is_last;
};

static void advance(void *context)
{
    struct turn *turn = context;
    struct csid_replica *replica = turn->replica;
    int64_t now = clock_steady();

    follow_advance(replica, now);
    for (int i = 0; i < replica->n_cells && replica->stream.live; i++)
        lease_advance(&replica->cells[i], now);
    record_advance(replica, now);
    calls_advance(replica, now);
    upload_advance(replica, now);
    tell_of_losses(replica, now);
    epoch_collect(&replica->epoch);
    turn->is_last = replica->close_time && finish(replica, now);
    turn->events = replica->events;
    replica->events = (struct buffer){0};
    pthread_cond_broadcast(&replica->progress);
}

static void dispatch(const struct csid_replica *replica, struct buffer *events)
{
    array_for_each (const struct queued_event, event,
                    (const struct queued_event *)(void *)events->data,
                    events->size / sizeof(struct queued_event))
        replica->on_event(replica->context,
                          &(struct csid_event){event->kind, event->ue,
                                               event->has_settings ? &event->settings : NULL,
                                               &event->status});
    buffer_free(events);
}

static void loop(void *context)
{
    struct turn turn = {.replica = context};
    struct rpc_channel *channel = turn.replica->channel;

    while (!turn.is_last) {
        bool was_corked = rpc_channel_cork(channel);

        if (!replica_locked(turn.replica, advance, &turn))
            return;
        rpc_channel_uncork(channel, was_corked);
        dispatch(turn.replica, &turn.events);
        if (!turn.is_last)
            rpc_channel_wait(channel, TICK);
    }
}

void *replica_run(void *context)
{
    static const struct rpc_status no_memory = {RPC_RESOURCE_EXHAUSTED, REPLICA_NO_MEMORY};
    struct csid_replica *replica = context;

    if (!memory_try(loop, replica))
        replica->failed = true;
    pthread_mutex_lock(&replica->lock);
    pthread_cond_broadcast(&replica->progress);
    pthread_mutex_unlock(&replica->lock);
    if (replica->failed && replica->on_event)
        replica->on_event(replica->context,
                          &(struct csid_event){CSID_EVENT_FAILED, .status = &no_memory});
    return NULL;
}
