#include "csictl/console/trend.h"

#include <math.h>

#include "base/clock.h"
#include "csictl/console/health.h"

Csictl__Line *line_named(struct line_list *list, const char *label, struct arena *arena)
{
    for (size_t i = 0; i < list->n_lines; i++)
        if (!strcmp(list->lines[i]->label, label))
            return list->lines[i];

    Csictl__Line *line = PUSH(arena, list, lines) = NEW_OWN(arena, line);
    line->label = (char *)label;
    return line;
}

void line_add(struct question *question, Csictl__Line *line, int64_t time, double value)
{
    PUSH(ARENA(question), line, times) = (uint64_t)(time / MILLISECOND) - question->asked.from_ms;
    PUSH(ARENA(question), line, values) = round(1e4 * value) / 1e4;
}

static const Csi__V1__GetStatsResponse *
count_by_interval(struct question *question, Csi__V1__ReportFilter filter, Csi__V1__Grouping by)
{
    return question_stats(question, filter, by, (int64_t)question->asked.step_ms * MILLISECOND);
}

static bool is_in_range(const struct question *question, const Csi__V1__Stats *row)
{
    return row->has_time && time_span_holds(question_span(question), row->time);
}

enum { EXPECTED, MISSED, UNEXPECTED, FATES };

struct totals {
    uint64_t reports[FATES];
    double cqi_sum, n_cqis;
};

static void add_row(struct totals *totals, const Csi__V1__Stats *row)
{
    totals->reports[EXPECTED] += row->expected;
    totals->reports[MISSED] += row->missed;
    totals->reports[UNEXPECTED] += row->unexpected + row->unknown_ue;
    for (size_t cqi = 0; cqi < row->n_cqi_counts; cqi++) {
        totals->cqi_sum += (double)(cqi * row->cqi_counts[cqi]);
        totals->n_cqis += (double)row->cqi_counts[cqi];
    }
}

bool trend_add_totals(struct question *question, Csi__V1__ReportFilter filter, Csictl__Trend *trend)
{
    static const char *const labels[FATES] = {"Expected", "Missed", "Unexpected"};
    const Csi__V1__GetStatsResponse *stats = count_by_interval(question, filter, BY(CELL));
    double seconds = (double)question->asked.step_ms / 1000;
    struct line_list reports = {0}, cqi = {0};
    struct totals totals = {0};

    for (size_t i = 0; stats && i < stats->n_rows; i++) {
        const Csi__V1__Stats *row = stats->rows[i];

        if (!is_in_range(question, row))
            continue;
        add_row(&totals, row);
        if (i + 1 < stats->n_rows && stats->rows[i + 1]->time == row->time)
            continue;
        for (int fate = 0; fate < FATES; fate++)
            line_add(question, line_named(&reports, labels[fate], ARENA(question)), row->time,
                     (double)totals.reports[fate] / seconds);
        if (totals.n_cqis > 0)
            line_add(question, line_named(&cqi, "All UEs", ARENA(question)), row->time,
                     totals.cqi_sum / totals.n_cqis);
        totals = (struct totals){0};
    }
    SET_LINES(trend, reports, reports);
    SET_LINES(trend, cqi, cqi);
    return stats;
}

bool trend_add_beams(struct question *question, Csi__V1__ReportFilter filter, Csictl__Trend *trend)
{
    const Csi__V1__GetStatsResponse *stats = count_by_interval(question, filter, BY(CELL_BEAM));
    struct arena *arena = ARENA(question);
    struct line_list share = {0}, cqi = {0}, rank = {0};

    for (size_t i = 0; stats && i < stats->n_rows; i++) {
        const Csi__V1__Stats *row = stats->rows[i];
        const char *beam = BEAM_LABEL(row, arena), *label = beam ? beam : "No beam";

        if (!is_in_range(question, row))
            continue;
        if (beam && row->has_share)
            line_add(question, line_named(&share, label, arena), row->time, 100 * row->share);
        if (row->has_mean_cqi)
            line_add(question, line_named(&cqi, label, arena), row->time, row->mean_cqi);
        if (row->has_mean_rank)
            line_add(question, line_named(&rank, label, arena), row->time, row->mean_rank);
    }
    SET_LINES(trend, share, share);
    SET_LINES(trend, cqi, cqi);
    SET_LINES(trend, rank, rank);
    return stats;
}
