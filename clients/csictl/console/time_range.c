#include "csictl/console/time_range.h"

#include "base/clock.h"
#include "csictl/console/replayed.h"
#include "format/timestamp.h"

#define END_OF_TIME (REPORT_LAST_TIME + 1)
#define FIRST_LTE_TIME (39 * 365 * DAY) /* no network reported before 2009 */

enum {
    MAX_ROWS = 100000,     /* of one step of range_fit() */
    MAX_SAMPLES = 2000000, /* that are counted where no rollup is short enough */
    FEW_INTERVALS = 12,
    FAR = 10, /* a gap of so many times the time that has reports parts two bursts */
    MAX_ELSEWHERE = 8,
};

static int64_t round_up(int64_t time, int64_t step)
{
    return (time + step - 1) / step * step;
}

/* From a minute on, each step is a whole number of rollups. */
static int64_t choose_step(int64_t length)
{
    static const int64_t steps[] = {MILLISECOND,
                                    2 * MILLISECOND,
                                    5 * MILLISECOND,
                                    10 * MILLISECOND,
                                    20 * MILLISECOND,
                                    50 * MILLISECOND,
                                    100 * MILLISECOND,
                                    200 * MILLISECOND,
                                    500 * MILLISECOND,
                                    SECOND,
                                    2 * SECOND,
                                    5 * SECOND,
                                    10 * SECOND,
                                    MINUTE,
                                    2 * MINUTE,
                                    5 * MINUTE,
                                    15 * MINUTE,
                                    30 * MINUTE,
                                    HOUR,
                                    3 * HOUR,
                                    6 * HOUR,
                                    12 * HOUR,
                                    DAY,
                                    7 * DAY,
                                    30 * DAY,
                                    365 * DAY};

    for (int i = 0; i < CSI_COUNT(steps); i++)
        if (length / steps[i] <= RANGE_MAX_INTERVALS - 2)
            return steps[i];
    return 3650 * DAY;
}

static Csictl__TimeRange *new_range(struct time_span span, int64_t least_step, struct arena *arena)
{
    Csictl__TimeRange *range = NEW_OWN(arena, time_range);

    span = time_spans_intersect(span, (struct time_span){0, END_OF_TIME});

    int64_t step = choose_step(span.to - span.from);
    if (step < least_step)
        step = least_step;
    SET(range, from_ms, span.from / step * step / MILLISECOND);
    SET(range, to_ms, round_up(span.to, step) / MILLISECOND);
    SET(range, step_ms, step / MILLISECOND);
    return range;
}

Csictl__TimeRange *range_around(struct time_span span, struct arena *arena)
{
    return new_range(span, MILLISECOND, arena);
}

void range_apply(const Csictl__TimeRange *range, Csictl__Question *asked)
{
    SET(asked, from_ms, range->from_ms);
    SET(asked, to_ms, range->to_ms);
    SET(asked, step_ms, range->step_ms);
    SET(asked, open_ended, range->open_ended);
}

bool range_check(struct question *question)
{
    const Csictl__Question *asked = &question->asked;
    uint64_t longest = (uint64_t)choose_step(END_OF_TIME) / MILLISECOND;

    if (asked->from_ms < asked->to_ms && asked->to_ms <= END_OF_TIME / MILLISECOND + longest &&
        asked->step_ms && asked->step_ms <= longest && asked->from_ms % asked->step_ms == 0 &&
        (asked->step_ms == longest ||
         (asked->to_ms - asked->from_ms) / asked->step_ms <= RANGE_MAX_INTERVALS))
        return true;
    return run_fail(&question->run, EXIT_USAGE,
                    "from_ms, to_ms and step_ms must be those of a range, with at most %d steps.",
                    RANGE_MAX_INTERVALS);
}

/* A run of intervals that have reports. */
struct burst {
    struct time_span span;
    uint64_t reports, n_rows;
};

struct burst_list {
    struct burst *bursts;
    size_t n_bursts;
    bool is_rounded; /* retention has left only longer rollups of some intervals */
};

/* Lists each interval of `width` in `span` that has reports, as a burst of its own. */
static bool count_intervals(struct question *question, struct time_span span, int64_t width,
                            struct burst_list *list)
{
    Csi__V1__ReportFilter filter = question_filter_for(question, span);

    filter.has_csi_rs = filter.has_cri = false; /* a beam's share is of the time on all beams */
    if (question->asked.has_cell)
        SET(&filter, cell, question->asked.cell);
    if (question->asked.has_rnti)
        SET(&filter, rnti, question->asked.rnti);
    question->n_notes = 0;

    const Csi__V1__GetStatsResponse *stats = question_stats(question, filter, BY(CELL), width);
    const Csi__V1__GetStatsRequest *limits = question->console->limits;
    bool has_rollups = console_has_daemon(question->console) && !filter_names_ue(&filter) &&
                       !(limits && limits->has_ping_pong_ms);

    *list = (struct burst_list){.is_rounded = has_rollups && question->n_notes};
    for (size_t i = 0; stats && i < stats->n_rows; i++) {
        const Csi__V1__Stats *row = stats->rows[i];

        if (!row->reports)
            continue;
        if (!list->n_bursts || list->bursts[list->n_bursts - 1].span.from != row->time)
            PUSH(ARENA(question), list, bursts) =
                (struct burst){.span = {row->time, row->time + width}};
        list->bursts[list->n_bursts - 1].reports += row->reports;
        list->bursts[list->n_bursts - 1].n_rows++;
    }
    return stats;
}

static void join_neighbours(struct burst_list *list, int64_t width)
{
    int64_t far = FAR * width * (int64_t)list->n_bursts;
    struct burst *last = list->bursts;

    for (size_t i = 1; i < list->n_bursts; i++) {
        const struct burst *next = &list->bursts[i];

        if (next->span.from - last->span.to > far) {
            *++last = *next;
            continue;
        }
        last->span.to = next->span.to;
        last->reports += next->reports;
        last->n_rows += next->n_rows;
    }
    list->n_bursts = (size_t)(last - list->bursts) + 1;
}

static bool is_plausible(const struct burst *burst, int64_t now)
{
    return burst->span.to > FIRST_LTE_TIME && burst->span.from < now + DAY;
}

/* A plausible time counts first, then the number of reports, and then the later time. */
static const struct burst *choose_burst(const struct burst_list *list, int64_t now)
{
    const struct burst *best = list->bursts;

    array_for_each (const struct burst, burst, list->bursts, list->n_bursts) {
        int order = is_plausible(burst, now) - is_plausible(best, now);

        if (order > 0 || (order == 0 && burst->reports >= best->reports))
            best = burst;
    }
    return best;
}

/* Beyond MAX_ELSEWHERE, the last entry grows to cover the rest. */
static void add_elsewhere(Csictl__TimeRange *range, const struct burst *burst, struct arena *arena)
{
    uint64_t from = (uint64_t)(burst->span.from / MILLISECOND);
    uint64_t to = (uint64_t)(burst->span.to / MILLISECOND);

    if (range->n_elsewhere < MAX_ELSEWHERE)
        PUSH(arena, range, elsewhere) = NEW_OWN(arena, burst);

    Csictl__Burst *entry = range->elsewhere[range->n_elsewhere - 1];
    SET(entry, from_ms, entry->has_from_ms && entry->from_ms < from ? entry->from_ms : from);
    SET(entry, to_ms, entry->to_ms > to ? entry->to_ms : to);
    SET(entry, reports, entry->reports + burst->reports);
}

/* Whether to count a burst of intervals of `width` again, in those of `finer`. */
static bool is_worth_refining(const struct burst *burst, int64_t width, int64_t finer)
{
    return (burst->span.to - burst->span.from) / width <= FEW_INTERVALS &&
           burst->n_rows * (uint64_t)(width / finer) <= MAX_ROWS &&
           (finer >= MINUTE || burst->reports <= MAX_SAMPLES);
}

static const int64_t widths[] = {DAY, HOUR, 15 * MINUTE, MINUTE, SECOND, 20 * MILLISECOND};

/* As range_around(), but no interval is shorter than the rollups that retention has left. Those at
 * the start are the oldest, and so the longest. */
static Csictl__TimeRange *range_as_kept(struct question *question, struct time_span span)
{
    Csictl__TimeRange *range = range_around(span, ARENA(question));
    struct burst_list list;

    for (int level = CSI_COUNT(widths); level-- > 0 && console_has_daemon(question->console);) {
        int64_t from = (int64_t)range->from_ms * MILLISECOND;
        int64_t step = (int64_t)range->step_ms * MILLISECOND;

        if (widths[level] < MINUTE || widths[level] <= step)
            continue;
        if (!count_intervals(question, (struct time_span){from, from + step}, step, &list) ||
            !list.is_rounded)
            break;
        range = new_range(span, widths[level], ARENA(question));
    }
    return range;
}

/* A capture without a log still has its UEs' reconfigurations to show. */
static struct time_span span_without_reports(const struct question *question)
{
    const struct replayed *replayed = question->console->replayed;
    struct time_span span = replayed ? replayed_span_of_markers(replayed) : (struct time_span){0};

    if (span.from < span.to)
        return (struct time_span){span.from - SECOND, span.to + SECOND};
    return (struct time_span){question->run.now - HOUR, question->run.now};
}

/* Counts the reports in ever shorter intervals. */
Csictl__TimeRange *range_fit(struct question *question, struct time_span span)
{
    Csictl__TimeRange found = CSICTL__TIME_RANGE__INIT;
    bool is_last = span.to >= END_OF_TIME;
    struct burst_list list;

    for (int level = 0; level < CSI_COUNT(widths); level++) {
        if (!count_intervals(question, span, widths[level], &list))
            return NULL;
        if (!list.n_bursts || (level && list.is_rounded))
            break;
        join_neighbours(&list, widths[level]);

        const struct burst *best = choose_burst(&list, question->run.now);
        array_for_each (const struct burst, burst, list.bursts, list.n_bursts)
            if (burst != best)
                add_elsewhere(&found, burst, ARENA(question));
        is_last &= best == &list.bursts[list.n_bursts - 1];
        span = time_spans_intersect(span, best->span);
        if (level + 1 < CSI_COUNT(widths) &&
            !is_worth_refining(best, widths[level], widths[level + 1]))
            break;
    }
    if (!list.n_bursts && span.to >= END_OF_TIME)
        span = span_without_reports(question);

    Csictl__TimeRange *range = range_as_kept(question, span);
    SET(range, open_ended, is_last);
    range->elsewhere = found.elsewhere;
    range->n_elsewhere = found.n_elsewhere;
    return range;
}

/* The last hour, or the part of it since reports began to come; or else the whole log. */
static Csictl__TimeRange *choose_default(struct question *question)
{
    int64_t now = question->run.now, end = round_up(now + 1, MINUTE);
    struct time_span first = {round_up(now - HOUR, 15 * MINUTE), end};
    struct burst_list list;

    question->asked.has_cell = question->asked.has_rnti = false;
    for (int level = 2; widths[level] >= SECOND; level++) {
        if (!count_intervals(question, first, widths[level], &list))
            return NULL;
        if (!list.n_bursts)
            return range_fit(question, (struct time_span){0, END_OF_TIME});
        first = time_spans_intersect(first, list.bursts[0].span);
        if (now - first.from > 2 * widths[level] ||
            !is_worth_refining(list.bursts, widths[level], widths[level + 1]))
            break;
    }
    if (first.from > now - 10 * SECOND)
        first.from = now - 10 * SECOND;
    return range_as_kept(question, (struct time_span){first.from, now});
}

Csictl__TimeRange *range_coarsen(struct question *question)
{
    struct time_span span = question_span(question);
    struct burst_list list;
    uint64_t reports = 0;

    if (question->asked.step_ms * MILLISECOND >= MINUTE || span.to - span.from < 5 * MINUTE)
        return NULL;

    Csictl__TimeRange *range = new_range(span, MINUTE, ARENA(question));
    span = (struct time_span){span.from / MINUTE * MINUTE, round_up(span.to, MINUTE)};
    count_intervals(question, span, DAY, &list);
    array_for_each (const struct burst, burst, list.bursts, list.n_bursts)
        reports += burst->reports;
    SET(range, open_ended, question->asked.open_ended);
    return reports > MAX_SAMPLES ? range : NULL;
}

static bool read_time(struct question *question, const char *name, const char *text, int64_t *time)
{
    struct csi_error why;

    return !text || timestamp_parse_relative(text, question->run.now, time, &why) ||
           run_fail(&question->run, EXIT_USAGE, "%s: %s", name, why.text);
}

Csictl__TimeRange *range_choose(struct question *question)
{
    const Csictl__Question *asked = &question->asked;
    struct time_span span = {0, asked->fit ? END_OF_TIME : question->run.now};

    if (!asked->fit && !asked->from && !asked->to)
        return question->console->replayed ? range_fit(question, (struct time_span){0, END_OF_TIME})
                                           : choose_default(question);
    if (!read_time(question, "from", asked->from, &span.from) ||
        !read_time(question, "to", asked->to, &span.to))
        return NULL;
    if (span.from >= span.to || span.to <= 0) {
        run_fail(&question->run, EXIT_USAGE, "the range must begin before it ends.");
        return NULL;
    }
    return asked->fit || !asked->from ? range_fit(question, span) : range_as_kept(question, span);
}
