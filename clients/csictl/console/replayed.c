/* Collects a replay. */
#include "api/compare.h"
#include "base/clock.h"
#include "csictl/console/replayed_state.h"
#include "csictl/console/time_range.h"
#include "reports/message.h"
#include "site/describe.h"

enum { MAX_MEBIBYTES = 1024 };
#define AROUND_A_FINDING (250 * MILLISECOND)

void replayed_free(struct replayed *replayed)
{
    if (!replayed)
        return;
    map_for_each (struct replayed_cell, cell, &replayed->cells)
        buffer_free(&cell->packed);
    map_for_each (struct replayed_ue, ue, &replayed->ues)
        buffer_free(&ue->reports);
    for (size_t i = 0; i < replayed->n_series; i++)
        buffer_free(&replayed->series[i]->samples.packed);
    map_free(&replayed->cells);
    map_free(&replayed->ues);
    key_index_free(&replayed->series_index);
    arena_free(&replayed->scratch);
    arena_free(&replayed->arena);
    free(replayed);
}

static struct replayed_ue *make_ue(struct replayed *replayed, uint32_t cell, uint32_t rnti,
                                   uint64_t tti)
{
    struct replayed_ue *ue = map_get(&replayed->ues, ue_key(cell, rnti));

    if (!ue) {
        ue = arena_alloc(&replayed->arena, sizeof *ue);
        *ue = (struct replayed_ue){cell, rnti, .first_tti = tti};
        map_put(&replayed->ues, ue_key(cell, rnti), ue);
    }
    return ue;
}

static void check_size(struct replayed *replayed)
{
    if (replayed->report_bytes + replayed->arena.size > (size_t)MAX_MEBIBYTES << 20 &&
        !replayed->run->status)
        run_fail(replayed->run, EXIT_REFUSED,
                 "the console keeps a replay in memory, and this one takes over %d MiB. Put it in "
                 "a daemon's log with `replay --store`, and open the console on the daemon.",
                 MAX_MEBIBYTES);
}

static void add_sample(struct replayed *replayed, const struct report *report)
{
    struct series_key key = series_key_of(report);
    struct series *series = key_index_find(&replayed->series_index, &key, sizeof key);

    if (!series) {
        series = PUSH(&replayed->arena, replayed, series) =
            arena_alloc(&replayed->arena, sizeof *series);
        series->key = key;
        series->track = track_empty;
        key_index_add(&replayed->series_index, &series->link, sizeof key);
    }

    struct sample sample = sample_take(&series->track, report);
    run_add(&series->samples, (struct block_origin){0}, &sample);
}

static int64_t time_by(const struct moment *known, int64_t tti)
{
    return known->time + (tti - known->tti) * MILLISECOND;
}

static void take_report(void *context, const Csi__V1__Report *given)
{
    struct replayed *replayed = context;
    Csi__V1__Report message = *given;
    int64_t tti = (int64_t)message.tti;

    SET(&message, id, ++replayed->n_reports);
    if (!message.has_time)
        SET(&message, time, tti * MILLISECOND);
    if (!replayed->n_moments || llabs(time_by(&replayed->moments[replayed->n_moments - 1], tti) -
                                      message.time) >= MILLISECOND)
        PUSH(&replayed->arena, replayed, moments) = (struct moment){tti, message.time};
    add_sample(replayed, REPORT_OF(&message));

    struct buffer *reports = &make_ue(replayed, message.cell, message.rnti, message.tti)->reports;
    struct bytes packed = pb_pack(&message, &replayed->scratch);
    uint8_t prefix[PB_MAX_LENGTH_PREFIX];
    buffer_add(reports, prefix,
               (size_t)(pb_put_length(prefix, REPORTS_FIELD, packed.size) - prefix));
    buffer_add(reports, packed.data, packed.size);
    replayed->report_bytes += packed.size;
    arena_reset(&replayed->scratch);
    check_size(replayed);
}

static void take_cell(void *context, const Csi__V1__Cell *message)
{
    struct replayed *replayed = context;
    struct replayed_cell *cell = map_get(&replayed->cells, message->id);
    struct bytes packed = pb_pack(message, &replayed->scratch);

    if (!cell) {
        cell = arena_alloc(&replayed->arena, sizeof *cell);
        map_put(&replayed->cells, message->id, cell);
    }
    cell->packed.size = 0;
    buffer_add(&cell->packed, packed.data, packed.size);
    arena_reset(&replayed->scratch);
}

/* A marker holds its tti in `time_ms`, until replayed_finish() knows the times. */
static void take_version(void *context, const struct replay_ue *from)
{
    struct replayed *replayed = context;
    const struct replay_version *version = from->version;
    struct arena *arena = &replayed->arena;
    struct replayed_ue *ue =
        make_ue(replayed, (uint32_t)from->cell, from->rnti ? (uint32_t)from->rnti : REPLAY_ANY_RNTI,
                version->first);
    struct replayed_cell *cell = map_get(&replayed->cells, ue->cell);
    const Csi__V1__UeState *before = ue->state;
    Csictl__Marker *marker = PUSH(arena, ue, markers) = NEW_OWN(arena, marker);
    struct api_changes changes = {.arena = arena};

    ue->state = version->compiled ? site_describe_ue(version->compiled, false, arena) : NULL;
    if (ue->state)
        ue->state->attachment = from->attachment;
    if (cell && !version->earlier)
        cell->n_ues++;
    if (version->earlier && before && ue->state)
        api_compare(&changes, before->ue, ue->state->ue);
    SET(marker, time_ms, version->first);
    marker->title =
        arena_format(arena, "%s in tti %llu", version->earlier ? "Reconfiguration" : "Setup",
                     (unsigned long long)version->first);
    marker->changes = changes.items;
    marker->n_changes = changes.n_items;
    marker->note = ue->state ? NULL : "csid cannot follow this configuration; see the findings.";
    check_size(replayed);
}

struct replayed *replayed_new(struct replay *replay)
{
    struct replayed *replayed = must_alloc(sizeof *replayed);

    replayed->run = replay->run;
    replay->listener = (struct replay_listener){take_report, take_cell, take_version, replayed};
    return replayed;
}

static int compare_moments(const void *first, const void *second)
{
    const struct moment *a = first, *b = second;

    return (a->tti > b->tti) - (a->tti < b->tti);
}

/* By the latest known moment that is not after `tti`, or else by the first. */
static int64_t time_of_tti(const struct replayed *replayed, uint64_t tti)
{
    size_t low = 0, high = replayed->n_moments;

    if (!high)
        return (int64_t)tti * MILLISECOND;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;

        if (replayed->moments[middle].tti <= (int64_t)tti)
            low = middle;
        else
            high = middle;
    }

    int64_t time = time_by(&replayed->moments[low], (int64_t)tti);
    return time > 0 ? time : 0;
}

/* A finding names no cell. Of the UEs with its RNTI, it is about the last to begin before `tti`. */
static const struct replayed_ue *find_ue(const struct replayed *replayed, uint32_t rnti,
                                         uint64_t tti)
{
    const struct replayed_ue *best = NULL;

    map_for_each (const struct replayed_ue, ue, &replayed->ues)
        if (ue->rnti == rnti && (!best || best->first_tti > tti ||
                                 (ue->first_tti <= tti && ue->first_tti > best->first_tti)))
            best = ue;
    return best;
}

static Csictl__PlacedFinding *place_finding(struct replayed *replayed,
                                            Csictl__ReplayFinding *finding)
{
    struct arena *arena = &replayed->arena;
    Csictl__PlacedFinding *placed = NEW_OWN(arena, placed_finding);

    placed->finding = finding;
    for (size_t i = 0; i < finding->n_first_ttis; i++) {
        uint32_t rnti = finding->first_rntis[i] ? finding->first_rntis[i] : REPLAY_ANY_RNTI;
        const struct replayed_ue *ue = find_ue(replayed, rnti, finding->first_ttis[i]);
        int64_t time = time_of_tti(replayed, finding->first_ttis[i]);

        if (!ue)
            continue;

        Csictl__Place *place = PUSH(arena, placed, places) = NEW_OWN(arena, place);
        SET(place, cell, ue->cell);
        SET(place, rnti, ue->rnti);
        SET(place, tti, finding->first_ttis[i]);
        SET(place, time_ms, time / MILLISECOND);
        place->range = range_around(
            (struct time_span){time - AROUND_A_FINDING, time + AROUND_A_FINDING}, arena);
    }
    return placed;
}

static const char *title_of(const Csictl__ReplayFlags *flags)
{
    const char *path = flags->source ? flags->source->file : NULL;

    if (!path)
        path = flags->log ? flags->log : flags->site;
    if (!path || !strcmp(path, "-"))
        return "Replay";
    return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

struct console replayed_finish(struct replayed *replayed, const struct replay *replay)
{
    struct arena *arena = &replayed->arena;
    struct finding_list list = findings_list(replay->findings, arena);

    if (replayed->n_moments)
        qsort(replayed->moments, replayed->n_moments, sizeof *replayed->moments, compare_moments);
    map_for_each (struct replayed_ue, ue, &replayed->ues)
        for (size_t i = 0; i < ue->n_markers; i++)
            SET(ue->markers[i], time_ms,
                time_of_tti(replayed, ue->markers[i]->time_ms) / MILLISECOND);
    for (size_t i = 0; i < replayed->n_series; i++) {
        struct series *series = replayed->series[i];
        struct buffer block = {0};

        block_add_origin(&block, (struct block_origin){0});
        block_add_run(&block, &series->key, buffer_bytes(&series->samples.packed));
        buffer_free(&series->samples.packed);
        series->samples.packed = block;
    }
    replayed->findings = NEW_OWN(arena, findings_view);
    replayed->findings->summary = (char *)replay_sum_up(replay);
    for (size_t i = 0; i < list.n_items; i++)
        PUSH(arena, replayed->findings, findings) = place_finding(replayed, list.items[i]);
    return (struct console){title_of(replay->flags), .replayed = replayed};
}
