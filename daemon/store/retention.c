#include "daemon/store/retention.h"

#include <inttypes.h>
#include <sys/statvfs.h>

#include "base/clock.h"

enum { STEP_REPORTS = 50000, STEP_BATCHES = 5000, FEW_PAGES = 64 };

static int64_t pages(struct db *db, const char *pragma)
{
    return db_number(db, pragma, DB_NONE);
}

int64_t retention_bytes(struct db *db)
{
    return pages(db, "PRAGMA page_count") * pages(db, "PRAGMA page_size");
}

bool retention_check_room(const struct retention *limits, const struct db *db, int64_t bytes,
                          struct csi_error *why)
{
    struct statvfs disk;

    if (fstatvfs(db->lock, &disk) || !disk.f_blocks)
        return true;

    int64_t free_bytes = (int64_t)(disk.f_bavail * disk.f_frsize);
    return free_bytes >= limits->keep_free + bytes ||
           csi_fail(why, CSI_EXHAUSTED, "",
                    "the disk of the %s database has %" PRId64 " MiB free, and needs %" PRId64
                    " MiB with keep_free. Make room, or lower that or max_log_size.",
                    db->format->name, free_bytes >> 20, (limits->keep_free + bytes) >> 20);
}

/* How many reports have to go. It aims a little below the limit, so as not to cut after every
 * batch. */
static int64_t surplus(const struct retention *limits, struct db *db)
{
    int64_t used =
        retention_bytes(db) - pages(db, "PRAGMA freelist_count") * pages(db, "PRAGMA page_size");
    struct log_range log = reports_range(db);

    if (!limits->max_bytes || used <= limits->max_bytes)
        return 0;
    return 1 + (int64_t)((double)(log.last + 1 - log.first) *
                         (1 - 0.99 * (double)limits->max_bytes / (double)used));
}

struct cut retention_find_cut(const struct retention *limits, struct db *db)
{
    int64_t too_many = surplus(limits, db), taken = 0;
    int64_t too_old = limits->max_age ? clock_wall() - limits->max_age : 0;
    struct cut cut = {0};
    sqlite3_stmt *row = db_query(db,
                                 "SELECT number, time, first_id, expected + unexpected + unknown_ue"
                                 " FROM batch ORDER BY number LIMIT ?",
                                 DB_VALUES(DB_INT(STEP_BATCHES)));

    while (taken < STEP_REPORTS && db_next(db, row) &&
           (taken < too_many || sqlite3_column_int64(row, 1) < too_old)) {
        taken += sqlite3_column_int64(row, 3);
        cut = (struct cut){
            sqlite3_column_int64(row, 0),
            (uint64_t)(sqlite3_column_int64(row, 2) + sqlite3_column_int64(row, 3) - 1)};
    }
    sqlite3_reset(row);
    return cut;
}

bool retention_cut(struct db *db, struct cut cut, struct csi_error *why)
{
    db_begin(db);
    db_run(db, "DELETE FROM report WHERE id <= ?", DB_VALUES(DB_INT(cut.last_id)));
    db_run(db, "DELETE FROM batch WHERE number <= ?", DB_VALUES(DB_INT(cut.last_batch)));
    return db_commit(db, why);
}

/* Moving pages costs writes, and a log that goes on growing will use a few free ones anyway. */
bool retention_shrink(const struct retention *limits, struct db *db)
{
    int64_t unused = pages(db, "PRAGMA freelist_count");
    bool too_large = limits->max_bytes && retention_bytes(db) > limits->max_bytes;

    if (!unused || db->halt ||
        (!too_large && unused < FEW_PAGES + pages(db, "PRAGMA page_count") / 16))
        return false;
    db_run(db, "PRAGMA incremental_vacuum(1024)", DB_NONE);
    db_checkpoint(db);
    return pages(db, "PRAGMA freelist_count") < unused && !db->failed;
}
