#include "forward/answer.h"

#include "forward/count.h"
#include "forward/internal.h"
#include "forward/read.h"
#include "forward/survey.h"
#include "rpc/wire.h"

enum { PAGE_ROWS = 2000 };

static void *unpack_question(struct fleet *fleet, const ProtobufCMessageDescriptor *type,
                             const char *hex)
{
    struct arena *arena = &fleet->document.arena;
    size_t size = strlen(hex) / 2;
    uint8_t *packed = arena_alloc(arena, size + 1);
    struct csi_error why;
    void *question = NULL;

    for (size_t i = 0; i < size; i++)
        packed[i] = (uint8_t)strtoul((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    if (hex[2 * size] || hex[strspn(hex, "0123456789abcdefABCDEF")])
        csi_refuse(&why, "", "give two hexadecimal digits for each byte.");
    else
        question = pb_unpack_strictly(type, (struct bytes){packed, size}, arena, &why);
    if (!question)
        rpc_fail(&fleet->failure, RPC_INVALID_ARGUMENT, "the question is no packed %s: %s",
                 type->short_name, why.text);
    return question;
}

static bool write_message(struct fleet *fleet, const ProtobufCMessage *message)
{
    struct buffer out = {0};

    rpc_frame_message(&out, message);

    bool written = fwrite(out.data, out.size, 1, stdout) && !fflush(stdout);
    buffer_free(&out);
    return written || rpc_fail(&fleet->failure, RPC_INTERNAL, "cannot write the output.");
}

struct copying {
    struct fleet *fleet;
    struct time_span times;
    uint64_t last; /* the sequence number at which the reading will end */
};

static bool copy_page(void *context, Csi__V1__ReportPage *page, uint64_t sequence)
{
    const struct copying *copying = context;

    SET(page, cursor, sequence);
    SET(page, last_id, copying->last);
    return write_message(copying->fleet, &page->base);
}

static bool copy_all(struct copying *copying)
{
    struct fleet *fleet = copying->fleet;
    natsMsg *latest = NULL;
    jsErrCode code = 0;
    bool read = fleet_get_latest(fleet, &latest, &code);

    copying->last = latest ? natsMsg_GetSequence(latest) : 0;
    natsMsg_Destroy(latest);
    if (code == JSStreamNotFoundErr || (read && !copying->last))
        return rpc_fail(&fleet->failure, RPC_NOT_FOUND, "nothing has been forwarded to %s.",
                        fleet->subject);
    return read && read_pages(fleet, (struct page_reader){fleet->subject, 0, copying->last,
                                                          copy_page, copying});
}

static bool copy_log(void *context, const struct site_log *log)
{
    struct copying *copying = context;

    if (log->n_branches)
        copying->last = log->branches[log->n_branches - 1].last.sequence;
    return survey_read(
        log, &(struct selection){&copying->times, 1, .take = copy_page, .context = copying});
}

bool answer_reports(struct fleet *fleet, const char *filter)
{
    const Csi__V1__ReportFilter *unpacked = unpack_question(fleet, TYPE(report_filter), filter);

    if (!unpacked || !fleet_connect(fleet))
        return false;

    struct copying copying = {fleet, .times = filter_span(unpacked)};
    if (unpacked->has_from_time || unpacked->has_to_time)
        return survey_logs(fleet, copy_log, &copying);
    return copy_all(&copying);
}

static bool write_progress(struct fleet *fleet, const Csi__V1__ReportPage *page, uint64_t sequence,
                           uint64_t last)
{
    Csi__V1__ReportPage progress = *page;

    progress.n_reports = 0;
    return copy_page(&(struct copying){fleet, .last = last}, &progress, sequence);
}

static bool write_rows(struct fleet *fleet, struct report_stats *stats)
{
    const Csi__V1__ReportPage end = CSI__V1__REPORT_PAGE__INIT;
    struct arena arena = {0};
    bool written = write_message(fleet, &end.base), has_more = true;

    sums_sort(&stats->sums, NULL);
    for (size_t next_row = 0; written && has_more; arena_reset(&arena)) {
        Csi__V1__GetStatsResponse *page = NEW(&arena, get_stats_response);

        has_more = report_stats_list_page(stats, &next_row, PAGE_ROWS, page, &arena);
        written = write_message(fleet, &page->base);
    }
    arena_free(&arena);
    return written;
}

bool answer_stats(struct fleet *fleet, const char *request)
{
    const Csi__V1__GetStatsRequest *unpacked =
        unpack_question(fleet, TYPE(get_stats_request), request);
    struct csi_error why;

    if (!unpacked)
        return false;
    if (!report_stats_check(unpacked, &why))
        return rpc_fail(&fleet->failure, RPC_INVALID_ARGUMENT, "%s: %s", why.field, why.text);

    struct report_stats *stats = report_stats_new(unpacked);
    bool answered = fleet_connect(fleet) && count_fleet(fleet, stats, write_progress) &&
                    write_rows(fleet, stats);
    report_stats_free(stats);
    return answered;
}

static bool write_site(void *context, const struct site_log *log)
{
    Csi__V1__ReportPage page = CSI__V1__REPORT_PAGE__INIT;

    page.site = (char *)log->site;
    return write_message(context, &page.base);
}

bool answer_sites(struct fleet *fleet)
{
    return fleet_connect(fleet) && survey_logs(fleet, write_site, fleet);
}
