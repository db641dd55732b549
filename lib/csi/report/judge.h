/* Holds a report that has arrived against the plan of its UE. */
#ifndef CSI_REPORT_JUDGE_H
#define CSI_REPORT_JUDGE_H

#include "csi/report/aperiodic.h"
#include "csi/report/due.h"

struct csi_report {
    uint64_t tti;
    int serving_cell, process, set; /* each may be CSI_UNSET, for whichever is due */
    bool aperiodic;
    bool on_pusch; /* a periodic report that PUSCH carried, as it may under the DRX mask */
    bool historic; /* from a file: the latest feedback says nothing about it */
    struct {
        int cri, rank, pti;
    } assumed;                   /* each may be CSI_UNSET; else it overrides the feedback */
    const struct csi_bits *bits; /* NULL if the values are given instead */
    struct csi_aperiodic said;   /* `subbands` is for aperiodic reports only */
};

enum csi_mismatch {
    CSI_MISMATCH_NONE,
    CSI_MISMATCH_NO_SUCH_PROCESS,
    CSI_MISMATCH_NOT_DUE,
    CSI_MISMATCH_DROPPED, /* due, but the UE should have dropped it */
    CSI_MISMATCH_CONTENT,
};

struct csi_verdict {
    enum csi_mismatch mismatch;
    struct csi_due due;   /* what the report was taken for; `due.stream` may be NULL */
    bool knows_condition; /* whether `due.assumed` is what the CQI and PMI are conditioned on */
};

/* Unpacks or completes `report->said`. On a mismatch, `why` explains it. */
struct csi_verdict csi_plan_judge(const struct csi_plan *plan, struct csi_report *report,
                                  struct csi_error *why);

/* The streams that take over the RI of a report, as a mask of their places in the plan: those that
 * have its process as their RI reference, and lost their own RI to it (TS 36.213 7.2.2). */
uint64_t csi_plan_heirs(const struct csi_due *due, int t);

/* The values that such a stream takes over. */
struct csi_values csi_values_inherited(const struct csi_values *values);

#endif
