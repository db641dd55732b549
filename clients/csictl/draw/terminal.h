/* Colour and progress, on a terminal only. */
#ifndef CSICTL_DRAW_TERMINAL_H
#define CSICTL_DRAW_TERMINAL_H

#include <stdint.h>

/* Prints text on the standard output, on a background from the 256 colours if it can;
 * 0 for none. */
void print_coloured(const char *text, int colour);

/* One line on the standard error, redrawn a few times a second. */
void progress_show(const char *what, uint64_t done, uint64_t total);
void progress_clear(void);

#endif
