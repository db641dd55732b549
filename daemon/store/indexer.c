#include "daemon/store/indexer.h"

#include "base/clock.h"
#include "daemon/store/rollups.h"
#include "daemon/store/series.h"
#include "reports/stats/rollup.h"

/* Every question reads the reports that are not indexed yet, so short stretches answer sooner. But
 * saving a stretch rewrites a row for each of its series, and four for each of its cells. */
enum {
    MIN_REPORTS = 20000,
    REPORTS_FOR_SERIES = 30,
    REPORTS_FOR_CELL = 2000,
    BACKLOG_REPORTS = 200000, /* in a stretch that is read back from the log */
    MAX_REPORTS = 1000000,
    MAX_EXTRA_ROLLUPS = 4096, /* for reports whose times are far apart */
    STEP_REPORTS = 20000,     /* are read back between two batches */
    SERIES_BYTES = 80,        /* of a row in the file */
    SWEEP_PAUSE_FACTOR = 100, /* to the time that a sweep took */
};

#define MAX_SAVE_INTERVAL (10 * SECOND)
#define IDLE_TIME (SECOND / 2)

struct open_series {
    struct key_link link;
    struct series_key key;
    struct track track;
    struct run_writer run;
    struct time_span minute; /* one that this stretch has noted for its cell */
    bool is_new;             /* it was not in the stretch before */
};

static uint64_t count_gathered(const struct indexer *indexer)
{
    return indexer->stretch.ids.last + 1 - indexer->stretch.ids.first;
}

static bool is_full(const struct indexer *indexer)
{
    return count_gathered(indexer) >= MAX_REPORTS ||
           indexer->cell_minutes.count >= 2 * indexer->cells.count + MAX_EXTRA_ROLLUPS;
}

/* Begins an empty stretch after `last_id`. The series that were active stay in memory if
 * `keeps_tracks`, since most will go on. */
static void begin_stretch(struct indexer *indexer, uint64_t last_id, bool keeps_tracks)
{
    size_t kept = 0;

    key_index_free(&indexer->series_by_key);
    for (size_t i = 0; i < indexer->n_series; i++) {
        struct open_series *series = indexer->series[i];

        if (keeps_tracks && series->run.packed.size) {
            series->run.packed.size = 0;
            series->is_new = false;
            series->minute = (struct time_span){0};
            key_index_add(&indexer->series_by_key, &series->link, sizeof series->key);
            indexer->series[kept++] = series;
        } else {
            buffer_free(&series->run.packed);
            free(series);
        }
    }
    indexer->n_series = kept;
    indexer->n_active = 0;
    map_free(&indexer->cells);
    map_free(&indexer->cell_minutes);
    map_free(&indexer->first_ids);
    arena_free(&indexer->arena);
    indexer->stretch = (struct stretch){{last_id + 1, last_id}, {INT64_MAX, 0}, .columns = 0};
}

void indexer_open(struct indexer *indexer, struct db *db)
{
    indexer->db = db;
    indexer->indexed_id = stretches_last_id(db);
    indexer->seen_last_id = reports_range(db).last;
    indexer->save_time = clock_steady();
    begin_stretch(indexer, indexer->indexed_id, false);
}

void indexer_free(struct indexer *indexer)
{
    begin_stretch(indexer, 0, false);
    free(indexer->series);
}

static struct open_series *open_series(struct indexer *indexer, const struct report *report)
{
    struct series_key key = series_key_of(report);
    struct open_series *series = key_index_find(&indexer->series_by_key, &key, sizeof key);

    if (!series) {
        struct track_source saved = series_tracks(indexer->db);

        series = APPEND(indexer->series, indexer->n_series) = must_alloc(sizeof *series);
        series->key = key;
        series->track = track_load(&saved, &key);
        series->is_new = true;
        key_index_add(&indexer->series_by_key, &series->link, sizeof key);
    }
    if (!series->run.packed.size) {
        indexer->n_active++;
        map_put(&indexer->cells, (uint64_t)key.cell, indexer);
    }
    return series;
}

/* Notes the times at which a sample counts. */
static void note_times(struct indexer *indexer, struct open_series *series,
                       const struct sample *sample)
{
    struct time_span *times = &indexer->stretch.times;
    int64_t first_time = sample_first_time(sample);

    if (times->from > first_time)
        times->from = first_time;
    if (times->to <= sample->time)
        times->to = sample->time + 1;
    if (first_time >= series->minute.from && sample->time < series->minute.to)
        return;
    for (int64_t start = first_time / MINUTE * MINUTE; start <= sample->time; start += MINUTE) {
        if (!map_get(&indexer->first_ids, (uint64_t)start))
            map_put(&indexer->first_ids, (uint64_t)start,
                    arena_copy(&indexer->arena, &sample->id, sizeof sample->id));
        map_put(&indexer->cell_minutes,
                (uint64_t)(start / MINUTE) << 32 | (uint32_t)series->key.cell, indexer);
        series->minute = (struct time_span){start, start + MINUTE};
    }
}

static void gather(struct indexer *indexer, const struct report *report)
{
    struct open_series *series = open_series(indexer, report);
    struct sample sample = sample_take(&series->track, report);

    if (!count_gathered(indexer))
        indexer->origin = (struct block_origin){report->id, report->time};
    run_add(&series->run, indexer->origin, &sample);
    note_times(indexer, series, &sample);
    indexer->stretch.ids.last = (uint64_t)report->id;
}

/* Takes the database's error, if it has one. Then a track may be wrong, so all is gathered anew. */
static bool check_gathered(struct indexer *indexer, struct csi_error *why)
{
    if (db_check(indexer->db, why))
        return true;
    begin_stretch(indexer, indexer->indexed_id, false);
    return false;
}

void indexer_gather(struct indexer *indexer, const struct report_batch *batch)
{
    struct csi_error ignored;

    if (!batch->n_reports || (uint64_t)batch->reports[0]->id != indexer->stretch.ids.last + 1)
        return;
    indexer->stretch.columns |= batch->columns;
    for (size_t i = 0; i < batch->n_reports && !is_full(indexer); i++)
        gather(indexer, batch->reports[i]);
    check_gathered(indexer, &ignored);
}

struct backlog {
    struct log_scan scan;
    struct indexer *indexer;
};

static bool gather_stored(struct log_scan *scan, const struct report *report)
{
    struct indexer *indexer = container_of(scan, struct backlog, scan)->indexer;

    indexer->stretch.columns |= report_filled_columns(report);
    gather(indexer, report);
    return !is_full(indexer);
}

/* Reads reports back from the log, up to `last_id` or until the stretch is full. */
static bool read_back(struct indexer *indexer, uint64_t last_id, struct csi_error *why)
{
    struct backlog backlog = {
        {.cursor = indexer->stretch.ids.last, .last = last_id, .take = gather_stored}, indexer};

    while (backlog.scan.cursor < last_id && !is_full(indexer) && !indexer->db->failed)
        reports_scan(indexer->db, &backlog.scan);
    indexer->stretch.ids.last = backlog.scan.cursor;
    return check_gathered(indexer, why);
}

static int compare_series(const void *a, const void *b)
{
    return series_keys_compare(&(*(struct open_series *const *)a)->key,
                               &(*(struct open_series *const *)b)->key);
}

/* Saves the series of one cell from `*next` on, and adds their samples to `minutes`. Returns about
 * how much the file has grown. */
static int64_t save_cell(struct indexer *indexer, size_t *next, struct sums *minutes)
{
    int cell = indexer->series[*next]->key.cell;
    struct buffer block = {0};
    size_t bytes = 0;

    block_add_origin(&block, indexer->origin);
    for (; *next < indexer->n_series && indexer->series[*next]->key.cell == cell; ++*next) {
        const struct open_series *series = indexer->series[*next];

        if (!series->run.packed.size)
            continue;
        block_add_run(&block, &series->key, buffer_bytes(&series->run.packed));
        series_save(indexer->db, &series->key, indexer->stretch.ids, &series->track);
        bytes += series->is_new ? SERIES_BYTES : 0;
    }
    if (map_get(&indexer->cells, (uint64_t)cell)) {
        stretches_save_block(indexer->db, &indexer->stretch, cell, buffer_bytes(&block));
        sums_add_block(minutes, block_open(cell, buffer_bytes(&block)), indexer->stretch.times, 0);
        bytes += block.size + block.size / 4;
    }
    buffer_free(&block);
    return (int64_t)bytes;
}

bool indexer_save(struct indexer *indexer, struct csi_error *why)
{
    if (!count_gathered(indexer))
        return true;

    struct sums minutes = rollup_sums(MINUTE);
    if (indexer->n_series)
        qsort(indexer->series, indexer->n_series, sizeof *indexer->series, compare_series);
    db_begin(indexer->db);

    int64_t bytes = -rollups_bytes(indexer->db);
    for (size_t next = 0; next < indexer->n_series;)
        bytes += save_cell(indexer, &next, &minutes);
    rollups_save(indexer->db,
                 (struct rollup_update){&minutes, &indexer->first_ids, indexer->stretch.ids.last});
    stretches_save(indexer->db, &indexer->stretch, bytes + rollups_bytes(indexer->db));
    sums_free(&minutes);

    bool saved = db_commit(indexer->db, why);
    if (saved)
        indexer->indexed_id = indexer->stretch.ids.last;
    indexer->save_time = clock_steady();
    begin_stretch(indexer, indexer->indexed_id, saved);
    return saved;
}

static bool is_due(const struct indexer *indexer, struct log_range log)
{
    uint64_t count = count_gathered(indexer);
    int64_t now = clock_steady();

    if (is_full(indexer) || now - indexer->save_time >= MAX_SAVE_INTERVAL)
        return true;
    if (indexer->stretch.ids.last < log.last)
        return count >= BACKLOG_REPORTS;
    return now - indexer->arrival_time >= IDLE_TIME ||
           (count >= MIN_REPORTS && count >= REPORTS_FOR_SERIES * (uint64_t)indexer->n_active &&
            count >= REPORTS_FOR_CELL * (uint64_t)indexer->cells.count);
}

/* Forgets the series whose reports retention has deleted, in a hundredth of the writer's time. */
static bool sweep(struct indexer *indexer, uint64_t first_id, struct csi_error *why)
{
    int64_t start = clock_steady();

    if (first_id == 1 || first_id == indexer->swept_id || start < indexer->next_sweep_time)
        return true;
    db_begin(indexer->db);
    series_delete_before(indexer->db, first_id);
    if (!db_commit(indexer->db, why))
        return false;
    indexer->swept_id = first_id;
    indexer->next_sweep_time = clock_steady() + SWEEP_PAUSE_FACTOR * (clock_steady() - start);
    return true;
}

bool indexer_step(struct indexer *indexer, struct log_range log, uint64_t needed_id,
                  bool *unfinished, struct csi_error *why)
{
    /* A step reads more than has arrived since the last, so the indexer always catches up. */
    uint64_t arrived = log.last - indexer->seen_last_id;
    uint64_t goal = indexer->stretch.ids.last + arrived + STEP_REPORTS;

    indexer->seen_last_id = log.last;
    if (arrived)
        indexer->arrival_time = clock_steady();
    if (!read_back(indexer, goal < log.last ? goal : log.last, why))
        return false;

    bool is_needed = needed_id > indexer->indexed_id && needed_id <= indexer->stretch.ids.last;
    if ((is_needed || is_due(indexer, log)) && !indexer_save(indexer, why))
        return false;
    *unfinished |= indexer->stretch.ids.last < log.last;
    return sweep(indexer, log.first, why);
}
