#include "forward/fleet.h"

#include <string.h>

#include "api/reports/report.h"
#include "rpc/wire.h"

enum {
    MAX_SETTINGS = 1 << 20,
    MAX_NAME = 64,
    CALL_MS = 2000,
    PATIENCE_MS = 10000,
    ATTEMPTS = 12,
    HEADER_ROOM = 1024
};

/* A server that is unreachable, or a cluster that is electing a leader, will come back. */
static bool check(struct fleet *fleet, natsStatus status, const char *doing)
{
    const char *detail = nats_GetLastError(NULL);

    return status == NATS_OK ||
           rpc_fail(&fleet->failure,
                    status == NATS_CONNECTION_AUTH_FAILED || status == NATS_NOT_PERMITTED
                        ? RPC_PERMISSION_DENIED
                        : RPC_UNAVAILABLE,
                    "cannot %s: %s", doing,
                    detail && *detail ? detail + (*detail == '(' ? strcspn(detail, " ") + 1 : 0)
                                      : natsStatus_GetText(status));
}

static bool is_name(const char *name)
{
    size_t size = strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");

    return size && size <= MAX_NAME && !name[size];
}

static bool check_settings(const Csi__V1__FleetSettings *settings, struct csi_error *why)
{
    if (!settings->n_servers)
        return csi_refuse(why, "servers",
                          "is missing. Give one or more, such as tls://nats-1.example:4222.");
    if (!is_name(settings->stream))
        return csi_refuse(why, "stream", "must be 1 to %d letters, digits, hyphens or underscores.",
                          MAX_NAME);
    if (!settings->certificate != !settings->key || !settings->user != !settings->password)
        return csi_refuse(why, "", "certificate and key go together, as do user and password.");
    return csi_check_range(why, "replicas", (int)settings->replicas, 1, 5);
}

/* The caller reconnects, since it has to find its place again. The library would also send again
 * what it has held back. */
static natsStatus set_options(struct fleet *fleet)
{
    const Csi__V1__FleetSettings *settings = fleet->settings;
    struct api_document *document = &fleet->document;
    natsStatus status = natsOptions_Create(&fleet->options);

    if (!status)
        status = natsOptions_SetServers(fleet->options, (const char **)settings->servers,
                                        (int)settings->n_servers);
    if (!status)
        status = natsOptions_SetAllowReconnect(fleet->options, false);
    if (!status)
        status = natsOptions_SetIgnoreDiscoveredServers(fleet->options, true);
    if (!status)
        status = natsOptions_SetSendAsap(fleet->options, true);
    if (!status)
        status = natsOptions_SetSecure(fleet->options, !settings->without_tls);
    if (!status && !settings->without_tls)
        status = natsOptions_LoadCATrustedCertificates(
            fleet->options, settings->ca ? api_document_path(document, settings->ca)
                                         : "/etc/ssl/certs/ca-certificates.crt");
    if (!status && settings->certificate)
        status = natsOptions_LoadCertificatesChain(
            fleet->options, api_document_path(document, settings->certificate),
            api_document_path(document, settings->key));
    if (!status && settings->credentials)
        status = natsOptions_SetUserCredentialsFromFiles(
            fleet->options, api_document_path(document, settings->credentials), NULL);
    if (!status && settings->user)
        status = natsOptions_SetUserInfo(fleet->options, settings->user, settings->password);
    return status;
}

bool fleet_open(struct fleet *fleet, const char *path, const char *site)
{
    struct csi_error why;

    *fleet = (struct fleet){.document.file = {.path = path, .limit = MAX_SETTINGS}};
    if (site && !is_name(site))
        return rpc_fail(&fleet->failure, RPC_INVALID_ARGUMENT,
                        "--site must be 1 to %d letters, digits, hyphens or underscores.",
                        MAX_NAME);
    if (!api_document_read(&fleet->document, TYPE(fleet_settings), &fleet->failure))
        return false;
    fleet->settings = fleet->document.message;
    if (!check_settings(fleet->settings, &why))
        return api_document_blame(&fleet->document, 0, &why, &fleet->failure);
    fleet->subject =
        arena_format(&fleet->document.arena, "%s.%s", fleet->settings->stream, site ? site : "*");
    if (check(fleet, set_options(fleet), "use the settings"))
        return true;
    fleet->failure.code = RPC_INVALID_ARGUMENT;
    return false;
}

bool fleet_connect(struct fleet *fleet)
{
    jsOptions options;

    jsOptions_Init(&options);
    options.Wait = CALL_MS;
    return fleet->jetstream ||
           (check(fleet, natsConnection_Connect(&fleet->connection, fleet->options),
                  fleet->settings->without_tls
                      ? "connect to NATS"
                      : "connect to NATS with TLS, which without_tls turns off") &&
            check(fleet, natsConnection_JetStream(&fleet->jetstream, fleet->connection, &options),
                  "use JetStream"));
}

void fleet_disconnect(struct fleet *fleet)
{
    jsCtx_Destroy(fleet->jetstream);
    natsConnection_Destroy(fleet->connection);
    fleet->jetstream = NULL;
    fleet->connection = NULL;
}

void fleet_close(struct fleet *fleet)
{
    fleet_disconnect(fleet);
    natsOptions_Destroy(fleet->options);
    api_document_free(&fleet->document);
    nats_CloseAndWait(CALL_MS);
}

static bool note_stream(struct fleet *fleet, jsStreamInfo *stream)
{
    if (stream)
        fleet->created = stream->Created;
    jsStreamInfo_Destroy(stream);
    return stream;
}

static bool create_stream(struct fleet *fleet, struct arena *arena)
{
    const char *subjects[] = {arena_format(arena, "%s.*", fleet->settings->stream)};
    jsStreamInfo *stream = NULL;
    jsStreamConfig config;

    jsStreamConfig_Init(&config);
    config.Name = fleet->settings->stream;
    config.Subjects = subjects;
    config.SubjectsLen = 1;
    config.Replicas = fleet->settings->replicas;
    check(fleet, js_AddStream(&stream, fleet->jetstream, &config, NULL, NULL),
          arena_format(arena, "create the stream with `replicas: %u`", fleet->settings->replicas));
    return note_stream(fleet, stream);
}

/* The subject's last message, if it has any. An empty stream is not asked for one: nats-server 2.9
 * crashes if it is asked while another forwarder is creating the stream. */
static bool get_latest(struct fleet *fleet, natsMsg **message, jsErrCode *code)
{
    const char *name = fleet->settings->stream;
    jsStreamInfo *stream = NULL;
    natsStatus status = js_GetStreamInfo(&stream, fleet->jetstream, name, NULL, code);

    if (stream && stream->State.Msgs)
        status = js_GetLastMsg(message, fleet->jetstream, name, fleet->subject, NULL, code);
    note_stream(fleet, stream);
    return *code == JSNoMessageFoundErr || check(fleet, status, "read the stream");
}

static Csi__V1__ReportPage *unpack(struct fleet *fleet, natsMsg *message, struct arena *arena)
{
    struct bytes packed = {(const uint8_t *)natsMsg_GetData(message),
                           (size_t)natsMsg_GetDataLength(message)};
    Csi__V1__ReportPage *page = rpc_unpack(TYPE(report_page), packed, arena);

    bool valid = page && page->lineage;
    struct csi_error why;

    for (size_t i = 0; valid && i < page->n_reports; i++)
        valid = page->reports[i]->status <= CSI__V1__REPORT_STATUS__REPORT_STATUS_UNKNOWN_UE &&
                api_report_check(page->reports[i], &why);
    if (valid)
        return page;
    rpc_fail(&fleet->failure, RPC_DATA_LOSS, "%s has a message that csi-forward did not write.",
             natsMsg_GetSubject(message));
    return NULL;
}

bool fleet_find_latest(struct fleet *fleet, Csi__V1__ReportPage **page, uint64_t *number,
                       struct arena *arena)
{
    natsMsg *message = NULL;
    jsErrCode code = 0;
    bool read = get_latest(fleet, &message, &code);

    *page = message ? unpack(fleet, message, arena) : NULL;
    *number = message ? natsMsg_GetSequence(message) : 0;
    read = read && (*page || !message);
    natsMsg_Destroy(message);
    return code == JSStreamNotFoundErr ? create_stream(fleet, arena) : read;
}

bool fleet_publish(struct fleet *fleet, struct bytes page, const char *name, uint64_t *number)
{
    jsPubOptions options = {
        .MsgId = name, .ExpectLastSubjectSeq = *number, .ExpectNoMessage = !*number};
    jsPubAck *ack = NULL;
    jsErrCode code = 0;

    if ((int64_t)(page.size + strlen(name)) + HEADER_ROOM >
        natsConnection_GetMaxPayload(fleet->connection))
        return rpc_fail(&fleet->failure, RPC_RESOURCE_EXHAUSTED,
                        "cannot publish: the server's max_payload is too small.");

    bool stored = check(fleet,
                        js_Publish(&ack, fleet->jetstream, fleet->subject, page.data,
                                   (int)page.size, &options, &code),
                        "publish") &&
                  (!ack->Duplicate ||
                   rpc_fail(&fleet->failure, RPC_UNAVAILABLE, "the stream had that page already."));

    if (code == JSStreamMessageExceedsMaximumErr)
        fleet->failure.code = RPC_RESOURCE_EXHAUSTED;
    if (stored)
        *number = ack->Sequence;
    jsPubAck_Destroy(ack);
    return stored;
}

/* `number` receives the message's place in the stream. */
static bool copy_next(struct fleet *fleet, natsSubscription *subscription, uint64_t last, FILE *to,
                      uint64_t *number)
{
    struct arena arena = {0};
    struct buffer out = {0};
    natsMsg *message = NULL;
    jsMsgMetaData *place = NULL;
    Csi__V1__ReportPage *page;
    bool copied = check(fleet, natsSubscription_NextMsg(&message, subscription, PATIENCE_MS),
                        "read the stream") &&
                  check(fleet, natsMsg_GetMetaData(&place, message), "read the stream") &&
                  (page = unpack(fleet, message, &arena));

    /* A consumer that starts over before its first message begins at the stream's first. */
    bool is_new = copied && place->Sequence.Stream > *number;
    if (is_new && place->Sequence.Stream <= last) {
        SET(page, cursor, place->Sequence.Stream);
        SET(page, last_id, last);
        rpc_frame_message(&out, &page->base);
        copied = fwrite(out.data, out.size, 1, to) ||
                 rpc_fail(&fleet->failure, RPC_INTERNAL, "cannot write the output.");
    }
    if (copied && is_new)
        *number = place->Sequence.Stream;
    jsMsgMetaData_Destroy(place);
    natsMsg_Destroy(message);
    buffer_free(&out);
    arena_free(&arena);
    return copied;
}

/* An ordered consumer has flow control, and mends any gap by itself. */
static bool copy_after(struct fleet *fleet, uint64_t *number, uint64_t last, FILE *to)
{
    natsSubscription *subscription = NULL;
    jsSubOptions options;

    jsSubOptions_Init(&options);
    options.Stream = fleet->settings->stream;
    options.Ordered = true;
    options.Config.DeliverPolicy = js_DeliverByStartSequence;
    options.Config.OptStartSeq = *number + 1;

    bool copied =
        fleet_connect(fleet) && check(fleet,
                                      js_SubscribeSync(&subscription, fleet->jetstream,
                                                       fleet->subject, NULL, &options, NULL),
                                      "subscribe");
    while (copied && *number < last)
        copied = copy_next(fleet, subscription, last, to, number);
    natsSubscription_Destroy(subscription);
    return copied;
}

/* A cluster may give the consumer to a node that is down, so it takes some attempts. */
bool fleet_copy(struct fleet *fleet, FILE *to)
{
    natsMsg *latest = NULL;
    jsErrCode code = 0;
    bool read = get_latest(fleet, &latest, &code);
    uint64_t number = 0, last = latest ? natsMsg_GetSequence(latest) : 0;

    natsMsg_Destroy(latest);
    if (code == JSStreamNotFoundErr || (read && !last))
        return rpc_fail(&fleet->failure, RPC_NOT_FOUND, "nothing has been forwarded to %s.",
                        fleet->subject);
    if (!read)
        return false;
    for (int attempt = 1; !copy_after(fleet, &number, last, to); attempt++) {
        if (attempt == ATTEMPTS || fleet->failure.code != RPC_UNAVAILABLE)
            return false;
        fleet_disconnect(fleet);
    }
    return true;
}
