/* Reports.Query. No statement stays open while a client is waited for. */
#include <inttypes.h>

#include "daemon/dispatch/fair_queue.h"
#include "daemon/reports/page_writer.h"
#include "daemon/reports/service.h"
#include "reports/filter.h"

enum { LARGEST_PAGE = 10000, PAGE_BYTES = 2 << 20 };

bool query_check_filter(struct request *request, const Csi__V1__ReportFilter *filter)
{
    return report_filter_check(filter, &request->call.why) &&
           (!filter || !filter->has_cell ||
            api_identity_check(request->caller, "filter.cell", (int)filter->cell,
                               &request->call.why));
}

struct paging {
    struct log_scan scan;
    struct packed_page *page;
    struct buffer packed;
    size_t limit;
    const atomic_bool *abandoned;
};

static bool add_to_page(struct log_scan *scan, const struct report *report)
{
    struct paging *paging = container_of(scan, struct paging, scan);

    page_add_report(&paging->packed, report);
    return ++paging->page->n_reports < paging->limit && paging->packed.size < PAGE_BYTES &&
           !*paging->abandoned;
}

static bool fill_page(struct request *request, struct paging *paging, bool counts_deleted)
{
    struct log_range log = reports_range(&request->daemon->log_reader);
    struct log_scan *scan = &paging->scan;

    if (scan->cursor > log.last)
        return csi_fail(&request->call.why, CSI_CONFLICT, "cursor",
                        "%" PRIu64 " lies past the end of the log, %" PRIu64
                        ". Is it from another log?",
                        scan->cursor, log.last);
    if (scan->cursor + 1 < log.first) {
        paging->page->deleted = counts_deleted ? log.first - 1 - scan->cursor : 0;
        scan->cursor = log.first - 1;
    }
    scan->reader = request->caller;
    scan->last = log.last;
    scan->take = add_to_page;
    reports_search(&request->daemon->log_reader, scan);
    paging->page->cursor = scan->cursor;
    return true;
}

/* Packs the page's other fields after its reports. */
static struct bytes finish_page(struct paging *paging, char *lineage, struct arena *arena)
{
    Csi__V1__ReportPage rest = CSI__V1__REPORT_PAGE__INIT;

    SET(&rest, cursor, paging->scan.cursor);
    SET(&rest, last_id, paging->scan.last);
    if (paging->page->deleted)
        SET(&rest, deleted, paging->page->deleted);
    rest.lineage = lineage;

    struct bytes packed = pb_pack(&rest, arena);
    buffer_add(&paging->packed, packed.data, packed.size);
    return (struct bytes){arena_copy(arena, paging->packed.data, paging->packed.size),
                          paging->packed.size};
}

/* The page is read in one transaction, or retention could delete reports unnoticed. */
bool query_read_page(struct request *request, struct page_query query, struct packed_page *page,
                     struct arena *arena)
{
    struct db *db = &request->daemon->log_reader;
    struct paging paging = {.scan = {.filter = query.filter, .cursor = query.cursor},
                            .page = page,
                            .limit = (size_t)query.limit,
                            .abandoned = &request->abandoned};

    *page = (struct packed_page){0};
    db_wait_for_checkpoint(db, REQUEST_INTERRUPT(request));
    db_run(db, "BEGIN", DB_NONE);
    bool filled = fill_page(request, &paging, query.counts_deleted);
    filled = db_check(db, &request->call.why) && filled;
    db_rollback(db);
    if (filled)
        page->packed = finish_page(&paging, request->daemon->lineage, arena);
    buffer_free(&paging.packed);
    return filled;
}

bool query_page(struct request *request)
{
    const Csi__V1__QueryRequest *message = request->call.request;
    struct page_query query = {message->filter, message->cursor,
                               GET_OR(message, limit, QUERY_USUAL_PAGE), message->has_cursor};
    struct packed_page page;

    if (!query_check_filter(request, query.filter) ||
        !csi_check_range(&request->call.why, "limit", query.limit, 1, LARGEST_PAGE) ||
        !query_read_page(request, query, &page, request->call.arena))
        return false;
    request_set_response(request, page.packed);
    return true;
}
