/* When a CSI-RS resource is sent, and why at times it is not. */
#ifndef CSI_RS_TIMING_H
#define CSI_RS_TIMING_H

#include "csi/rs/ports.h"

enum csi_rs_fate {
    CSI_RS_SENT,
    CSI_RS_NOT_DUE,
    CSI_RS_UPLINK,
    CSI_RS_DWPTS, /* the special subframe cannot carry it */
    CSI_RS_SYNC,
    CSI_RS_PBCH,
    CSI_RS_SIB1,
    CSI_RS_PAGING,
};

/* Whether subframe t can carry the resource, due or not. If so, `map` receives its layout there.
 * An aggregated resource is lost whole when one component is. The layout must be valid. */
enum csi_rs_fate csi_rs_fits(const struct csi_cell *cell, const struct csi_rs_resource *resource,
                             int t, struct csi_port_map *map);

/* The same, for the subframes in which the resource is due. It must be valid. */
enum csi_rs_fate csi_rs_occasion(const struct csi_cell *cell,
                                 const struct csi_rs_resource *resource, int t,
                                 struct csi_port_map *map);

#endif
