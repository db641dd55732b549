/* Schedule.GetGrid, for whoever holds the records. */
#ifndef API_GRANTS_GRID_H
#define API_GRANTS_GRID_H

#include "api/site/record.h"

/* Each returns the latest version, or refuses with NULL. */
struct api_site_reader {
    const struct api_cell *(*cell)(const void *context, int id, struct csi_error *why);
    const struct api_ue *(*ue)(const void *context, int cell, int rnti);
    const void *context;
};

bool api_get_grid(struct api_call *call, const struct api_site_reader *site);

/* `prbs` holds the indices of the allocation's PRBs. */
Csi__V1__RePair *api_describe_unit(const struct csi_unit *unit, const int *prbs,
                                   struct arena *arena);

#endif
