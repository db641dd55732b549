/* One question of the page, and the facts that its answer can draw on, whatever their source. */
#ifndef CSICTL_CONSOLE_QUESTION_H
#define CSICTL_CONSOLE_QUESTION_H

#include "csictl/console/console.h"
#include "reports/stats/series.h"

/* A function that takes a question and fails has failed `run`, whose `failure` says why. What it
 * returns is in the arena of `run`. */
struct question {
    struct run run;
    const struct console *console;
    Csictl__Question asked;

    /* Where the answer covers less than was asked for. */
    char **notes;
    size_t n_notes;
};

/* Begins a question that borrows the client of `run`. */
struct question question_begin(const struct run *run, const struct console *console);
void question_end(struct question *question);

/* Sets `asked` from the query of an address. */
bool question_read(struct question *question, const char *query);

#define ARENA(question) (&(question)->run.arena)
#define TEXT(question, ...) arena_format(ARENA(question), __VA_ARGS__)

/* Adds a note, unless the question has it already. */
void question_note(struct question *question, const char *text);

/* Gives an answer the question's notes. */
#define TAKE_NOTES(answer, question) \
    ((answer)->notes = (question)->notes, (answer)->n_notes = (question)->n_notes)

/* The range that was asked about, in microseconds. */
struct time_span question_span(const struct question *question);

/* Passes the reports of `span` that the console's limits pass. */
Csi__V1__ReportFilter question_filter_for(const struct question *question, struct time_span span);

/* The same for the range that was asked about. */
Csi__V1__ReportFilter question_filter(const struct question *question);

/* Makes a filter pass only this value of a field; or nothing, if the filter names another. */
#define NARROW(filter, field, value)                             \
    do {                                                         \
        if ((filter)->has_##field && (filter)->field != (value)) \
            filter_pass_nothing(filter);                         \
        SET(filter, field, value);                               \
    } while (0)
void filter_pass_nothing(Csi__V1__ReportFilter *filter);

/* Whether the console's limits leave out some reports of a cell that they pass. */
bool question_sees_part(const struct question *question);

/* The rows of `csictl reports stats`; `every` may be 0. NULL on failure. */
Csi__V1__GetStatsResponse *question_stats(struct question *question, Csi__V1__ReportFilter filter,
                                          Csi__V1__Grouping by, int64_t every);

#define BY(name) CSI__V1__GROUPING__GROUPING_##name

/* Reads the reports of the UE that was asked about, in the order in which they were stored. */
bool question_reports(struct question *question, Csi__V1__ReportFilter filter,
                      bool (*on_report)(void *context, const Csi__V1__Report *report),
                      void *context);

/* The cell that was asked about. NULL if its configuration is unknown, which is no failure. */
Csi__V1__CellState *question_cell(struct question *question);

/* Calls `visit` with `asked.site` set to each site of a fleet in turn, or only to the one that was
 * asked about. Other sources have one site, without a name. */
bool question_visit_sites(struct question *question,
                          bool (*visit)(struct question *question, void *context), void *context);

#endif
