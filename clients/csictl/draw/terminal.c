#include "csictl/draw/terminal.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"

enum { BAR_WIDTH = 30 };

static bool is_terminal(int fd)
{
    const char *kind = getenv("TERM");

    return isatty(fd) && (!kind || strcmp(kind, "dumb") != 0);
}

void print_coloured(const char *text, int colour)
{
    if (colour && is_terminal(STDOUT_FILENO) && !getenv("NO_COLOR"))
        printf("\033[30;48;5;%dm%s\033[m", colour, text);
    else
        fputs(text, stdout);
}

static int64_t drawn; /* when; 0 if nothing is shown */

void progress_show(const char *what, uint64_t done, uint64_t total)
{
    if (clock_steady() - drawn < 100 * MILLISECOND || !total || !is_terminal(STDERR_FILENO))
        return;
    drawn = clock_steady();

    int percent = (int)(100 * (double)done / (double)total);
    fprintf(stderr, "\r%s [%-*.*s] %d%%\033[K", what, BAR_WIDTH, percent * BAR_WIDTH / 100,
            "##############################", percent);
}

void progress_clear(void)
{
    if (drawn)
        fputs("\r\033[K", stderr);
    drawn = 0;
}
