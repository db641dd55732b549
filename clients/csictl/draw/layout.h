#ifndef CSICTL_DRAW_LAYOUT_H
#define CSICTL_DRAW_LAYOUT_H

#include "api/message.h"

/* A PRB pair with a letter for each CDM group, and what each group holds. Below full density there
 * is one picture for each comb. */
void draw_layout(const Csi__V1__Layout *layout, int symbols, bool after_another);

#endif
