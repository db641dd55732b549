/* Finds what a valid configuration would never report. */
#ifndef CSI_REPORT_ADVICE_H
#define CSI_REPORT_ADVICE_H

#include "csi/report/plan.h"

/* `plan` is that of `ue`, without feedback. */
void csi_plan_advise(const struct csi_ue *ue, const struct csi_plan *plan,
                     struct csi_warnings *warnings);

#endif
