/* A UE's configuration, checked and compiled into all that it takes to say what is due.
 * A plan points to neither the UE nor its cells. */
#ifndef CSI_REPORT_PLAN_H
#define CSI_REPORT_PLAN_H

#include "csi/pucch.h"
#include "csi/report/absence.h"
#include "csi/report/feedback.h"
#include "csi/report/timing.h"

enum { CSI_MAX_STREAMS = CSI_MAX_PROCESSES * CSI_SUBFRAME_SETS };

/* The reports of one process and subframe set. Without periodic ones, its cycles are empty. */
struct csi_stream {
    struct csi_timing timing;
    struct csi_pucch_place pucch;
    int32_t serving_cell;
    uint8_t process;
    uint8_t set;          /* 1 or 2 */
    uint8_t cell_index;   /* ServCellIndex */
    uint8_t priority_id;  /* csi-ProcessId; 1 below transmission mode 10 */
    uint8_t ri_reference; /* a process id, or 0 */
    uint8_t cqi_table;    /* enum csi_cqi_table */
    bool deactivated;
    struct csi_format format;
    struct csi_feedback *feedback; /* the caller's to set and keep; NULL until then */
};

struct csi_plan {
    struct csi_span span; /* when it holds; CSI_ALWAYS until the caller says otherwise */
    uint16_t rnti;
    uint8_t n_streams;
    uint8_t n_cells;
    uint8_t cp;         /* enum csi_cp of the primary cell */
    uint8_t plain_type; /* for the quick way of csi_plan_sends(): enum csi_type of all its CQI, or
                           none */
    struct csi_simultaneous simultaneous;
    struct csi_absence absence;
    struct csi_stream streams[]; /* in the order of the processes, then of the sets */
};

/* The bytes that the plan of this UE takes. */
size_t csi_plan_size(const struct csi_ue *ue);

/* Checks a UE whose indices and PUCCH resources are all given; csi_admit() chooses the others.
 * `plan` must have room for csi_plan_size(). */
bool csi_plan_compile(const struct csi_ue *ue, struct csi_plan *plan, struct csi_error *why);

/* The stream of a process, or NULL. */
const struct csi_stream *csi_plan_stream(const struct csi_plan *plan, int serving_cell, int process,
                                         int set);

#endif
