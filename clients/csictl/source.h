/* Where a command reads reports: one daemon's log, or a fleet's stream. */
#ifndef CSICTL_SOURCE_H
#define CSICTL_SOURCE_H

#include "csictl/command.h"

struct source {
    const Csictl__FleetFlags *flags; /* may be NULL */
    const Csi__V1__ReportFilter *filter;
    const uint64_t *cursor; /* may be NULL */
    const char *activity;   /* for the progress line; NULL for none */

    /* Returns whether to go on. */
    bool (*take)(void *context, const Csi__V1__Report *report);
    void *context;
};

static inline bool source_is_fleet(const Csictl__FleetFlags *flags)
{
    return flags && (flags->fleet || flags->site);
}

/* Hands on the reports that pass the filter, up to where the log or stream ended when it began. */
bool source_read(struct run *run, const struct source *source);

/* Tells of the reports before a page that retention has taken. */
void source_warn_of_gap(const Csi__V1__ReportPage *page);

#endif
