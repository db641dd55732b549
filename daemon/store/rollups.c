#include "daemon/store/rollups.h"

#include "base/clock.h"
#include "daemon/store/stretches.h"
#include "reports/stats/rollup.h"

/* The space that a rollup takes in the file. Rows are rewritten as they grow, which leaves their
 * pages about two thirds full, and each has its share of the index and of its period's row. */
#define SPACE "(length(message) * 3 / 2 + 128)"

/* Rollups of minutes, in the order of their times. */
struct minutes {
    Csi__V1__Rollup **rollups;
    size_t count;
};

struct adding {
    struct db *db;
    struct sums *sums;
    const struct api_identity *reader; /* may be NULL */
    struct arena arena;
};

static bool add_packed(void *context, int cell, struct bytes packed)
{
    struct adding *adding = context;

    if (adding->reader && !api_identity_covers(adding->reader, cell))
        return true;

    const Csi__V1__Rollup *rollup = pb_unpack(TYPE(rollup), packed, &adding->arena);
    if (!rollup || !rollup_add(adding->sums, rollup))
        db_fail(adding->db, SQLITE_CORRUPT);
    arena_reset(&adding->arena);
    return !adding->sums->is_overfull;
}

void rollups_read(struct db *db, const struct period *period, struct cell_range cells,
                  bool (*take)(void *context, int cell, struct bytes packed), void *context)
{
    sqlite3_stmt *row =
        db_query(db,
                 "SELECT cell, message FROM rollup WHERE width = ? AND start = ?"
                 " AND cell BETWEEN ? AND ? ORDER BY cell",
                 DB_VALUES(DB_INT(period_levels[period->level].width), DB_INT(period->start),
                           DB_INT(cells.first), DB_INT(cells.last)));

    while (db_next(db, row) && take(context, sqlite3_column_int(row, 0), db_blob(row, 1)))
        continue;
    sqlite3_reset(row);
}

void rollups_add_period(struct db *db, const struct period *period,
                        const struct api_identity *reader, struct sums *sums)
{
    struct adding adding = {db, sums, .reader = reader};

    rollups_read(db, period, cell_range_of(sums->filter), add_packed, &adding);
    arena_free(&adding.arena);
}

/* Adds the stored rollup of each cell that `minutes` has. */
static void add_stored(struct db *db, const struct period *period, struct minutes minutes,
                       struct sums *sums)
{
    struct adding adding = {db, .sums = sums};
    struct map added = {0};

    for (size_t i = 0; i < minutes.count; i++) {
        uint32_t cell = minutes.rollups[i]->cell;

        if (!map_put(&added, cell, minutes.rollups[i]))
            rollups_read(db, period, (struct cell_range){cell, cell}, add_packed, &adding);
    }
    map_free(&added);
    arena_free(&adding.arena);
}

/* Returns by how much the rollups have grown. */
static int64_t write_rollup(struct db *db, const Csi__V1__Rollup *rollup, struct arena *arena)
{
    struct db_args args = {{rollup}, {DB_BLOB(pb_pack(rollup, arena))}};
    int64_t before = db_number(db,
                               "SELECT " SPACE " FROM rollup"
                               " WHERE width = :width AND start = :start_time AND cell = :cell",
                               &args);

    return db_number(db,
                     "INSERT INTO rollup VALUES (:width, :start_time, :cell, ?)"
                     " ON CONFLICT DO UPDATE SET message = excluded.message RETURNING " SPACE,
                     &args) -
           before;
}

static void count_bytes(struct db *db, int64_t growth)
{
    db_run(db, "UPDATE log SET rollup_bytes = rollup_bytes + ?", DB_VALUES(DB_INT(growth)));
}

static void save_rollups(struct db *db, const struct period *period, struct minutes minutes)
{
    struct sums sums = rollup_sums(period_levels[period->level].width);
    Csi__V1__Rollup **rollups;

    add_stored(db, period, minutes, &sums);
    for (size_t i = 0; i < minutes.count; i++)
        rollup_add(&sums, minutes.rollups[i]);

    size_t count = rollup_list(&sums, &rollups, &sums.arena);
    int64_t growth = 0;
    for (size_t i = 0; i < count; i++)
        growth += write_rollup(db, rollups[i], &sums.arena);
    count_bytes(db, growth);
    sums_free(&sums);
}

/* Returns whether the period is divided. */
static bool save_period(struct db *db, const struct period *period, struct minutes minutes,
                        const struct rollup_update *update)
{
    uint64_t first_id = update->last_id;

    for (size_t i = 0; i < minutes.count; i++) {
        const uint64_t *id = map_get(update->first_ids, (uint64_t)minutes.rollups[i]->start_time);

        if (id && *id < first_id)
            first_id = *id;
    }
    return db_number(db,
                     "INSERT INTO period VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE"
                     " SET last_id = excluded.last_id, updated = excluded.updated"
                     " RETURNING is_divided",
                     DB_VALUES(DB_INT(period_levels[period->level].width), DB_INT(period->start),
                               DB_INT(first_id), DB_INT(update->last_id), DB_INT(clock_wall()),
                               DB_INT(period->level + 1 < PERIOD_LEVELS)));
}

static void save_level(struct db *db, int level, struct minutes minutes,
                       const struct rollup_update *update)
{
    int64_t width = period_levels[level].width;

    for (size_t first = 0, end = 0; first < minutes.count; first = end) {
        struct period period = {minutes.rollups[first]->start_time / width * width, .level = level};

        while (end < minutes.count && minutes.rollups[end]->start_time < period.start + width)
            end++;

        struct minutes within = {minutes.rollups + first, end - first};
        save_rollups(db, &period, within);
        if (save_period(db, &period, within, update) && level + 1 < PERIOD_LEVELS)
            save_level(db, level + 1, within, update);
    }
}

void rollups_save(struct db *db, struct rollup_update update)
{
    struct minutes minutes;

    minutes.count = rollup_list(update.minutes, &minutes.rollups, &update.minutes->arena);
    save_level(db, 0, minutes, &update);
}

#define OVERLAPS "width = ?1 AND start > ?2 - ?1 AND start < ?3"

static struct db_args overlapping(int level, struct time_span span)
{
    return *DB_VALUES(DB_INT(period_levels[level].width), DB_INT(span.from), DB_INT(span.to));
}

static struct period_list list_periods(void *db, int level, struct time_span span,
                                       struct arena *arena)
{
    uint64_t first_id = reports_range(db).first;
    struct db_args args = overlapping(level, span);
    struct period_list list = {0};
    sqlite3_stmt *row = db_query(
        db, "SELECT start, is_divided, first_id FROM period WHERE " OVERLAPS " ORDER BY start",
        &args);

    while (db_next(db, row))
        PUSH(arena, &list, periods) =
            (struct period){sqlite3_column_int64(row, 0), level, sqlite3_column_int(row, 1),
                            .has_reports = db_id(row, 2) >= first_id};
    return list;
}

struct period_source rollups_periods(struct db *db)
{
    return (struct period_source){list_periods, db};
}

struct log_range rollups_find_ids(struct db *db, struct time_span times)
{
    struct log_range range = {INT64_MAX, 0};

    /* The shortest come first, so that a period that loses its parts meanwhile is not missed. */
    for (int level = PERIOD_LEVELS - 1; level >= 0; level--) {
        struct db_args args = overlapping(level, times);
        sqlite3_stmt *row = db_query(
            db, "SELECT first_id, last_id FROM period WHERE " OVERLAPS " AND NOT is_divided",
            &args);

        while (db_next(db, row)) {
            if (range.first > db_id(row, 0))
                range.first = db_id(row, 0);
            if (range.last < db_id(row, 1))
                range.last = db_id(row, 1);
        }
    }
    return range;
}

static int64_t count_within(struct db *db, const struct period *period)
{
    int64_t count = 0;

    for (int level = period->level + 1; level < PERIOD_LEVELS; level++) {
        struct db_args args = overlapping(level, period_span(period));

        count += db_number(db, "SELECT count(*) FROM period WHERE " OVERLAPS, &args);
    }
    return count;
}

void rollups_describe(struct db *db, int level, struct time_span span, size_t limit,
                      Csi__V1__RollupPage *page, struct arena *arena)
{
    struct db_args args = overlapping(level, span);
    sqlite3_stmt *row = db_query(
        db, "SELECT start, first_id, last_id FROM period WHERE " OVERLAPS " ORDER BY start", &args);

    while (page->n_parts < limit && db_next(db, row)) {
        struct period period = {sqlite3_column_int64(row, 0), .level = level};
        Csi__V1__Period *part = ADD(arena, page, parts, period);

        SET(part, start_time, period.start);
        SET(part, width, period_levels[level].width);
        SET(part, first_id, db_id(row, 1));
        SET(part, last_id, db_id(row, 2));
        SET(part, periods_within, count_within(db, &period));
    }
    sqlite3_reset(row);
}

struct log_range rollups_summed_ids(struct db *db)
{
    uint64_t indexed_id = stretches_last_id(db);
    uint64_t forgotten_id = (uint64_t)db_number(db, "SELECT forgotten_id FROM log", DB_NONE);
    uint64_t first_id = (uint64_t)db_number(db, "SELECT min(first_id) FROM period WHERE width = ?",
                                            DB_VALUES(DB_INT(period_levels[0].width)));

    if (!first_id)
        first_id = indexed_id + 1;
    return (struct log_range){first_id > forgotten_id ? first_id : forgotten_id + 1, indexed_id};
}

int64_t rollups_bytes(struct db *db)
{
    return db_number(db, "SELECT rollup_bytes FROM log", DB_NONE);
}

void rollups_delete(struct db *db, int level, struct time_span span)
{
    struct db_args args = overlapping(level, span);

    if (level == 0)
        db_run(db,
               "UPDATE log SET forgotten_id = max(forgotten_id,"
               " (SELECT coalesce(max(last_id), 0) FROM period WHERE " OVERLAPS "))",
               &args);
    count_bytes(db, -db_number(db, "SELECT sum(" SPACE ") FROM rollup WHERE " OVERLAPS, &args));
    db_run(db, "DELETE FROM rollup WHERE " OVERLAPS, &args);
    db_run(db, "DELETE FROM period WHERE " OVERLAPS, &args);
}
