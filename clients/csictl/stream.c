/* run_stream(): calls whose responses are a stream. Follow and Watch are resumed after a lost
 * connection. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "csictl/command.h"
#include "site/lineage.h"

#define RECONNECT_TIME (10 * SECOND)
#define RECONNECT_PAUSE (100 * MILLISECOND)

struct stream {
    struct run *run;
    void *request; /* a copy, in which Follow's cursor advances */
    void (*on_response)(void *context, const void *response);
    void *context;
    bool ended, answered, cancelled; /* of the current call */
    struct rpc_status status;

    bool resumable;      /* Follow or Watch has answered at least once */
    const char *lineage; /* of the log that Follow reads */
    uint64_t revision;   /* the latest that Watch has sent */
    struct site_lineage state_lineage;
};

static bool track_cursor(struct stream *stream, const Csi__V1__ReportPage *page)
{
    Csi__V1__FollowRequest *request = stream->request;
    const char *lineage = page->lineage ? page->lineage : "";

    if (!stream->lineage)
        stream->lineage = arena_text(&stream->run->arena, lineage);
    if (strcmp(stream->lineage, lineage) != 0)
        return run_fail(stream->run, EXIT_REFUSED,
                        "the daemon's log was restored or replaced, so its ids have changed. Run "
                        "the command again.");
    SET(request, cursor, page->cursor);
    stream->resumable = true;
    return true;
}

static void track_revision(struct stream *stream, const Csi__V1__WatchResponse *response)
{
    uint64_t shared = UINT64_MAX;

    if (!stream->answered)
        shared = site_lineage_update(&stream->state_lineage, response->lineage);
    if (shared < stream->revision)
        run_note("warning: the daemon's state was restored or replaced. The changes after revision "
                 "%" PRIu64 " are undone, and their numbers are used again. The site is now at "
                 "revision %" PRIu64 "; `csictl history` lists its changes.",
                 shared, response->revision);
    else if (stream->resumable && !stream->answered && response->revision != stream->revision)
        run_note("warning: changes between revisions %" PRIu64 " and %" PRIu64
                 " may be missing here. `csictl history` lists them.",
                 stream->revision, response->revision);
    if (response->has_revision)
        stream->revision = response->revision;
    stream->resumable = true;
}

static void on_stream_response(void *context, const void *response)
{
    struct stream *stream = context;
    const ProtobufCMessageDescriptor *type = pb_type_of(stream->request);

    if (api_same_type(type, TYPE(follow_request)) &&
        (stream->run->status || !track_cursor(stream, response)))
        return;
    if (api_same_type(type, TYPE(watch_request)))
        track_revision(stream, response);
    stream->answered = true;
    stream->on_response(stream->context, response);
}

static void on_stream_end(void *context, const struct rpc_status *status)
{
    struct stream *stream = context;

    stream->ended = true;
    stream->status = *status;
}

static void call_once(struct stream *stream, int64_t timeout)
{
    struct run *run = stream->run;
    struct csid_call *call =
        csid_start(run->client, stream->request, timeout,
                   &(struct csid_handler){on_stream_response, on_stream_end, stream});

    stream->ended = stream->answered = false;
    while (!stream->ended) {
        stream->cancelled = ferror(stdout) || run->status;
        if (stream->cancelled)
            csid_cancel(call);
        csid_wait(run->client, -1);
    }
}

bool run_stream(struct run *run, const void *request,
                void (*on_response)(void *context, const void *response), void *context)
{
    struct stream stream = {run,
                            arena_copy(&run->arena, request, pb_type_of(request)->sizeof_message),
                            on_response, .context = context};
    int64_t deadline = clock_steady() + run->timeout, give_up = 0;

    if (!run_client(run))
        return false;
    call_once(&stream, run->timeout);
    while (stream.resumable && stream.status.code == RPC_UNAVAILABLE && !run->status) {
        if (stream.answered) {
            run_note("note: connecting again: %s", stream.status.message);
            give_up = clock_steady() + RECONNECT_TIME;
        }
        csid_wait(run->client, RECONNECT_PAUSE);

        int64_t now = clock_steady();
        if (now >= give_up || (run->timeout && now >= deadline))
            break;
        call_once(&stream, run->timeout ? deadline - now : 0);
    }
    if (stream.status.code && !stream.cancelled && !run->status)
        run_fail_call(run, &stream.status);
    return !run->status;
}
