#ifndef CSICTL_DRAW_LAYOUT_H
#define CSICTL_DRAW_LAYOUT_H

#include "api/message.h"

/* A PRB pair with a letter for each CDM group, and what each group holds. Below full density there
 * is one picture for each comb. */
void draw_layout(const Csi__V1__Layout *layout, int symbols, bool after_another);

/* The axes of a PRB pair, around three characters for each RE. */
void draw_prb_pair(int symbols, void (*draw_re)(const void *context, int k, int s),
                   const void *context);

#endif
