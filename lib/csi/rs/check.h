/* The rules for all the CSI-RS resources of a cell together. */
#ifndef CSI_RS_CHECK_H
#define CSI_RS_CHECK_H

#include "csi/cell.h"

/* Checks each resource's layout and timing, and that no two share an RE. Warns of own pairs and of
 * occasions that are lost. `warnings` may be NULL. */
bool csi_rs_check_all(const struct csi_cell *cell, struct csi_warnings *warnings,
                      struct csi_error *why);

/* The part of that which is about one resource's subframes and pattern. Warnings get `path` before
 * their fields. */
CSI_INTERNAL bool csi_rs_check_timing(const struct csi_cell *cell,
                                      const struct csi_rs_resource *resource, const char *path,
                                      struct csi_warnings *warnings, struct csi_error *why);

bool csi_rs_check_hopping(const struct csi_cell *cell, const struct csi_rs_resource *resource,
                          struct csi_error *why);

/* Warns if the default pairing needs an own pair that was not asked for. */
CSI_INTERNAL void csi_rs_warn_of_own_pair(const struct csi_rs_resource *resource, const char *field,
                                          struct csi_warnings *warnings);

#endif
