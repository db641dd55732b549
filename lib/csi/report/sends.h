/* The inside of csi_plan_sends(), which the calendar inlines. */
#ifndef CSI_REPORT_SENDS_H
#define CSI_REPORT_SENDS_H

#include "csi/report/due.h"

bool csi_any_plan_sends(const struct csi_plan *plan, uint64_t tti, struct csi_due *due);

/* Most UEs have one stream, whose reports are RI or one kind of CQI whatever they last said. `t` is
 * csi_t(tti). */
static inline bool csi_plan_sends_at(const struct csi_plan *plan, uint64_t tti, int t,
                                     struct csi_due *due)
{
    const struct csi_stream *stream = plan->streams;

    if (!plan->plain_type || csi_cycle_hits(stream->timing.cri, t))
        return csi_any_plan_sends(plan, tti, due);

    bool is_ri = csi_cycle_hits(stream->timing.ri, t);
    if ((!is_ri && !csi_cycle_hits(stream->timing.cqi, t)) || !csi_span_holds(plan->span, tti) ||
        csi_window_holds(plan->absence.gap, t))
        return false;
    due->plan = plan;
    due->stream = stream;
    due->parts = (struct csi_parts){.rank = is_ri ? CSI_TYPE_3 : CSI_TYPE_NONE,
                                    .cqi = is_ri ? CSI_TYPE_NONE : plan->plain_type};
    due->assumed = csi_feedback_condition(stream->feedback, &stream->format, tti);
    due->assumed.pti = 0;
    due->dropped = CSI_DROP_NONE;
    return true;
}

#endif
