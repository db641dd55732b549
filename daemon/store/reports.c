#include "daemon/store/reports.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

enum { STRETCH = 20000 };

/* The fields of Report in their order, and one more. */
#define COLUMNS                                                                                   \
    "time, cell, rnti, sfn, subframe, tti, attachment, process, cri, rank, pmi, cqi, cqi1, bits," \
    " status, pti, spatial_diff, i1, i1_2, subband, subband_diffs, subband_diffs1, subband_pmis," \
    " selected_subbands, serving_cell, subframe_set, periodic, on_pusch, assumed_cri, "           \
    "assumed_rank,"                                                                               \
    " assumed_pti, content, type, detail, id, missed, feeds"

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

bool reports_store(struct db *db, const struct log_batch *batch, uint64_t *last_id,
                   Csi__V1__SubmitResponse *response, struct csi_error *why)
{
    const Csi__V1__SubmitRequest *request = batch->request;
    uint8_t digest[DB_DIGEST_SIZE];
    struct db_args args = {
        {request, response},
        {DB_TEXT(batch->sender), DB_BLOB(db_digest(batch->packed, digest)), DB_INT(clock_wall())}};
    uint32_t counts[API_STATUSES] = {0};
    bool same;

    if (!request->dry_run && find_batch(db, &args, response, &same))
        return same ||
               csi_fail(why, CSI_CONFLICT, "sequence",
                        "source \"%s\" has used %" PRIu64
                        " for another batch. Count on, or name a new source after a restart.",
                        request->source, request->sequence);
    if (batch->no_room && !request->dry_run) {
        *why = *batch->no_room;
        return false;
    }
    SET(response, first_id, *last_id + 1);
    for (size_t i = 0; i < request->n_reports; i++) {
        counts[request->reports[i]->status]++;
        if (!request->dry_run)
            SET(request->reports[i], id, ++*last_id);
    }
    /* Any failure undoes the whole transaction, so the statement needs no journal of its own. */
    db->rows = batch;
    if (!request->dry_run)
        db_run(db, "INSERT OR FAIL INTO report (" COLUMNS ") SELECT " COLUMNS " FROM submitted",
               DB_NONE);
    SET(response, expected, counts[CSI__V1__REPORT_STATUS__REPORT_STATUS_EXPECTED]);
    SET(response, unexpected, counts[CSI__V1__REPORT_STATUS__REPORT_STATUS_UNEXPECTED]);
    SET(response, unknown_ue, counts[CSI__V1__REPORT_STATUS__REPORT_STATUS_UNKNOWN_UE]);
    if (!request->dry_run)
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
    uint64_t end = scan->last - scan->cursor < STRETCH ? scan->last : scan->cursor + STRETCH;

    if (scan->cursor >= scan->last)
        return;

    sqlite3_stmt *row = db_query(
        db,
        "SELECT " COLUMNS " FROM report WHERE id > ? AND id <= ?"
        " AND (:cell IS NULL OR cell = :cell) AND (:rnti IS NULL OR rnti = :rnti)"
        " AND (:attachment IS NULL OR attachment = :attachment)"
        " AND (:process IS NULL OR process = :process) AND (:status IS NULL OR status = :status)"
        " AND (:from_time IS NULL OR time >= :from_time) AND (:to_time IS NULL OR time < :to_time)"
        " ORDER BY id",
        &(struct db_args){{scan->filter ? scan->filter : &all},
                          {DB_INT(scan->cursor), DB_INT(end)}});
    while (db_next(db, row)) {
        if (scan->reader && !api_identity_covers(scan->reader, sqlite3_column_int(row, 1)))
            continue;

        Csi__V1__Report *report = NEW(scan->arena, report);
        db_read(db, row, report, scan->arena);
        uint64_t id = report->id;
        if (!db->failed &&
            !scan->take(scan, report,
                        (unsigned)sqlite3_column_int(row, (int)TYPE(report)->n_fields))) {
            sqlite3_reset(row);
            end = id;
            break;
        }
    }
    scan->cursor = end;
}
