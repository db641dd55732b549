#include "csictl/console/views.h"

#include "csictl/console/replayed.h"
#include "csictl/console/time_range.h"

static void *answer_range(struct question *question)
{
    return range_choose(question);
}

static void *answer_findings(struct question *question)
{
    if (question->console->replayed)
        return replayed_findings(question->console->replayed);
    run_fail(&question->run, EXIT_USAGE, "only a replay has findings.");
    return NULL;
}

/* These are all that a browser can have done. None of them calls a method that writes. */
static const struct view views[] = {
    {"range", answer_range, 0},
    {"site", answer_site, NEEDS_RANGE},
    {"trend", answer_trend, NEEDS_RANGE},
    {"cell", answer_cell, NEEDS_RANGE | NEEDS_CELL},
    {"grid", answer_grid, NEEDS_CELL},
    {"ues", answer_ues, NEEDS_RANGE | NEEDS_CELL},
    {"search", answer_search, NEEDS_RNTI},
    {"trace", answer_trace, NEEDS_RANGE | NEEDS_CELL | NEEDS_RNTI},
    {"words", answer_words, NEEDS_CELL | NEEDS_RNTI},
    {"findings", answer_findings, 0},
};

const struct view *view_named(const char *name)
{
    array_for_each (const struct view, view, views, CSI_COUNT(views))
        if (!strcmp(view->name, name))
            return view;
    return NULL;
}

static bool check(const struct view *view, struct question *question)
{
    if (view->needs & NEEDS_CELL && !question->asked.has_cell)
        return run_fail(&question->run, EXIT_USAGE, "the address names no cell.");
    if (view->needs & NEEDS_RNTI && !question->asked.has_rnti)
        return run_fail(&question->run, EXIT_USAGE, "the address names no RNTI.");
    return !(view->needs & NEEDS_RANGE) || range_check(question);
}

void *view_answer(const struct view *view, struct question *question)
{
    void *answer = check(view, question) ? view->answer(question) : NULL;

    return question->run.status ? NULL : answer;
}
