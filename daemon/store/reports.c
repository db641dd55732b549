#include "daemon/store/reports.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"

enum { STRETCH = 20000 };

/* The fields of Report in their order, but for the last two. */
#define COLUMNS(_)                                                                               \
    _ "time," _ "cell," _ "rnti," _ "sfn," _ "subframe," _ "tti," _ "attachment," _ "process," _ \
      "cri," _ "rank," _ "pmi," _ "cqi," _ "cqi1," _ "bits," _ "status," _ "pti," _              \
      "spatial_diff," _ "i1," _ "i1_2," _ "subband," _ "subband_diffs," _ "subband_diffs1," _    \
      "subband_pmis," _ "selected_subbands," _ "serving_cell," _ "subframe_set," _ "periodic," _ \
      "on_pusch," _ "assumed_cri," _ "assumed_rank," _ "assumed_pti," _ "content," _ "type," _   \
      "detail"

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
    uint32_t counts[3] = {0};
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
    struct db_args row = {0};
    for (size_t i = 0; i < request->n_reports; i++) {
        Csi__V1__Report *report = request->reports[i];

        counts[report->status]++;
        if (request->dry_run)
            continue;
        SET(report, id, ++*last_id);
        row.messages[0] = report;
        row.values[0] = (struct db_value)DB_INT_IF(batch->feeds[i], batch->feeds[i]);
        db_run(db,
               "INSERT INTO report (" COLUMNS("") ", id, missed, feeds) VALUES (" COLUMNS(
                   ":") ", :id, :missed, ?)",
               &row);
    }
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

bool reports_name_log(struct db *db, Csi__V1__LogOrigin *origin, struct arena *arena,
                      struct csi_error *why)
{
    if (db_number(db, "SELECT name IS NULL FROM log", DB_NONE))
        db_run(db, "UPDATE log SET name = lower(hex(randomblob(8)))", DB_NONE);
    for (sqlite3_stmt *row = db_query(db, "SELECT name, parent, parent_last_id FROM log", DB_NONE);
         db_next(db, row);)
        db_read(db, row, origin, arena);
    return db_check(db, why);
}

void reports_scan(struct db *db, struct log_scan *scan)
{
    static const Csi__V1__ReportFilter all = CSI__V1__REPORT_FILTER__INIT;
    uint64_t end = scan->last - scan->cursor < STRETCH ? scan->last : scan->cursor + STRETCH;

    if (scan->cursor >= scan->last)
        return;

    sqlite3_stmt *row =
        db_query(db,
                 "SELECT " COLUMNS(
                     "") ", id, missed, feeds FROM report WHERE id > ? AND id <= ?"
                         " AND (:cell IS NULL OR cell = :cell) AND (:rnti IS NULL OR rnti = :rnti)"
                         " AND (:attachment IS NULL OR attachment = :attachment)"
                         " AND (:process IS NULL OR process = :process) AND (:status IS NULL OR "
                         "status = :status)"
                         " AND (:from_time IS NULL OR time >= :from_time) AND (:to_time IS NULL OR "
                         "time < :to_time)"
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
