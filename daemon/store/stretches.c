#include "daemon/store/stretches.h"

#include "daemon/store/rollups.h"
#include "daemon/store/series.h"

void stretches_save_block(struct db *db, const struct stretch *stretch, int cell,
                          struct bytes samples)
{
    db_run(db, "INSERT INTO block VALUES (?, ?, ?)",
           DB_VALUES(DB_INT(stretch->ids.last), DB_INT(cell), DB_BLOB(samples)));
}

/* What indexing the reports of format 1 has added to the file is counted apart, so that an upgrade
 * does not make retention delete reports. */
void stretches_save(struct db *db, const struct stretch *stretch, int64_t bytes)
{
    if (stretch->ids.first > (uint64_t)db_number(db, "SELECT migrated_id FROM log", DB_NONE))
        bytes = 0;
    db_run(db, "INSERT INTO stretch VALUES (?, ?, ?, ?, ?, ?)",
           DB_VALUES(DB_INT(stretch->ids.last), DB_INT(stretch->ids.first),
                     DB_INT(stretch->times.from), DB_INT(stretch->times.to - 1),
                     DB_INT(stretch->columns), DB_INT(bytes)));
    db_run(db, "UPDATE log SET indexed_id = ?, migration_bytes = migration_bytes + ?",
           DB_VALUES(DB_INT(stretch->ids.last), DB_INT(bytes)));
}

void stretches_delete(struct db *db, uint64_t last_id)
{
    const struct db_args *last = DB_VALUES(DB_INT(last_id));

    db_run(db,
           "UPDATE log SET migration_bytes = migration_bytes -"
           " (SELECT coalesce(sum(migration_bytes), 0) FROM stretch WHERE last_id <= ?)",
           last);
    db_run(db, "DELETE FROM stretch WHERE last_id <= ?", last);
    db_run(db, "DELETE FROM block WHERE stretch <= ?", last);
}

/* Release 0.1 may have deleted reports before any was indexed. */
uint64_t stretches_last_id(struct db *db)
{
    uint64_t indexed_id = (uint64_t)db_number(db, "SELECT indexed_id FROM log", DB_NONE);
    uint64_t deleted_id = reports_range(db).first - 1;

    return indexed_id > deleted_id ? indexed_id : deleted_id;
}

static void skip_to(struct stretch_search *search, uint64_t first_id)
{
    if (search->cursor + 1 < first_id)
        search->cursor = first_id - 1;
}

/* The periods of the rollups know which ids their times lie between. */
static void narrow_by_time(struct db *db, struct stretch_search *search)
{
    if (search->times.from <= 0 && search->times.to > REPORT_LAST_TIME)
        return;

    struct log_range range = rollups_find_ids(db, search->times);
    skip_to(search, range.first);
    if (search->last > range.last)
        search->last = range.last;
}

/* Moves on to the next ids at which the filter's UE has reports. Returns false if there are none.
 */
static bool narrow_by_ue(struct db *db, struct stretch_search *search)
{
    struct log_range range = {0, search->last};

    if (filter_names_ue(search->filter) &&
        !series_find_next(db, search->filter, search->cursor, &range))
        return false;
    skip_to(search, range.first);
    search->series_end = range.last < search->last ? range.last : search->last;
    return true;
}

static bool find_stretch(struct db *db, const struct stretch_search *search,
                         struct stretch *stretch)
{
    sqlite3_stmt *row = db_query(
        db,
        "SELECT first_id, last_id, first_time, last_time, columns FROM stretch WHERE last_id > ?"
        " AND last_id <= ? AND last_time >= ? AND first_time < ? ORDER BY last_id LIMIT 1",
        DB_VALUES(DB_INT(search->cursor), DB_INT(search->series_end), DB_INT(search->times.from),
                  DB_INT(search->times.to)));

    if (!db_next(db, row))
        return false;
    *stretch = (struct stretch){{db_id(row, 0), db_id(row, 1)},
                                {sqlite3_column_int64(row, 2), sqlite3_column_int64(row, 3) + 1},
                                db_id(row, 4) & REPORT_ALL_COLUMNS};
    sqlite3_reset(row);
    return true;
}

bool stretches_next(struct db *db, struct stretch_search *search, struct stretch *stretch)
{
    if (!search->has_begun)
        narrow_by_time(db, search);
    search->has_begun = true;
    while (search->cursor < search->last && !db->failed) {
        if (search->cursor >= search->series_end && !narrow_by_ue(db, search))
            break;
        if (find_stretch(db, search, stretch)) {
            search->cursor = stretch->ids.last;
            return true;
        }
        skip_to(search, search->series_end + 1);
    }
    return false;
}

void stretches_read(struct db *db, const struct stretch_search *search,
                    const struct stretch *stretch,
                    bool (*take)(void *context, struct block_reader block), void *context)
{
    struct cell_range cells = cell_range_of(search->filter);
    sqlite3_stmt *row =
        db_query(db, "SELECT cell, samples FROM block WHERE stretch = ? AND cell BETWEEN ? AND ?",
                 DB_VALUES(DB_INT(stretch->ids.last), DB_INT(cells.first), DB_INT(cells.last)));

    while (db_next(db, row)) {
        int cell = sqlite3_column_int(row, 0);

        if (search->reader && !api_identity_covers(search->reader, cell))
            continue;
        if (!take(context, block_open(cell, db_blob(row, 1))))
            db_fail(db, SQLITE_CORRUPT);
    }
}
