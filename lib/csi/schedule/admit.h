/* Admission: choosing the indices and PUCCH resources that a UE's configuration leaves open. */
#ifndef CSI_SCHEDULE_ADMIT_H
#define CSI_SCHEDULE_ADMIT_H

#include "csi/schedule/pool.h"

/* Whether admission would have anything to choose. */
bool csi_ue_is_open(const struct csi_ue *ue);

/* Fills in the processes of `ue`, so that its plan collides with nothing in the pool of its primary
 * cell. The pool is not changed: compile the plan, check it, and add it. On failure, some of the
 * processes may have been filled in. */
bool csi_admit(struct csi_pool *pool, struct csi_ue *ue, struct csi_error *why);

/* Fills in what an earlier configuration of the UE was given, wherever that still answers the
 * request. Returns whether it changed anything; the result may or may not compile. */
bool csi_admit_again(struct csi_ue *ue, const struct csi_ue *earlier);

#endif
