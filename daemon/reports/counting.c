/* Rollups and tracks change as the log is indexed, so they are read in one transaction. Samples and
 * reports never change. They are read after it, a piece at a time, so that a long question does not
 * hold up the checkpoints of the WAL. */
#include "daemon/reports/counting.h"

#include "base/clock.h"
#include "daemon/dispatch/fair_queue.h"
#include "daemon/store/rollups.h"
#include "daemon/store/series.h"

enum {
    ITEMS_PER_POLL = 1000,
    IDS_PER_PAUSE = 20000,      /* between two chances for a checkpoint */
    MAX_SHORT_BACKLOG = 200000, /* reports that are not indexed, and are read in the transaction */
};

struct counting {
    struct request *request;
    struct db *db;
    struct report_stats *stats;
    struct log_range log;
    uint64_t indexed_id;
    bool was_overtaken; /* retention deleted reports before they were read */

    struct log_scan scan;
    struct time_span span; /* of the samples that are being added */
    uint64_t n_items;
};

bool counting_may_go_on(struct request *request)
{
    return !request_should_stop(request) ||
           csi_fail(&request->call.why, CSI_FAILED, "", "the statistics were interrupted.");
}

static bool is_going_well(struct counting *counting)
{
    struct csi_error *why = &counting->request->call.why;

    return db_check(counting->db, why) && report_stats_check_size(counting->stats, why) &&
           counting_may_go_on(counting->request);
}

/* Between two reads outside the transaction. Notes if retention has deleted reports after `cursor`.
 */
static void pause_after(struct counting *counting, uint64_t cursor)
{
    if (!sqlite3_get_autocommit(counting->db->sql))
        return;
    db_wait_for_checkpoint(counting->db, REQUEST_INTERRUPT(counting->request));
    counting->was_overtaken |= reports_range(counting->db).first > cursor + 1;
}

static bool add_rollups(struct counting *counting, const struct period_choice *choice)
{
    for (size_t i = 0; i < choice->n_periods; i++) {
        if (!is_going_well(counting))
            return false;
        rollups_add_period(counting->db, &choice->periods[i], counting->request->caller,
                           &counting->stats->sums);
    }
    return true;
}

static bool keep_track(void *context, const struct series_key *key, const struct track *saved)
{
    struct counting *counting = context;
    struct track *track = report_stats_track(counting->stats, key);

    if (track)
        *track = *saved;
    return track &&
           (++counting->n_items % ITEMS_PER_POLL || !request_should_stop(counting->request));
}

static bool add_report(struct log_scan *scan, const struct report *report)
{
    struct counting *counting = container_of(scan, struct counting, scan);

    return report_stats_add(counting->stats, report, &counting->request->call.why) &&
           ++counting->n_items % ITEMS_PER_POLL;
}

/* Adds the reports that are not indexed yet. Of the filter, only the cell is left to SQL, since a
 * report at another time, or of another UE, can tell of a silence or a switch. */
static bool add_backlog(struct counting *counting)
{
    const Csi__V1__ReportFilter *filter = counting->stats->sums.filter;
    Csi__V1__ReportFilter of_cell = CSI__V1__REPORT_FILTER__INIT;
    struct log_scan *scan = &counting->scan;

    if (filter && filter->has_cell)
        SET(&of_cell, cell, filter->cell);
    *scan = (struct log_scan){&of_cell, counting->request->caller, counting->indexed_id,
                              counting->log.last, add_report};
    if (scan->last - scan->cursor <= MAX_SHORT_BACKLOG) {
        counting->stats->earlier = series_tracks(counting->db);
    } else {
        series_visit_tracks(counting->db, keep_track, counting);
        db_rollback(counting->db);
    }
    for (uint64_t next_pause = 0; is_going_well(counting); reports_scan(counting->db, scan)) {
        if (scan->cursor >= scan->last)
            return true;
        if (scan->cursor >= next_pause) {
            pause_after(counting, scan->cursor);
            next_pause = scan->cursor + IDS_PER_PAUSE;
        }
    }
    return false;
}

static bool add_block(void *context, struct block_reader block)
{
    struct counting *counting = context;

    return sums_add_block(&counting->stats->sums, block, counting->span,
                          (int64_t)counting->log.first);
}

static bool add_samples(struct counting *counting, struct time_span span)
{
    struct stretch_search search = {counting->stats->sums.filter, counting->request->caller, span,
                                    counting->log.first - 1, .last = counting->indexed_id};
    struct stretch stretch;
    uint64_t first_id = rollups_find_ids(counting->db, span).first;
    uint64_t read_to = first_id > search.cursor ? first_id - 1 : search.cursor;

    counting->span = span;
    for (bool found = true; found; read_to = search.cursor) {
        if (!is_going_well(counting))
            return false;
        found = stretches_next(counting->db, &search, &stretch);
        if (found)
            stretches_read(counting->db, &search, &stretch, add_block, counting);
        if (read_to < search.last)
            pause_after(counting, read_to);
    }
    return is_going_well(counting);
}

static bool count_all(struct counting *counting, const struct roster *roster)
{
    struct report_stats *stats = counting->stats;
    struct arena *arena = &stats->sums.arena;
    struct db *db = counting->db;

    db_wait_for_checkpoint(db, REQUEST_INTERRUPT(counting->request));
    db_run(db, "BEGIN", DB_NONE);
    counting->log = reports_range(db);
    counting->indexed_id = stretches_last_id(db);

    struct period_choice choice = periods_choose(&stats->sums, rollups_periods(db), arena);
    if (!add_rollups(counting, &choice) || !add_backlog(counting))
        return false;
    if (roster)
        report_stats_add_silent(stats, roster, clock_wall(), REQUEST_INTERRUPT(counting->request));
    db_rollback(db);
    for (size_t i = 0; i < choice.n_spans; i++)
        if (!add_samples(counting, choice.spans[i]))
            return false;
    if (choice.note)
        PUSH(arena, stats, notes) = choice.note;
    else if (counting->was_overtaken)
        PUSH(arena, stats, notes) =
            "retention deleted reports while they were being counted, so the rows may lack some.";
    if (!is_going_well(counting))
        return false;
    if (roster)
        report_stats_add_unused(stats, roster, REQUEST_INTERRUPT(counting->request));
    return counting_may_go_on(counting->request);
}

/* A job may be paused within its transaction, so a second job opens a connection of its own. */
bool count_log(struct request *request, struct report_stats *stats, const struct roster *roster)
{
    struct daemon *daemon = request->daemon;
    struct counting counting = {request, &daemon->log_scanner, .stats = stats};
    bool is_second = daemon->log_scanner_is_taken, counted = false;
    struct db own = {0};

    stats->sums.interrupt = REQUEST_INTERRUPT(request);
    daemon->log_scanner_is_taken = true;
    if (is_second)
        counting.db = &own;
    if (!is_second || db_open_reader(&own, &daemon->log_writer.db, &request->call.why))
        counted = count_all(&counting, roster);
    stats->earlier = (struct track_source){0};
    stats->sums.interrupt = NULL;
    if (is_second) {
        db_close(&own);
    } else {
        db_rollback(counting.db);
        daemon->log_scanner_is_taken = false;
    }
    return counted;
}
