/* What becomes of a periodic report when the UE has other things to send in its subframe
 * (TS 36.213 7.2.2, 7.3.2.1 and 10.1; TS 36.321 5.7). */
#ifndef CSI_REPORT_UPLINK_H
#define CSI_REPORT_UPLINK_H

#include "csi/report/due.h"

enum csi_pusch {
    CSI_PUSCH_NONE,
    CSI_PUSCH_DATA,
    CSI_PUSCH_MSG3,       /* from a random access grant, or its retransmission */
    CSI_PUSCH_TTI_BUNDLE, /* within a TTI bundle */
};

/* What only the scheduler knows about one UE and subframe. All zeros means nothing else is sent. */
struct csi_uplink {
    int harq_ack_bits;     /* after any spatial bundling */
    bool secondary_ack;    /* some are for a secondary cell; or in TDD with format 3, for a second
                              PDSCH */
    bool format3_resource; /* the downlink assignments name a PUCCH format 3 resource */
    bool positive_sr;
    enum csi_pusch pusch;
    bool aperiodic;    /* an aperiodic report is due */
    bool drx_inactive; /* outside Active Time, as known five subframes earlier */
};

enum csi_channel {
    CSI_CHANNEL_NONE,
    CSI_CHANNEL_FORMAT_2,
    CSI_CHANNEL_FORMAT_2A,
    CSI_CHANNEL_FORMAT_2B,
    CSI_CHANNEL_FORMAT_3,
    CSI_CHANNEL_PUSCH,
};

struct csi_fate {
    enum csi_channel channel;
    enum csi_drop dropped;
};

/* The fate of a report that is due in subframe t. One of more than 11 bits needs format 3. */
struct csi_fate csi_uplink_resolve(const struct csi_due *due, int t,
                                   const struct csi_uplink *uplink);

#endif
