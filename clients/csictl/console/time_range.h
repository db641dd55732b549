/* Chooses the times that the console shows, and the intervals of its charts. */
#ifndef CSICTL_CONSOLE_TIME_RANGE_H
#define CSICTL_CONSOLE_TIME_RANGE_H

#include "csictl/console/question.h"

enum { RANGE_MAX_INTERVALS = 180 };

/* The shortest range of whole intervals that holds `span`. */
Csictl__TimeRange *range_around(struct time_span span, struct arena *arena);

/* The range of the main burst of reports within `span`. NULL on failure. */
Csictl__TimeRange *range_fit(struct question *question, struct time_span span);

/* Answers `from`, `to` and `fit`. NULL on failure. */
Csictl__TimeRange *range_choose(struct question *question);

/* The question's range in minutes, which rollups answer, if shorter intervals would need too many
 * samples to be read. Otherwise NULL, as on failure. */
Csictl__TimeRange *range_coarsen(struct question *question);

/* Makes a question one about `range`. */
void range_apply(const Csictl__TimeRange *range, Csictl__Question *asked);

/* Fails unless the question has a range such as range_around() gives. */
bool range_check(struct question *question);

#endif
