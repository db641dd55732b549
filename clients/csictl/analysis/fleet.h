/* The fleet's side of source.h. */
#ifndef CSICTL_ANALYSIS_FLEET_H
#define CSICTL_ANALYSIS_FLEET_H

#include "csictl/analysis/source.h"

bool fleet_read_reports(struct run *run, const struct report_source *source);
bool fleet_read_stats(struct run *run, const struct stats_source *source);

struct fleet_sites {
    char **names; /* in the run's arena, sorted */
    size_t n_names;
};

bool fleet_list_sites(struct run *run, const Csictl__FleetFlags *flags, struct fleet_sites *sites);

#endif
