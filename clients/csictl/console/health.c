#include "csictl/console/health.h"

#include <inttypes.h>

#include "base/clock.h"
#include "format/duration.h"

enum {
    FEW = 10,      /* fewer reports or switches than this tell nothing */
    OVERLOAD = 3,  /* times the mean share of a cell's other beams */
    CQI_DECAY = 2, /* steps of the mean CQI */
    ONE_IN = 10,   /* so large a part of the reports may be missed, or unexpected */
};

Csictl__Flag *health_flag(struct arena *arena, const char *label, const char *text, bool severe)
{
    Csictl__Flag *flag = NEW_OWN(arena, flag);

    flag->label = (char *)label;
    flag->text = (char *)text;
    SET(flag, severe, severe);
    return flag;
}

#define FLAG(list, label, severe, ...) \
    (PUSH(arena, list, flags) = health_flag(arena, label, arena_format(arena, __VA_ARGS__), severe))

void health_check_reports(const Csi__V1__Stats *row, struct flag_list *list, struct arena *arena)
{
    uint64_t misfits = row->unexpected + row->unknown_ue;

    if (row->silent_ms >= SECOND / MILLISECOND) {
        struct buffer length = {0};

        duration_print(&length, (int64_t)row->silent_ms * MILLISECOND / SECOND * SECOND);
        FLAG(list, "silence", true, "%s silent for %s in all.",
             row->has_rnti ? "The UE was" : "UEs were", buffer_text(&length));
        buffer_free(&length);
    }
    if (row->ping_pongs >= FEW && 2 * row->ping_pongs > row->switches)
        FLAG(list, "ping-pong", false,
             "%" PRIu64 " of %" PRIu64 " switches went straight back to the previous beam.",
             row->ping_pongs, row->switches);
    if (row->missed >= FEW && ONE_IN * row->missed > row->expected + row->missed)
        FLAG(list, "missed reports", false,
             "%" PRIu64 " reports were missed, and %" PRIu64 " came.", row->missed, row->expected);
    if (misfits > 1 && ONE_IN * misfits > row->reports)
        FLAG(list, "unexpected reports", false,
             "%" PRIu64 " of %" PRIu64 " reports were not expected.", misfits, row->reports);
}

char *beam_label(bool has_csi_rs, uint32_t csi_rs, int cri, struct arena *arena)
{
    if (has_csi_rs)
        return arena_format(arena, "Beam %u", csi_rs);
    return cri == CSI_UNSET ? NULL : arena_format(arena, "CRI %d", cri);
}

static uint64_t beam_key(const Csi__V1__Stats *row)
{
    return (uint64_t)row->cell << 32 | (row->has_csi_rs ? row->csi_rs : 0x10000 + row->cri);
}

/* Maps beam_key() to the rows that have enough reports to tell their CQI. */
static void map_cqis(struct map *rows, const Csi__V1__GetStatsResponse *stats)
{
    for (size_t i = 0; stats && i < stats->n_rows; i++) {
        Csi__V1__Stats *row = stats->rows[i];

        if ((row->has_csi_rs || row->has_cri) && row->has_mean_cqi && row->expected >= FEW)
            map_put(rows, beam_key(row), row);
    }
}

/* Near the middle of the range, but at the edge of a long rollup where that is near too, so that
 * few rollups cover each half. */
static int64_t find_middle(struct time_span span, int64_t step)
{
    static const int64_t edges[] = {DAY, HOUR, 15 * MINUTE, MINUTE};
    int64_t middle = span.from + (span.to - span.from) / 2;

    for (int i = 0; i < CSI_COUNT(edges); i++)
        if (edges[i] > step && 3 * edges[i] <= span.to - span.from)
            return (middle + edges[i] / 2) / edges[i] * edges[i];
    return middle / step * step;
}

static void check_decay(struct question *question, Csi__V1__ReportFilter filter,
                        const struct beam_list *list)
{
    struct arena *arena = ARENA(question);
    int64_t step = (int64_t)question->asked.step_ms * MILLISECOND;
    int64_t middle = find_middle(question_span(question), step);
    Csi__V1__ReportFilter first = filter, second = filter;
    struct map before = {0}, after = {0};

    if (!time_span_holds(filter_span(&filter), middle))
        return;
    SET(&first, to_time, middle);
    SET(&second, from_time, middle);
    map_cqis(&before, question_stats(question, first, BY(CELL_BEAM), 0));
    map_cqis(&after, question_stats(question, second, BY(CELL_BEAM), 0));
    for (size_t i = 0; i < list->n_beams; i++) {
        Csictl__BeamRow *beam = list->beams[i];
        const Csi__V1__Stats *early = map_get(&before, beam_key(beam->stats));
        const Csi__V1__Stats *late = map_get(&after, beam_key(beam->stats));

        if (!early || !late)
            continue;
        SET(beam, cqi_change, late->mean_cqi - early->mean_cqi);
        if (beam->cqi_change <= -CQI_DECAY)
            FLAG(
                beam, "decaying beam", true,
                "%s had a mean CQI of %.1f in the first half of the range, and %.1f in the second.",
                beam->label, early->mean_cqi, late->mean_cqi);
    }
    map_free(&before);
    map_free(&after);
}

/* For the beams of one cell. */
static void check_use(struct question *question, Csictl__BeamRow *const *beams, size_t count)
{
    struct arena *arena = ARENA(question);
    uint64_t range_ms = question->asked.to_ms - question->asked.from_ms, reports = 0;

    for (size_t i = 0; i < count; i++)
        reports += beams[i]->stats->reports;
    for (size_t i = 0; reports >= FEW && i < count; i++) {
        const Csi__V1__Stats *row = beams[i]->stats;

        if (!row->reports && !row->time_ms)
            FLAG(beams[i], "unused beam", false, "%s served no UE.", beams[i]->label);
        else if (row->time_ms > range_ms &&
                 row->share * (double)(count - 1) > OVERLOAD * (1 - row->share))
            FLAG(beams[i], "overloaded beam", false,
                 "%s had %.0f%% of the UEs' time, as one of %zu beams.", beams[i]->label,
                 100 * row->share, count);
    }
}

bool health_list_beams(struct question *question, Csi__V1__ReportFilter filter,
                       struct beam_list *list)
{
    struct arena *arena = ARENA(question);
    const Csi__V1__GetStatsResponse *stats = question_stats(question, filter, BY(CELL_BEAM), 0);

    *list = (struct beam_list){0};
    for (size_t i = 0; stats && i < stats->n_rows; i++) {
        char *label = BEAM_LABEL(stats->rows[i], arena);

        if (!label)
            continue;

        Csictl__BeamRow *beam = PUSH(arena, list, beams) = NEW_OWN(arena, beam_row);
        beam->label = label;
        beam->stats = stats->rows[i];
    }
    if (list->n_beams)
        check_decay(question, filter, list);
    for (size_t first = 0, end = 0; first < list->n_beams; first = end) {
        while (end < list->n_beams &&
               list->beams[end]->stats->cell == list->beams[first]->stats->cell)
            end++;
        /* A beam may serve the UEs that the filter leaves out. */
        if (!question_sees_part(question) &&
            (!filter.has_cell || filter.cell == list->beams[first]->stats->cell))
            check_use(question, &list->beams[first], end - first);
    }
    return !question->run.status;
}
