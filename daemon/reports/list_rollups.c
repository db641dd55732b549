/* Reports.ListRollups. The cursor is a cell; or for the whole log, the start of a day. */
#include "daemon/dispatch/fair_queue.h"
#include "daemon/reports/service.h"
#include "daemon/store/rollups.h"

enum { PAGE_BYTES = 1 << 20, PAGE_DAYS = 10000 };

struct paging {
    struct request *request;
    struct db *db;
    struct arena *arena;
    Csi__V1__RollupPage *page;
    size_t bytes;
};

static void list_log(struct paging *paging, int64_t cursor)
{
    Csi__V1__RollupPage *page = paging->page;
    struct log_range ids = rollups_summed_ids(paging->db);

    page->period = NEW(paging->arena, period);
    SET(page->period, first_id, ids.first);
    SET(page->period, last_id, ids.last);
    rollups_describe(paging->db, 0, (struct time_span){cursor, INT64_MAX}, PAGE_DAYS + 1, page,
                     paging->arena);
    if (page->n_parts > PAGE_DAYS)
        SET(page, cursor, page->parts[--page->n_parts]->start_time);
}

static bool add_rollup(void *context, int cell, struct bytes packed)
{
    struct paging *paging = context;

    if (!api_identity_covers(paging->request->caller, cell))
        return true;
    if (paging->bytes && paging->bytes + packed.size > PAGE_BYTES) {
        SET(paging->page, cursor, cell);
        return false;
    }

    Csi__V1__Rollup *rollup = pb_unpack(TYPE(rollup), packed, paging->arena);
    if (!rollup) {
        db_fail(paging->db, SQLITE_CORRUPT);
        return false;
    }
    PUSH(paging->arena, paging->page, rollups) = rollup;
    paging->bytes += packed.size;
    return true;
}

static void list_period(struct paging *paging, const struct period *period, uint32_t cursor)
{
    Csi__V1__RollupPage own = CSI__V1__ROLLUP_PAGE__INIT;

    rollups_describe(paging->db, period->level, period_span(period), 1, &own, paging->arena);
    if (!own.n_parts)
        return;
    paging->page->period = own.parts[0];
    if (!cursor && period->level + 1 < PERIOD_LEVELS)
        rollups_describe(paging->db, period->level + 1, period_span(period), SIZE_MAX, paging->page,
                         paging->arena);
    rollups_read(paging->db, period, (struct cell_range){cursor, CSI_MAX_CELL_ID}, add_rollup,
                 paging);
}

static bool check_request(const Csi__V1__ListRollupsRequest *message, struct csi_error *why)
{
    bool is_whole_log = !message->has_width && !message->has_start_time;

    if (message->cursor > (uint64_t)(is_whole_log ? REPORT_LAST_TIME : CSI_MAX_CELL_ID))
        return csi_refuse(why, "cursor", "is not one that a page of this period has given.");
    if (is_whole_log)
        return true;
    if (!NEED(message, width, why) || !NEED(message, start_time, why))
        return false;
    if (period_level_of(message->width) == CSI_UNSET)
        return csi_refuse(why, "width",
                          "must be a minute, 15 minutes, an hour or a day, in microseconds.");
    if (message->start_time < 0 || message->start_time > REPORT_LAST_TIME ||
        message->start_time % message->width)
        return csi_refuse(why, "start_time",
                          "must be a multiple of `width`, and a time that a report can have.");
    return true;
}

/* A page is read in one transaction, so that its ids describe its rollups. */
bool list_rollups(struct request *request)
{
    const Csi__V1__ListRollupsRequest *message = request->call.request;
    struct period period = {message->start_time, .level = period_level_of(message->width)};
    struct db *db = &request->daemon->log_reader;
    struct paging paging = {request, db, request->call.arena, .page = request->call.response};

    if (!check_request(message, &request->call.why))
        return false;
    paging.page->lineage = request->daemon->lineage;
    db_wait_for_checkpoint(db, REQUEST_INTERRUPT(request));
    db_run(db, "BEGIN", DB_NONE);
    if (message->has_width)
        list_period(&paging, &period, (uint32_t)message->cursor);
    else
        list_log(&paging, (int64_t)message->cursor);
    db_rollback(db);
    return db_check(db, &request->call.why);
}
