/* The subframes in which a UE's own configuration keeps it from reporting. */
#ifndef CSI_REPORT_ABSENCE_H
#define CSI_REPORT_ABSENCE_H

#include "csi/report/ue.h"

/* `length` subframes from each subframe of a cycle. A period of 0 stands for none. */
struct csi_window {
    int16_t period, offset, length;
};

struct csi_absence {
    uint16_t uplink_subframes;     /* of the primary cell, as a mask */
    uint16_t pdcch_subframes;      /* of any serving cell (TS 36.321 3.1) */
    struct csi_window gap;         /* with the subframe after it, which is barred too */
    struct csi_window on_duration; /* only under cqi-Mask; `length` counts PDCCH subframes */
    struct csi_window sr;
};

CSI_INTERNAL bool csi_absence_compile(const struct csi_ue *ue, struct csi_absence *absence,
                                      struct csi_error *why);

static inline bool csi_window_holds(struct csi_window window, int t)
{
    return window.period && csi_mod(t - window.offset, window.period) < window.length;
}

/* Whether the UE is tuned away in subframe t, and so receives nothing. */
static inline bool csi_absence_measures(const struct csi_absence *absence, int t)
{
    struct csi_window gap = absence->gap;

    gap.length--;
    return csi_window_holds(gap, t);
}

/* Whether cqi-Mask bars subframe t, as onDurationTimer is not running (TS 36.321 5.7). */
CSI_INTERNAL bool csi_absence_masked(const struct csi_absence *absence, int t);

#endif
