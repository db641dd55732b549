/* What admission reads of a pool. */
#ifndef CSI_SCHEDULE_OCCUPANCY_H
#define CSI_SCHEDULE_OCCUPANCY_H

#include "csi/schedule/offsets.h"
#include "csi/schedule/periods.h"
#include "csi/schedule/pool.h"

/* For each period, the offsets of one resource that would meet something. */
struct csi_busy {
    struct csi_offsets lanes[CSI_LANES];
};

void csi_busy_mark(struct csi_busy *busy, struct csi_cycle cycle);

/* NULL if nobody uses the resource. Valid until the pool changes. */
const struct csi_busy *csi_pool_busy(struct csi_pool *pool, int index);

/* For each offset of a period, how many reports share its subframes on average,
 * in CSI_LOAD_UNITs. */
enum { CSI_LOAD_UNIT = 1920 }; /* which every period divides */
void csi_pool_load(const struct csi_pool *pool, int period, int load[CSI_MAX_CQI_PERIOD]);

#endif
