/* When each quantity of one process and subframe set is due (TS 36.213 7.2.2, EP 3 125 438). */
#ifndef CSI_REPORT_TIMING_H
#define CSI_REPORT_TIMING_H

#include "csi/report/format.h"

struct csi_timing {
    struct csi_cycle cqi; /* every CQI/PMI slot */
    struct csi_cycle ri;
    struct csi_cycle cri;
    uint8_t wideband_every;  /* H, in slots; 1 in the wideband modes */
    uint8_t first_pmi_every; /* H' */
    uint8_t parts;           /* J */

    bool submode1 : 1;      /* i1 goes with RI */
    bool single_report : 1; /* RI goes with wideband CQI */
    bool ri_beats_cri : 1;
    bool cri_joins_ri : 1;
    bool cri_joins_cqi : 1;
};

/* What the period of CRI is a multiple of, and the table that its index is read in. */
struct csi_cri_rule {
    bool follows_ri;
    bool with_ri; /* it has no offset of its own, and shares the report */
    struct csi_index_table table;
};

CSI_INTERNAL struct csi_cri_rule csi_cri_rule_of(const struct csi_format *format,
                                                 const struct csi_periodic *periodic);

/* Checks the options of `periodic`, and sets all of `timing` but its cycles. */
CSI_INTERNAL bool csi_timing_prepare(const struct csi_format *format,
                                     const struct csi_periodic *periodic, struct csi_timing *timing,
                                     struct csi_error *why);

/* Then checks the indices of one subframe set, and sets the cycles. */
CSI_INTERNAL bool csi_timing_read(const struct csi_format *format,
                                  const struct csi_periodic *periodic, int tdd_config,
                                  const struct csi_indices *indices, struct csi_timing *timing,
                                  struct csi_error *why);

/* The subframes of a timing as at most three cycles, leaving out those that lie within another. */
CSI_INTERNAL int csi_timing_cycles(const struct csi_timing *timing, struct csi_cycle cycles[3]);

#endif
