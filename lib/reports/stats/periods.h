/* Chooses the fewest rollups that answer a question.
 *
 * Each day is divided into hours, each hour into quarters and each quarter into minutes, and every
 * report is summed at all four levels. Old periods lose their parts, the shortest first. A question
 * takes the longest periods that fit its times, and the reports themselves for what is left. */
#ifndef REPORTS_STATS_PERIODS_H
#define REPORTS_STATS_PERIODS_H

#include "reports/stats/sums.h"

enum { PERIOD_LEVELS = 4 };

/* From the day down to the minute. */
extern const struct period_level {
    int64_t width;
    const char *name;
} period_levels[PERIOD_LEVELS];

/* The level whose periods have this width; CSI_UNSET if there is none. */
int period_level_of(int64_t width);

/* A period in which something has been summed. */
struct period {
    int64_t start;
    int level;
    bool is_divided;  /* the periods of the next level within it still have their rollups */
    bool has_reports; /* all its reports can still be read */
};

static inline struct time_span period_span(const struct period *period)
{
    return (struct time_span){period->start, period->start + period_levels[period->level].width};
}

struct period_list {
    struct period *periods;
    size_t n_periods;
};

struct period_source {
    /* Lists the periods of `level` that overlap `span`, oldest first, with PUSH() into `arena`. */
    struct period_list (*list)(void *context, int level, struct time_span span,
                               struct arena *arena);
    void *context;
};

/* Adding the rollups of `periods` and the reports in `spans` gives the answer. */
struct period_choice {
    struct period *periods;
    struct time_span *spans;
    size_t n_periods, n_spans;

    /* Says how that differs from what was asked, for the user; NULL if it is exact. */
    const char *note;
};

/* Chooses for the question of `sums`. The result is in `arena`. */
struct period_choice periods_choose(const struct sums *sums, struct period_source source,
                                    struct arena *arena);

#endif
