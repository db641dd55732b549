/* Statistics over reports, from wherever they come. */
#ifndef API_REPORTS_STATS_H
#define API_REPORTS_STATS_H

#include "api/message.h"

struct api_stats;

/* It does not look at the filter. */
struct api_stats *api_stats_new(const Csi__V1__GetStatsRequest *request);
void api_stats_free(struct api_stats *stats);

/* Takes reports as the log has them, in its order. Refuses when there would be too many rows. */
bool api_stats_add(struct api_stats *stats, const Csi__V1__Report *report, struct csi_error *why);

/* In the order of cell, RNTI, attachment, process and beam. */
void api_stats_list(const struct api_stats *stats, Csi__V1__GetStatsResponse *response,
                    struct arena *arena);

#endif
