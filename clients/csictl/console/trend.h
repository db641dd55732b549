/* Turns statistics for each interval into the lines of charts. */
#ifndef CSICTL_CONSOLE_TREND_H
#define CSICTL_CONSOLE_TREND_H

#include "csictl/console/question.h"

struct line_list {
    Csictl__Line **lines;
    size_t n_lines;
};

#define SET_LINES(message, field, list) \
    ((message)->field = (list).lines, (message)->n_##field = (list).n_lines)

/* Returns the line with this label, which must outlast the list; it is added if it is new. */
Csictl__Line *line_named(struct line_list *list, const char *label, struct arena *arena);

/* Adds a point at `time`, which is in the range that was asked about. */
void line_add(struct question *question, Csictl__Line *line, int64_t time, double value);

/* Sets the `reports` and `cqi` of a trend, for all cells that pass `filter` together. */
bool trend_add_totals(struct question *question, Csi__V1__ReportFilter filter,
                      Csictl__Trend *trend);

/* Sets `share`, `cqi` and `rank`, with a line for each beam of the one cell that `filter` passes.
 */
bool trend_add_beams(struct question *question, Csi__V1__ReportFilter filter, Csictl__Trend *trend);

#endif
