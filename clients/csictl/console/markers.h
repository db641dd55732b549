/* The changes of configuration that a chart marks. */
#ifndef CSICTL_CONSOLE_MARKERS_H
#define CSICTL_CONSOLE_MARKERS_H

#include "csictl/console/question.h"

struct marker_list {
    Csictl__Marker **markers;
    size_t n_markers;
};

/* Lists the writes within the range, oldest first: all to the UE that was asked about, or without
 * one, the operators' writes to the cell and its UEs. */
bool markers_list(struct question *question, struct marker_list *list);

#endif
