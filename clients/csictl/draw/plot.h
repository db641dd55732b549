/* Line charts as SVG. */
#ifndef CSICTL_DRAW_PLOT_H
#define CSICTL_DRAW_PLOT_H

#include <stdbool.h>

#include "base/buffer.h"

struct plot_point {
    const char *series;
    double x, y;
    double low, high; /* of an interval; NAN for none */
    double mark;      /* a second value, drawn as a cross; NAN for none */
};

struct plot {
    const char *title, *x_label, *y_label;
    const char *mark_label;
    bool logarithmic;
    struct plot_point *points; /* those of a series in rising x */
    size_t n_points;
};

/* One picture, with the charts side by side. */
void plot_draw(struct buffer *out, const struct plot *plots, size_t count);

#endif
