#ifndef CSICTL_DRAW_MARKUP_H
#define CSICTL_DRAW_MARKUP_H

#include <string.h>

#include "base/buffer.h"

/* Adds text so that it stays text in SVG and HTML. */
static inline void markup_add_text(struct buffer *out, const char *text)
{
    for (const char *c = text; *c; c++)
        if (strchr("<>&'\"", *c))
            buffer_print(out, "&#%d;", *c);
        else
            buffer_add(out, (unsigned char)*c < ' ' ? " " : c, 1);
}

#endif
