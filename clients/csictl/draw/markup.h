#ifndef CSICTL_DRAW_MARKUP_H
#define CSICTL_DRAW_MARKUP_H

#include <stdio.h>
#include <string.h>

/* Prints text so that it stays text in SVG and HTML. */
static inline void print_markup_text(const char *text)
{
    for (const char *c = text; *c; c++)
        if (strchr("<>&'\"", *c))
            printf("&#%d;", *c);
        else
            putchar((unsigned char)*c < ' ' ? ' ' : *c);
}

#endif
