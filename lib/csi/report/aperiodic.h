/* Reports on request: when they come, and their bits (TS 36.213 7.2.1, TS 36.212 5.2.2.6). */
#ifndef CSI_REPORT_APERIODIC_H
#define CSI_REPORT_APERIODIC_H

#include "csi/report/bits.h"
#include "csi/report/feedback.h"
#include "csi/report/subband.h"

/* The subframes from a request in `subframe` to its answer. `ul_index` is the DCI field of TDD
 * configuration 0, as 1 (01), 2 (10) or 3 (11); CSI_UNSET stands for 2. */
bool csi_aperiodic_delay(int tdd_config, int subframe, int ul_index, int *delay,
                         struct csi_error *why);

/* One field for each subband, lowest first; in modes 2-x, one for all the selected ones. */
struct csi_per_subband {
    int count;
    int values[CSI_MAX_SUBBANDS];
};

struct csi_subband_values {
    struct csi_per_subband diffs[2]; /* of each codeword, as sent (TS 36.213 Tables 7.2.1-2, -4) */
    struct csi_per_subband pmis;
    uint32_t selected; /* modes 2-x: the UE's best subbands, as a mask */
};

struct csi_aperiodic {
    struct csi_values wideband;
    struct csi_subband_values subbands;
};

/* CRI and RI are coded apart from CQI and PMI. A payload here is the one, then the other. */
struct csi_aperiodic_size {
    int rank_bits;
    int cqi_bits;
};

/* The format must have an aperiodic mode, and the beam must allow the rank. */
struct csi_aperiodic_size csi_aperiodic_size(const struct csi_format *format, int cri, int rank);

/* Packs `report` into `bits`, unpacks the other way, or checks `report` alone. */
bool csi_aperiodic_code(const struct csi_format *format, enum csi_coding coding,
                        struct csi_aperiodic *report, struct csi_bits *bits, struct csi_error *why);

#endif
