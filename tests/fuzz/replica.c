/* Fuzzes a replica with a series of the daemon's messages and the scheduler's admissions. After
 * each, the scheduler asks what is due, and reports it.
 *
 * This file takes the place of the replica's channel. The replica's own thread takes one record
 * each time round its loop, so that an input always has the same effect. */
#include <semaphore.h>

#include "csid/internal.h"
#include "csid/replica/internal.h"
#include "tests/fuzz/support/fuzz.h"

/* The kinds of record. Those before BREAK are messages for the oldest call of a method. */
enum { UPDATE, PUT_UE, RECORD_UES, SUBMIT, BREAK, PROFILE, KINDS };
enum { SUBFRAMES_PER_RECORD = 10, MAX_DUE = 16, FIRST_RNTI = 0x100 };

static const char *const methods[] = {"/Replicate", "/PutUe", "/RecordUes", "/Submit"};
static const uint32_t cells[] = {1, 2};

struct rpc_request {
    struct rpc_request_options options;
    struct rpc_status end;
    bool has_ended;
    TAILQ_ENTRY(rpc_request) siblings;
};

static struct rpc_channel {
    TAILQ_HEAD(, rpc_request) requests;
    struct csid_replica *replica;
    struct fuzz_record records[FUZZ_MAX_RECORDS];
    size_t n_records, n_taken;
    sem_t is_open, is_done;
} the_channel;

struct rpc_channel *client_open_channel(const struct csid_options *options,
                                        struct rpc_status *failure)
{
    (void)options, (void)failure;
    TAILQ_INIT(&the_channel.requests);
    the_channel.n_taken = 0;
    sem_init(&the_channel.is_open, 0, 0);
    sem_init(&the_channel.is_done, 0, 0);
    return &the_channel;
}

struct rpc_request *rpc_request_start_packed(struct rpc_channel *channel,
                                             const struct rpc_request_options *options,
                                             struct bytes message)
{
    struct rpc_request *request = must_alloc(sizeof *request);

    (void)message;
    request->options = *options;
    TAILQ_INSERT_TAIL(&channel->requests, request, siblings);
    return request;
}

void rpc_request_cancel(struct rpc_request *request, const struct rpc_status *status)
{
    if (!request->has_ended)
        request->end = *status;
    request->has_ended = true;
}

void rpc_channel_disconnect(struct rpc_channel *channel, const char *reason)
{
    struct rpc_request *request;

    (void)reason;
    TAILQ_FOREACH (request, &channel->requests, siblings)
        rpc_request_cancel(request, &(struct rpc_status){.code = RPC_UNAVAILABLE});
}

void rpc_channel_process(struct rpc_channel *channel)
{
    for (struct rpc_request *request = TAILQ_FIRST(&channel->requests), *next; request;
         request = next) {
        next = TAILQ_NEXT(request, siblings);
        if (!request->has_ended)
            continue;
        TAILQ_REMOVE(&channel->requests, request, siblings);
        request->options.on_end(request->options.context, &request->end);
        free(request);
    }
}

void rpc_channel_free(struct rpc_channel *channel)
{
    rpc_channel_disconnect(channel, "");
    rpc_channel_process(channel);
}

bool rpc_channel_cork(struct rpc_channel *channel)
{
    (void)channel;
    return false;
}

void rpc_channel_uncork(struct rpc_channel *channel, bool was_corked)
{
    (void)channel, (void)was_corked;
}

static void await(sem_t *semaphore)
{
    while (sem_wait(semaphore)) /* libFuzzer's timer interrupts it */
        continue;
}

static void deliver(int kind, struct bytes message)
{
    struct rpc_request *request;

    TAILQ_FOREACH (request, &the_channel.requests, siblings) {
        if (request->has_ended || !strstr(request->options.path, methods[kind]))
            continue;
        request->options.on_message(request->options.context, message);
        if (kind != UPDATE)
            rpc_request_cancel(request, &(struct rpc_status){.code = RPC_OK});
        return;
    }
}

static void admit(struct csid_replica *replica, uint16_t rnti, struct bytes text)
{
    struct arena arena = {0};
    struct csid_profile *profile = csid_profile_new(fuzz_text(text, &arena), NULL);
    struct csid_settings settings;

    if (profile)
        csid_replica_admit(replica, (struct csid_ue){cells[0], rnti}, profile, &settings, NULL);
    csid_profile_free(profile);
    arena_free(&arena);
}

static void schedule(struct csid_replica *replica, uint32_t cell, uint64_t tti)
{
    static const uint8_t zeros[UINT8_MAX];
    struct csid_due due[MAX_DUE], resolved[2];
    struct csid_latest latest;
    int count = csid_replica_due(replica, cell, tti, due, MAX_DUE);

    for (int i = 0; i < count && i < MAX_DUE; i++) {
        struct csid_ue ue = {cell, due[i].rnti};
        struct csid_aperiodic request = {.tti = tti, .serving_cell = cell, .csi_request = 1};
        struct csid_report report = csid_report_of(ue, tti);

        csid_replica_resolve(replica, ue, tti, &(struct csid_uplink){0}, resolved);
        csid_replica_aperiodic(replica, ue, &request, NULL);
        csid_replica_data_res(replica, &(struct csid_grant){tti, cell, ue, .prb_count = 1}, NULL);
        report.bits = zeros;
        report.n_bits = due[i].size;
        csid_replica_report(replica, &report, NULL);
        csid_replica_latest(replica, ue, &latest, 1);
    }
}

static void take_record(struct csid_replica *replica, struct fuzz_record record, size_t number)
{
    if (record.kind % KINDS == PROFILE)
        admit(replica, FIRST_RNTI + number, record.body);
    else if (record.kind % KINDS == BREAK)
        rpc_channel_disconnect(&the_channel, "");
    else
        deliver(record.kind % KINDS, record.body);
    rpc_channel_process(&the_channel);
    for (uint64_t i = 0; i < SUBFRAMES_PER_RECORD; i++)
        array_for_each (const uint32_t, cell, cells, CSI_COUNT(cells))
            schedule(replica, *cell, number * SUBFRAMES_PER_RECORD + i);
}

/* No pause before a retry or an upload holds the replica up. */
static void end_pauses(struct csid_replica *replica)
{
    replica->stream.retry_time = replica->record.retry_time = replica->record.round_time = 0;
    replica->upload.retry_time = replica->upload.next_time = 0;
}

void rpc_channel_wait(struct rpc_channel *channel, int64_t timeout)
{
    size_t number = channel->n_taken++;

    (void)timeout;
    if (!number)
        await(&channel->is_open);
    if (number < channel->n_records) {
        take_record(channel->replica, channel->records[number], number);
        end_pauses(channel->replica);
        return;
    }
    channel->replica->close_time = 1; /* long past, so the thread ends after its next turn */
    sem_post(&channel->is_done);
}

static void on_event(void *context, const struct csid_event *event)
{
    (void)context;
    assert(event->kind != CSID_EVENT_FAILED);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct csid_replica_options options = {
        .cells = cells, .n_cells = CSI_COUNT(cells), .queue_size = 64 << 10, .on_event = on_event};
    struct csid_replica *replica = must(csid_replica_open(&options, NULL));

    pthread_mutex_lock(&replica->lock);
    lease_want(&replica->cells[0]);
    replica->token = replica->cells[0].lease.token = 1; /* as in the seeds */
    pthread_mutex_unlock(&replica->lock);
    the_channel.replica = replica;
    the_channel.n_records = fuzz_series_split((struct bytes){data, size}, the_channel.records);
    sem_post(&the_channel.is_open);
    await(&the_channel.is_done);
    csid_replica_close(replica, 0, NULL);
    return 0;
}

static const ProtobufCMessageDescriptor *message_type(uint8_t kind)
{
    const ProtobufCMessageDescriptor *types[KINDS] = {TYPE(update), TYPE(put_ue_response),
                                                      TYPE(outcome), TYPE(submit_response)};

    return types[kind % KINDS];
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    fuzz_seed(seed);
    return fuzz_series_mutate(message_type, data, size, max_size);
}
