#include "daemon/store/reports.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/store/batch_table.h"
#include "reports/filter.h"
#include "reports/report_row.h"

enum { IDS_PER_SCAN = 20000 };

#define CONDITION(field, comparison, column) \
    " AND (:" #field " IS NULL OR " #column " " #comparison " :" #field ")"

/* Returns whether the batch is known, and sets `same` if its content is too. */
static bool find_batch(struct db *db, const struct db_args *key, Csi__V1__SubmitResponse *response,
                       bool *same)
{
    sqlite3_stmt *row =
        db_query(db,
                 "SELECT digest = ?2, first_id, expected, unexpected, unknown_ue FROM batch"
                 " WHERE sender = ?1 AND source = :source AND sequence = :sequence",
                 key);

    if (!db_next(db, row))
        return false;
    *same = sqlite3_column_int(row, 0);
    SET(response, duplicate, true);
    SET(response, first_id, sqlite3_column_int64(row, 1));
    SET(response, expected, sqlite3_column_int(row, 2));
    SET(response, unexpected, sqlite3_column_int(row, 3));
    SET(response, unknown_ue, sqlite3_column_int(row, 4));
    sqlite3_reset(row);
    return true;
}

bool reports_store(struct db *db, const struct log_batch *submitted, uint64_t *last_id,
                   Csi__V1__SubmitResponse *response, struct csi_error *why)
{
    struct report_batch *batch = submitted->batch;
    const Csi__V1__SubmitRequest *request = batch->request;
    const char *sender =
        request->historic ? "" : batch->sender->name; /* a file is the same whoever imports it */
    uint8_t digest[DB_DIGEST_SIZE];
    struct db_args args = {
        {request, response},
        {DB_TEXT(sender), DB_BLOB(db_digest(submitted->packed, digest)), DB_INT(clock_wall())}};
    uint32_t counts[REPORT_STATUSES] = {0};
    bool same;

    if (!request->dry_run && find_batch(db, &args, response, &same)) {
        uint32_t count = response->expected + response->unexpected + response->unknown_ue;

        if (same || (request->source_is_hash && count == batch->n_reports))
            return true;
        return csi_fail(why, CSI_CONFLICT, "sequence",
                        "source \"%s\" has used %" PRIu64
                        " for another batch. Count on, or name a new source after a restart.",
                        request->source, request->sequence);
    }
    if (submitted->no_space && !request->dry_run) {
        *why = *submitted->no_space;
        return false;
    }
    SET(response, first_id, *last_id + 1);
    for (size_t i = 0; i < batch->n_reports; i++)
        counts[batch->reports[i]->status]++;
    SET(response, expected, counts[REPORT_EXPECTED]);
    SET(response, unexpected, counts[REPORT_UNEXPECTED]);
    SET(response, unknown_ue, counts[REPORT_UNKNOWN_UE]);
    if (request->dry_run)
        return true;

    for (size_t i = 0; i < batch->n_reports; i++) {
        *last_id += 1;
        batch->reports[i]->id = (int64_t)*last_id;
        batch->columns |= report_filled_columns(batch->reports[i]);
    }
    batch_table_insert(db, batch);
    db_run(db,
           "INSERT INTO batch (sender, digest, time, source, sequence, first_id, expected,"
           " unexpected, unknown_ue) VALUES (?, ?, ?, :source, :sequence, :first_id, :expected,"
           " :unexpected, :unknown_ue)",
           &args);
    return true;
}

struct log_range reports_range(struct db *db)
{
    uint64_t last = (uint64_t)db_number(
        db, "SELECT max(coalesce((SELECT max(id) FROM report), 0), folded_id) FROM log", DB_NONE);
    uint64_t first = (uint64_t)db_number(db, "SELECT min(id) FROM report", DB_NONE);

    return (struct log_range){first ? first : last + 1, last};
}

char *reports_lineage(struct db *db, struct arena *arena)
{
    char *lineage = "";

    if (db_number(db, "SELECT needs_name FROM log", DB_NONE))
        db_run(db,
               "UPDATE log SET lineage = ltrim(printf('%s %s:%d', lineage, "
               "lower(hex(randomblob(8))), ?)), needs_name = 0",
               DB_VALUES(DB_INT(reports_range(db).last)));
    for (sqlite3_stmt *row = db_query(db, "SELECT lineage FROM log", DB_NONE); db_next(db, row);)
        lineage = arena_text(arena, must((char *)sqlite3_column_text(row, 0)));
    return lineage;
}

void reports_scan(struct db *db, struct log_scan *scan)
{
    static const Csi__V1__ReportFilter all = CSI__V1__REPORT_FILTER__INIT;
    uint64_t end =
        scan->last - scan->cursor < IDS_PER_SCAN ? scan->last : scan->cursor + IDS_PER_SCAN;

    if (scan->cursor >= scan->last)
        return;

    sqlite3_stmt *row = db_query(
        db,
        "SELECT " REPORT_ROW
        " FROM report WHERE id > ? AND id <= ?" REPORT_CONDITIONS(CONDITION) " ORDER BY id",
        &(struct db_args){{scan->filter ? scan->filter : &all},
                          {DB_INT(scan->cursor), DB_INT(end)}});
    while (db_next(db, row)) {
        struct report_row stored;

        if (scan->reader &&
            !api_identity_covers(scan->reader, sqlite3_column_int(row, REPORT_COLUMN_cell)))
            continue;
        if (!report_row_read(&stored, row, REPORT_ALL_COLUMNS)) {
            db_fail(db, SQLITE_CORRUPT);
        } else if (report_filter_passes(scan->filter, &stored.report) &&
                   !scan->take(scan, &stored.report)) {
            sqlite3_reset(row);
            end = (uint64_t)stored.report.id;
            break;
        }
    }
    scan->cursor = end;
}
