/* Which of a cell's CSI-RS and muted REs a UE knows of. It maps data around those alone; any other
 * that the cell sends or mutes punctures its data. */
#ifndef CSI_GRID_VIEW_H
#define CSI_GRID_VIEW_H

#include "csi/grid/subframe.h"
#include "csi/report/ue.h"

struct csi_view {
    int transmission_mode;
    int max_layers; /* CSI_UNSET if it is not limited */
    bool predates_csi_rs;
    bool secondary;                            /* it does not know this cell's paging subframes */
    uint64_t csi_rs[(CSI_RS_MAX_ID + 1) / 64]; /* by id */
    int n_zero_power;
    int zero_power[CSI_UE_ZERO_POWER]; /* ids, rising */
    int chosen; /* in mode 10, the place of the only one of them that counts for a grant */
};

/* For a UE whose plan compiles. */
struct csi_view csi_view_of(const struct csi_ue *ue, const struct csi_serving_cell *serving);

/* In mode 10, DCI format 2D names a zero-power resource by its parameter set. Without this call it
 * is the lowest, as for format 1A (TS 36.213 7.1.9). */
bool csi_view_choose(struct csi_view *view, int zero_power, struct csi_error *why);

/* CSI-IM lies within zero-power resources, and is known through them. */
CSI_INTERNAL bool csi_view_knows(const struct csi_view *view, const struct csi_signal *signal);

#endif
