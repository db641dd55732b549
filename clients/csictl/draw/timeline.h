#ifndef CSICTL_DRAW_TIMELINE_H
#define CSICTL_DRAW_TIMELINE_H

#include "api/message.h"

/* One line for each process, and one more for what it drops. It sorts the reports. */
void draw_timeline(Csi__V1__DueReport **reports, size_t n_reports, uint64_t first, int count);

#endif
