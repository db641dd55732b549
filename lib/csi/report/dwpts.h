/* CSI-RS in the DwPTS of a special subframe. Release 13 added it to TS 36.211 6.10.5.2, and a UE
 * signals its support as csi-RS-EnhancementsTDD (TS 36.306 4.3.28.3). A UE without the capability
 * expects no CSI-RS there, whether of zero power or not. */
#ifndef CSI_REPORT_DWPTS_H
#define CSI_REPORT_DWPTS_H

#include "csi/report/options.h"

/* Refuses a UE without the capability if a resource that it measures is sent in DwPTS only. `ue`
 * must have passed csi_ue_check(). */
bool csi_dwpts_check(const struct csi_ue *ue, const struct csi_ue_options *options,
                     struct csi_error *why);

/* Whether a CSI-RS, CSI-IM or zero-power resource of the UE is ever sent in DwPTS. `ue` must be
 * valid for csi_plan_compile_with(). */
bool csi_dwpts_is_used(const struct csi_ue *ue, const struct csi_ue_options *options);

/* Whether the UE expects its resources in subframe t of `cell`, one of its serving cells. */
static inline bool csi_plan_expects_csi_rs(const struct csi_plan *plan, const struct csi_cell *cell,
                                           int t)
{
    const struct csi_plan_options *options = csi_plan_options(plan);

    return !options || !options->lacks_csi_rs_in_dwpts ||
           csi_cell_subframe_kind(cell, t % CSI_SUBFRAMES) != CSI_SPECIAL;
}

#endif
