/* What one report holds. */
#ifndef CSI_REPORT_CONTENT_H
#define CSI_REPORT_CONTENT_H

#include <stdbool.h>
#include <stdint.h>

/* The PUCCH report types of TS 36.213 7.2.2. */
enum csi_type {
    CSI_TYPE_NONE,
    CSI_TYPE_1,
    CSI_TYPE_1A,
    CSI_TYPE_2,
    CSI_TYPE_2A,
    CSI_TYPE_2B,
    CSI_TYPE_2C,
    CSI_TYPE_3,
    CSI_TYPE_4,
    CSI_TYPE_5,
    CSI_TYPE_6,
    CSI_TYPE_7,
    CSI_TYPE_8,
    CSI_TYPE_9,
    CSI_TYPE_10,
    CSI_TYPE_JOINT, /* a combination that only EP 3 125 438 has */
};

/* Every report is some of three parts, in this order. Types 7 to 9 are CRI with a rank part. */
struct csi_parts {
    bool cri;
    uint8_t rank; /* CSI_TYPE_NONE, _3, _5 or _6 */
    uint8_t cqi; /* CSI_TYPE_NONE, _1 to _2C, _4, or _JOINT for wideband CQI with i1 and i2 whole */
    uint8_t bandwidth_part;
};

enum csi_content {
    CSI_HAS_CRI = 1,
    CSI_HAS_RI = 2,
    CSI_HAS_PTI = 4,
    CSI_HAS_CQI = 8,
    CSI_HAS_SUBBAND_CQI = 16,
    CSI_HAS_PMI = 32,
};

/* The beam, rank and PTI that a report is conditioned on. */
struct csi_condition {
    uint8_t cri, rank, pti;
};

enum csi_type csi_parts_type(struct csi_parts parts);

/* A mask of enum csi_content. */
unsigned csi_parts_content(struct csi_parts parts);

/* Such as "cri+ri". The text is a constant. */
const char *csi_content_name(unsigned content);

/* Such as "2a". */
const char *csi_type_name(enum csi_type type);

#endif
