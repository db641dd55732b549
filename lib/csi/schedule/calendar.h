/* The plans of a cell, filed so that looking up a subframe costs what is due in it. */
#ifndef CSI_SCHEDULE_CALENDAR_H
#define CSI_SCHEDULE_CALENDAR_H

#include "csi/report/due.h"

struct csi_calendar;

/* NULL without memory. */
struct csi_calendar *csi_calendar_new(void);
void csi_calendar_free(struct csi_calendar *calendar);

/* The plan stays the caller's. Only its span and its feedback may change until it is removed.
 * Adding fails, and changes nothing, without memory. */
bool csi_calendar_add(struct csi_calendar *calendar, const struct csi_plan *plan);
void csi_calendar_remove(struct csi_calendar *calendar, const struct csi_plan *plan);

/* A walk over the plans that may have a report in one subframe. Each comes once, in no particular
 * order. The calendar must not change during it. */
struct csi_walk {
    const struct csi_calendar *calendar;
    int t;
    unsigned lanes; /* still to visit */
    const struct csi_entry *next, *end;
};

struct csi_walk csi_calendar_walk(const struct csi_calendar *calendar, uint64_t tti);
const struct csi_plan *csi_walk_next(struct csi_walk *walk);

/* Finds the reports that are sent in `tti`. Returns how many there are, even if that is more than
 * `room`, which is how many it writes. */
int csi_calendar_sent(const struct csi_calendar *calendar, uint64_t tti, struct csi_due *due,
                      int room);

#endif
