/* The bits of a periodic report (TS 36.212 5.2.3.3). */
#ifndef CSI_REPORT_PAYLOAD_H
#define CSI_REPORT_PAYLOAD_H

#include "csi/report/bits.h"
#include "csi/report/feedback.h"

/* All that decides a payload's layout. The rank must be one that the beam allows. */
struct csi_payload {
    const struct csi_format *format;
    struct csi_parts parts;
    struct csi_condition condition;
};

int csi_payload_size(const struct csi_payload *payload);

/* Packs `values` into `bits`, unpacks the other way, or checks `values` alone, when `bits` may be
 * NULL. Each fills in whichever of cqi1 and spatial_diff follows from the other. */
bool csi_payload_code(const struct csi_payload *payload, enum csi_coding coding,
                      struct csi_values *values, struct csi_bits *bits, struct csi_error *why);

#endif
