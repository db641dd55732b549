/* What the calculations on a CSI-RS resource share. */
#ifndef API_CALC_LAYOUTS_H
#define API_CALC_LAYOUTS_H

#include "api/site/convert.h"

/* A request's `cell`, without its resources; it may be NULL. */
bool api_calc_read_cell(const Csi__V1__Cell *message, struct csi_cell *cell, struct csi_error *why);

/* A request's `resource`, with its layout checked. */
bool api_calc_read_resource(const Csi__V1__CsiRs *message, const struct csi_cell *cell,
                            struct csi_rs_resource *resource, struct csi_error *why);

#endif
