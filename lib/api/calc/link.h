/* The one UE that a calculation on reports is about. */
#ifndef API_CALC_LINK_H
#define API_CALC_LINK_H

#include "api/site/record.h"

struct api_link {
    struct csi_cell cell;
    struct csi_rs_resource resources[CSI_MAX_BEAMS];
    struct api_ue_draft draft;
    struct csi_plan *plan; /* in the arena, without feedback */
};

/* Builds and checks the UE. What the message leaves open is admitted into an empty cell. */
bool api_link_read(Csi__V1__Link *message, bool periodic, struct api_link *link,
                   struct api_call *call);

#endif
