/* The zero-power and CSI-IM resources that a UE is given (TS 36.213 7.2.6 and 7.2.7). */
#ifndef CSI_REPORT_MUTING_H
#define CSI_REPORT_MUTING_H

#include "csi/report/ue.h"

/* For a UE that csi_ue_check() has passed. */
bool csi_ue_check_muting(const struct csi_ue *ue, struct csi_error *why);

/* Those that it names; or else the cell's first, as many as it can take. Returns their count. */
int csi_ue_zero_power(const struct csi_ue *ue, const struct csi_serving_cell *serving,
                      int ids[CSI_UE_ZERO_POWER]);

#endif
