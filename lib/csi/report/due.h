/* What a UE reports in one subframe, and what it drops (TS 36.213 7.2.2). */
#ifndef CSI_REPORT_DUE_H
#define CSI_REPORT_DUE_H

#include "csi/report/plan.h"

enum csi_drop {
    CSI_DROP_NONE,

    /* These follow from the configuration. */
    CSI_DROP_PRIORITY, /* to another report of the same process and set */
    CSI_DROP_OTHER_SET,
    CSI_DROP_OTHER_PROCESS,
    CSI_DROP_OTHER_CELL,
    CSI_DROP_NOT_UPLINK,
    CSI_DROP_MEASUREMENT_GAP,
    CSI_DROP_DRX_MASK,
    CSI_DROP_DEACTIVATED,

    /* These follow from what only the scheduler knows; see csi_uplink_resolve(). */
    CSI_DROP_DRX_INACTIVE,
    CSI_DROP_APERIODIC,
    CSI_DROP_MSG3,
    CSI_DROP_TTI_BUNDLE,
    CSI_DROP_POSITIVE_SR,
    CSI_DROP_HARQ_ACK,
};

struct csi_due {
    const struct csi_plan *plan;
    const struct csi_stream *stream;
    struct csi_parts parts;
    struct csi_condition assumed; /* the last values reported before this subframe */
    uint8_t dropped;              /* enum csi_drop */
};

/* A stream can have a CRI, an RI and a CQI report in the same subframe. */
enum { CSI_MAX_DUE = 3 * CSI_MAX_STREAMS };

/* Finds the one report that the UE sends in `tti`. False if it sends none. */
bool csi_plan_sends(const struct csi_plan *plan, uint64_t tti, struct csi_due *due);

/* Lists all that falls in `tti` and returns the count. If one is sent, it comes first. */
int csi_plan_due(const struct csi_plan *plan, uint64_t tti, struct csi_due due[CSI_MAX_DUE]);

/* How many reports of a stream the UE sends in the `count` subframes before `tti`. */
CSI_INTERNAL int csi_stream_count_sent(const struct csi_plan *plan, const struct csi_stream *stream,
                                       uint64_t tti, int count);

/* Such as "measurement-gap". */
const char *csi_drop_name(enum csi_drop drop);

#endif
