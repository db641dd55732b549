#include "reports/stats/periods.h"

#include "base/clock.h"

const struct period_level period_levels[PERIOD_LEVELS] = {
    {DAY, "day"}, {HOUR, "hour"}, {15 * MINUTE, "quarter of an hour"}, {MINUTE, "minute"}};

struct chooser {
    struct period_source source;
    struct time_span asked;
    int64_t every;
    struct arena *arena;
    struct period_choice choice;
    bool is_in_span;   /* reports were the last thing taken */
    int rounded_level; /* of the longest period that had to be taken or left whole */
};

int period_level_of(int64_t width)
{
    for (int level = 0; level < PERIOD_LEVELS; level++)
        if (period_levels[level].width == width)
            return level;
    return CSI_UNSET;
}

/* Whether rollups can answer the question of `sums` at all. They know nothing of UEs. */
static bool periods_can_answer(const struct sums *sums)
{
    return !sums->by.ues && !filter_names_ue(sums->filter) && sums->ping_pong_ms == CSI_UNSET;
}

static struct period_list list(const struct chooser *chooser, int level, struct time_span within)
{
    return chooser->source.list(chooser->source.context, level,
                                time_spans_intersect(within, chooser->asked), chooser->arena);
}

/* Whether the period lies within the times that were asked for, and within one interval. */
static bool fits(const struct chooser *chooser, struct time_span period)
{
    return period.from >= chooser->asked.from && period.to <= chooser->asked.to &&
           (!chooser->every || period.from / chooser->every == (period.to - 1) / chooser->every);
}

/* Spans are joined where no rollup was taken between them, so that the log is read in one pass. */
static void take_reports(struct chooser *chooser, struct time_span span)
{
    struct period_choice *choice = &chooser->choice;

    span = time_spans_intersect(span, chooser->asked);
    if (chooser->is_in_span)
        choice->spans[choice->n_spans - 1].to = span.to;
    else
        PUSH(chooser->arena, choice, spans) = span;
    chooser->is_in_span = true;
}

static void take_rollup(struct chooser *chooser, const struct period *period)
{
    PUSH(chooser->arena, &chooser->choice, periods) = *period;
    chooser->is_in_span = false;
}

static void choose_within(struct chooser *chooser, int level, struct time_span within)
{
    struct period_list found = list(chooser, level, within);

    array_for_each (const struct period, period, found.periods, found.n_periods) {
        struct time_span span = period_span(period);

        if (fits(chooser, span)) {
            take_rollup(chooser, period);
        } else if (period->is_divided && level + 1 < PERIOD_LEVELS) {
            choose_within(chooser, level + 1, span);
        } else if (period->has_reports) {
            take_reports(chooser, span);
        } else {
            if (time_span_holds(chooser->asked, period->start))
                take_rollup(chooser, period);
            if (level < chooser->rounded_level)
                chooser->rounded_level = level;
        }
    }
}

static bool lacks_reports(const struct chooser *chooser, int level, struct time_span within)
{
    struct period_list found = list(chooser, level, within);

    array_for_each (const struct period, period, found.periods, found.n_periods) {
        bool can_descend = period->is_divided && level + 1 < PERIOD_LEVELS;

        if (!period->has_reports &&
            (!can_descend || lacks_reports(chooser, level + 1, period_span(period))))
            return true;
    }
    return false;
}

struct period_choice periods_choose(const struct sums *sums, struct period_source source,
                                    struct arena *arena)
{
    struct chooser chooser = {source, filter_span(sums->filter), sums->every, arena,
                              .rounded_level = PERIOD_LEVELS};

    if (chooser.asked.from >= chooser.asked.to)
        return chooser.choice;
    if (!periods_can_answer(sums)) {
        take_reports(&chooser, chooser.asked);
        if (lacks_reports(&chooser, 0, chooser.asked))
            chooser.choice.note =
                "retention has deleted some reports of these times, and the rows leave them out. "
                "Only statistics of cells and beams, with the usual ping-pong rule, outlive them.";
        return chooser.choice;
    }
    choose_within(&chooser, 0, chooser.asked);
    if (chooser.rounded_level < PERIOD_LEVELS)
        chooser.choice.note = arena_format(
            arena,
            "some of these times are kept only by the %s. Each such period counts whole, at the "
            "time at which it starts.",
            period_levels[chooser.rounded_level].name);
    return chooser.choice;
}
