/* The calls of the Reports service that read. No statement stays open while a
 * client is waited for. */
#include <inttypes.h>

#include "api/reports/report.h"
#include "api/reports/stats.h"
#include "daemon/services/services.h"
#include "daemon/services/turns.h"

enum { USUAL_PAGE = 1000, LARGEST_PAGE = 10000, PAGE_BYTES = 2 << 20 };

static bool check_filter(struct request *request, const Csi__V1__ReportFilter *filter)
{
    return api_filter_check(filter, &request->call.why) &&
           (!filter || !filter->has_cell ||
            api_identity_check(request->caller, "filter.cell", (int)filter->cell,
                               &request->call.why));
}

struct paging {
    struct log_scan scan;
    Csi__V1__ReportPage *page;
    size_t limit, bytes;
};

static bool add_to_page(struct log_scan *scan, Csi__V1__Report *report, unsigned feeds)
{
    struct paging *paging = container_of(scan, struct paging, scan);

    (void)feeds;
    PUSH(scan->arena, paging->page, reports) = report;
    paging->bytes += csi__v1__report__get_packed_size(report);
    return paging->page->n_reports < paging->limit && paging->bytes < PAGE_BYTES;
}

static bool fill_page(struct request *request, struct paging *paging)
{
    struct log_range log = reports_range(&request->daemon->reader);
    struct log_scan *scan = &paging->scan;

    if (scan->cursor > log.last)
        return csi_fail(&request->call.why, CSI_CONFLICT, "cursor",
                        "%" PRIu64 " lies past the end of the log, %" PRIu64
                        ". Is it from another log?",
                        scan->cursor, log.last);
    if (scan->cursor + 1 < log.first) {
        SET(paging->page, deleted, log.first - 1 - scan->cursor);
        scan->cursor = log.first - 1;
    }
    scan->reader = request->caller;
    scan->last = log.last;
    scan->take = add_to_page;
    reports_scan(&request->daemon->reader, scan);
    SET(paging->page, cursor, scan->cursor);
    SET(paging->page, last_id, log.last);
    paging->page->lineage = request->daemon->lineage;
    return true;
}

/* Takes a scan whose filter, cursor and arena are set. It is one transaction, or retention could
 * take reports unnoticed. */
static Csi__V1__ReportPage *read_page(struct request *request, struct log_scan scan, int limit)
{
    struct db *db = &request->daemon->reader;
    struct paging paging = {scan, NEW(scan.arena, report_page), (size_t)limit, 0};

    db_give_way(db);
    db_run(db, "BEGIN", DB_NONE);
    bool filled = fill_page(request, &paging);
    filled = db_check(db, &request->call.why) && filled;
    if (!sqlite3_get_autocommit(db->sql))
        db_run(db, "ROLLBACK", DB_NONE);
    return filled ? paging.page : NULL;
}

bool query_page(struct request *request)
{
    const Csi__V1__QueryRequest *message = request->call.request;
    struct log_scan scan = {
        .filter = message->filter, .cursor = message->cursor, .arena = request->call.arena};
    int limit = GET_OR(message, limit, USUAL_PAGE);

    Csi__V1__ReportPage *page;

    if (!check_filter(request, message->filter) ||
        !csi_check_range(&request->call.why, "limit", limit, 1, LARGEST_PAGE) ||
        !(page = read_page(request, scan, limit)))
        return false;
    page->has_deleted &= message->has_cursor;
    request->call.response = page;
    return true;
}

struct survey {
    struct log_scan scan;
    struct api_stats *stats;
    struct csi_error *why;
    bool refused;
};

static bool add_to_stats(struct log_scan *scan, Csi__V1__Report *report, unsigned feeds)
{
    struct survey *survey = container_of(scan, struct survey, scan);

    (void)feeds;
    survey->refused = !api_stats_add(survey->stats, report, survey->why);
    arena_reset(scan->arena);
    return !survey->refused;
}

bool query_stats(struct request *request)
{
    const Csi__V1__GetStatsRequest *message = request->call.request;
    struct db *db = &request->daemon->surveyor;
    struct arena scratch = {0};

    if (!check_filter(request, message->filter))
        return false;

    struct log_range log = reports_range(db);
    struct survey survey = {
        {message->filter, request->caller, log.first - 1, log.last, &scratch, add_to_stats},
        api_stats_new(message),
        &request->call.why,
        false};
    while (survey.scan.cursor < log.last && !survey.refused && !db->failed && !request->abandoned) {
        db_give_way(db);
        reports_scan(db, &survey.scan);
    }
    api_stats_list(survey.stats, request->call.response, request->call.arena);
    api_stats_free(survey.stats);
    arena_free(&scratch);
    return db_check(db, &request->call.why) && !survey.refused;
}

static struct follower *follower_of(struct request *request)
{
    return container_of(request, struct follower, request);
}

static void read_next_page(struct job *job)
{
    struct follower *follower = container_of(job, struct follower, request.job);
    struct request *request = &follower->request;
    const Csi__V1__FollowRequest *message = request->call.request;

    if (request->abandoned)
        return;

    const Csi__V1__ReportPage *page = read_page(request,
                                                (struct log_scan){.filter = message->filter,
                                                                  .cursor = follower->cursor,
                                                                  .arena = &follower->page},
                                                USUAL_PAGE);

    if (!page) {
        request_refuse(request, &request->call.why);
        return;
    }
    follower->cursor = page->cursor;
    if (page->n_reports || page->deleted || !follower->greeted)
        request->response = rpc_pack(page, &follower->page);
    follower->greeted = true;
}

/* Ends the follower, or reads for it if it is behind and has taken what it was sent. */
static void advance(struct follower *follower)
{
    struct request *request = &follower->request;

    if (follower->reading)
        return;
    if (request->abandoned || request->status) {
        LIST_REMOVE(request, siblings);
        arena_free(&follower->page);
        request_end(request);
    } else if ((follower->cursor < request->daemon->log.last || !follower->greeted) &&
               !rpc_call_backlog(request->rpc)) {
        follower->reading = true;
        turn_take(request, LANE_READER);
    }
}

static void on_page_read(struct job *job)
{
    struct follower *follower = container_of(job, struct follower, request.job);

    request_send(&follower->request);
    arena_free(&follower->page);
    follower->reading = false;
    advance(follower);
}

static void on_follow_event(void *request, enum rpc_event event)
{
    request_note_if_gone(request, event);
    advance(follower_of(request));
}

void follow_begin(struct request *request)
{
    const Csi__V1__FollowRequest *message = request_unpack(request) ? request->call.request : NULL;

    if (!message ||
        (!check_filter(request, message->filter) && !request_refuse(request, &request->call.why))) {
        request_end(request);
        return;
    }
    follower_of(request)->cursor =
        message->has_cursor ? message->cursor : request->daemon->log.last;
    request->job = (struct job){.run = read_next_page, .done = on_page_read};
    LIST_INSERT_HEAD(&request->daemon->followers, request, siblings);
    if (rpc_call_watch(request->rpc, on_follow_event, request))
        advance(follower_of(request));
}

void followers_wake(struct daemon *daemon)
{
    for (struct request *request = LIST_FIRST(&daemon->followers), *next; request; request = next) {
        next = LIST_NEXT(request, siblings);
        advance(follower_of(request));
    }
}
