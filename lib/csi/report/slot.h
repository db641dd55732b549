/* Which report types one stream has in a subframe, before any other stream is considered. */
#ifndef CSI_REPORT_SLOT_H
#define CSI_REPORT_SLOT_H

#include "csi/report/plan.h"

/* Lists the reports of a stream in subframe t, the one that wins first, and returns the count. */
int csi_stream_slots(const struct csi_stream *stream, struct csi_condition condition, int t,
                     struct csi_parts slots[3]);

/* The PTI that sets the pattern of mode 2-1, given the last one reported. */
int csi_stream_pti(const struct csi_stream *stream, struct csi_condition condition);

#endif
