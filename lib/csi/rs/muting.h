/* Zero-power CSI-RS, and the CSI-IM resources within it (TS 36.211 6.10.5.2,
 * TS 36.213 7.2.6, 7.2.7). */
#ifndef CSI_RS_MUTING_H
#define CSI_RS_MUTING_H

#include "csi/rs/resource.h"

enum { CSI_MAX_ZERO_POWER = 16, CSI_MAX_CSI_IM = 32, CSI_ZERO_POWER_BITS = 16 }; /* in a cell */

struct csi_zero_power {
    int id;
    unsigned bitmap;
    int subframe_config;
    struct csi_rs_pattern pattern;
};

struct csi_im {
    int id;
    int config;
    int subframe_config;
};

/* Between a bitmap and its 4-port configurations, as a mask. The second ignores other ones. */
uint32_t csi_zero_power_configs(enum csi_cp cp, unsigned bitmap);
unsigned csi_zero_power_bitmap(enum csi_cp cp, uint32_t configs);

/* Each bit of a bitmap, and each CSI-IM, lies and is timed as a resource of 4 ports would. */
CSI_INTERNAL struct csi_rs_resource csi_zero_power_part(const struct csi_zero_power *muting,
                                                        int config);
CSI_INTERNAL struct csi_rs_resource csi_im_resource(const struct csi_im *im);

CSI_INTERNAL bool csi_zero_power_covers(enum csi_cp cp, const struct csi_zero_power *muting,
                                        const struct csi_im *im);

/* NULL if the cell has none with this id. */
const struct csi_zero_power *csi_zero_power_find(const struct csi_cell *cell, int id);
const struct csi_im *csi_im_find(const struct csi_cell *cell, int id);

/* For a cell whose CSI-RS resources have passed. `warnings` may be NULL. */
bool csi_muting_check(const struct csi_cell *cell, struct csi_warnings *warnings,
                      struct csi_error *why);

#endif
