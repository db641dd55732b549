#include "tests/fuzz/support/nats.h"

#include <inttypes.h>
#include <nats/nats.h>
#include <openssl/evp.h>

#include "base/clock.h"
#include "base/map.h"
#include "forward/lineage.h"
#include "reports/stats/periods.h"

struct message {
    const char *subject, *header;
    struct bytes data;
    uint64_t sequence;
};

static struct {
    struct message reports[FUZZ_MAX_RECORDS], rollups[FUZZ_MAX_RECORDS];
    size_t n_reports, n_rollups;
    uint64_t cursor;   /* of the last page of reports */
    uint64_t position; /* the sequence number that the subscription gets next */
    struct arena arena;
} server;

#define MESSAGE(message) ((const struct message *)(message))
#define TEXT(...) arena_format(&server.arena, __VA_ARGS__)

void fuzz_nats_add_reports(struct bytes page)
{
    const Csi__V1__ReportPage *unpacked = pb_unpack(TYPE(report_page), page, &server.arena);
    const char *header = TEXT("Nats-Msg-Id: a %" PRIu64 "\r\n", server.cursor);

    server.reports[server.n_reports] =
        (struct message){FUZZ_SUBJECT, header, page, server.n_reports + 1};
    server.n_reports++;
    server.cursor = unpacked ? unpacked->cursor : 0;
}

/* As forward/rollup_stream.h describes it. */
static const char *subject_of(const Csi__V1__RollupPage *page)
{
    const char *path =
        TEXT(FUZZ_ROLLUP_STREAM ".a.%s", lineage_log_name(page->lineage, &server.arena));
    int64_t start = page->period->start_time;

    for (int level = 0; level <= period_level_of(page->period->width); level++)
        path = TEXT("%s.%" PRId64, path, (start - start % period_levels[level].width) / MINUTE);
    return TEXT("%s.0", path);
}

void fuzz_nats_add_rollups(struct bytes page)
{
    const Csi__V1__RollupPage *unpacked = pb_unpack(TYPE(rollup_page), page, &server.arena);
    uint64_t hash = 0;

    if (!unpacked || !unpacked->lineage || !unpacked->period)
        return;
    for (size_t i = 0; i < page.size; i++)
        hash = map_fold(hash, page.data[i]);
    server.rollups[server.n_rollups++] =
        (struct message){subject_of(unpacked), TEXT("%zu %016" PRIx64, page.size, hash), page, 0};
}

void fuzz_nats_clear(void)
{
    arena_free(&server.arena);
    memset(&server, 0, sizeof server);
}

static natsStatus hand_out(struct message *found, natsMsg **message, jsErrCode *code)
{
    *message = (natsMsg *)found;
    if (code && !found)
        *code = JSNoMessageFoundErr;
    return found ? NATS_OK : NATS_NOT_FOUND;
}

static struct message *page_at(uint64_t sequence)
{
    return sequence && sequence <= server.n_reports ? &server.reports[sequence - 1] : NULL;
}

static const char *in_base64(const void *data, size_t size)
{
    uint8_t *text = arena_alloc(&server.arena, 2 * size + 4);

    EVP_EncodeBlock(text, data, (int)size);
    return (char *)text;
}

/* NOLINTBEGIN: nats.h sets these functions' parameters */
#pragma GCC diagnostic ignored "-Wunused-parameter"

natsStatus js_GetStreamInfo(jsStreamInfo **info, jsCtx *js, const char *stream, jsOptions *options,
                            jsErrCode *code)
{
    bool is_rollups = !strcmp(stream, FUZZ_ROLLUP_STREAM);
    const struct message *messages = is_rollups ? server.rollups : server.reports;
    size_t count = is_rollups ? server.n_rollups : server.n_reports;
    jsStreamStateSubjects *subjects = arena_alloc(&server.arena, sizeof *subjects);

    subjects->List = arena_alloc(&server.arena, count * sizeof *subjects->List);
    for (size_t i = 0; i < count; i++)
        subjects->List[subjects->Count++].Subject = messages[i].subject;
    *info = arena_alloc(&server.arena, sizeof **info);
    (*info)->State = (jsStreamState){.Msgs = count, .LastSeq = count, .Subjects = subjects};
    return NATS_OK;
}

natsStatus js_GetLastMsg(natsMsg **message, jsCtx *js, const char *stream, const char *subject,
                         jsOptions *options, jsErrCode *code)
{
    if (strcmp(stream, FUZZ_ROLLUP_STREAM) != 0)
        return hand_out(page_at(server.n_reports), message, code);
    for (size_t i = server.n_rollups; i--;)
        if (!strcmp(server.rollups[i].subject, subject))
            return hand_out(&server.rollups[i], message, code);
    return hand_out(NULL, message, code);
}

natsStatus js_GetMsg(natsMsg **message, jsCtx *js, const char *stream, uint64_t sequence,
                     jsOptions *options, jsErrCode *code)
{
    return hand_out(page_at(sequence), message, code);
}

/* The request is {"seq":N,...}, or else asks for the last message. */
natsStatus natsConnection_RequestString(natsMsg **reply, natsConnection *connection,
                                        const char *subject, const char *request, int64_t timeout)
{
    uint64_t sequence = strtoull(strchr(request, ':') + 1, NULL, 10);
    const struct message *page = page_at(sequence ? sequence : server.n_reports);
    struct message *answer = arena_alloc(&server.arena, sizeof *answer);
    const char *json = "{\"error\":{\"description\":\"no message found\"}}";

    if (page)
        json = TEXT("{\"message\":{\"subject\":\"%s\",\"seq\":%" PRIu64
                    ",\"hdrs\":\"%s\",\"data\":\"%s\"}}",
                    page->subject, page->sequence, in_base64(page->header, strlen(page->header)),
                    in_base64(page->data.data, page->data.size));
    answer->data = (struct bytes){(const uint8_t *)json, strlen(json)};
    return hand_out(answer, reply, NULL);
}

natsStatus js_SubscribeSync(natsSubscription **subscription, jsCtx *js, const char *subject,
                            jsOptions *options, jsSubOptions *own_options, jsErrCode *code)
{
    server.position = own_options->Config.OptStartSeq;
    return NATS_OK;
}

natsStatus natsSubscription_NextMsg(natsMsg **message, natsSubscription *subscription,
                                    int64_t timeout)
{
    assert(page_at(server.position)); /* or a real reader would wait in vain */
    return hand_out(page_at(server.position++), message, NULL);
}

natsStatus natsMsg_GetMetaData(jsMsgMetaData **metadata, natsMsg *message)
{
    *metadata = arena_alloc(&server.arena, sizeof **metadata);
    (*metadata)->Sequence.Stream = MESSAGE(message)->sequence;
    return NATS_OK;
}

natsStatus natsMsgHeader_Get(natsMsg *message, const char *key, const char **value)
{
    *value = MESSAGE(message)->header;
    return NATS_OK;
}

const char *natsMsg_GetSubject(const natsMsg *message)
{
    return MESSAGE(message)->subject;
}

const char *natsMsg_GetData(const natsMsg *message)
{
    return (const char *)MESSAGE(message)->data.data;
}

int natsMsg_GetDataLength(const natsMsg *message)
{
    return (int)MESSAGE(message)->data.size;
}

uint64_t natsMsg_GetSequence(natsMsg *message)
{
    return MESSAGE(message)->sequence;
}

natsStatus natsConnection_Connect(natsConnection **connection, natsOptions *options)
{
    abort();
}

void natsMsg_Destroy(natsMsg *message)
{
}
void jsMsgMetaData_Destroy(jsMsgMetaData *metadata)
{
}
void jsStreamInfo_Destroy(jsStreamInfo *info)
{
}
void nats_Sleep(int64_t time)
{
}

/* NOLINTEND */
