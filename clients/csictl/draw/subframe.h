/* One PRB pair of a subframe, with a legend. */
#ifndef CSICTL_DRAW_SUBFRAME_H
#define CSICTL_DRAW_SUBFRAME_H

#include "api/message.h"

struct picture {
    const char *title;
    const char *const *notes; /* NULL ends them */
    const Csi__V1__Grid *grid;
    const Csi__V1__PrbGrid *prb;
};

void draw_subframe(const struct picture *picture);
void draw_subframe_svg(const struct picture *picture);

#endif
