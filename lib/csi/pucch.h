/* Where a PUCCH format 2 resource lies (TS 36.211 5.4.2 and 5.4.3). */
#ifndef CSI_PUCCH_H
#define CSI_PUCCH_H

#include "csi/cell.h"

enum {
    CSI_PUCCH_RESOURCES = 1186, /* TS 36.331 cqi-PUCCH-ResourceIndex */
    CSI_FORMAT2_MAX_BITS = 11,
};

struct csi_pucch_place {
    uint16_t resource;
    uint8_t prbs[2];   /* in the first and the second slot */
    uint8_t shifts[2]; /* n'(ns), to which the cell adds its hopping */
};

/* How many resource indices the cell has, whichever of them it chooses to use. */
int csi_pucch_count(const struct csi_cell *cell);

/* Whether a resource index is among those that the cell's shift step leaves. */
CSI_INTERNAL bool csi_pucch_in_use(const struct csi_cell *cell, int resource);

/* Refuses a resource that the cell does not have, or does not use. */
bool csi_pucch_locate(const struct csi_cell *cell, int resource, struct csi_pucch_place *place,
                      struct csi_error *why);

#endif
