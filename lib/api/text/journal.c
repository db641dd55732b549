#include "api/text/journal.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "api/text/json.h"
#include "api/text/time.h"
#include "base/clock.h"

static void print_text(struct buffer *line, const char *text)
{
    bool plain = *text;

    for (const char *c = text; *c; c++)
        plain &= *c > ' ' && *c < 0x7f && *c != '"' && *c != '=' && *c != '\\';
    if (plain)
        buffer_print(line, "%s", text);
    else
        api_json_print_text(line, text);
}

void journal(enum level level, const char *event, const char *format, ...)
{
    struct buffer line = {0};
    va_list arguments;

    if (getenv("JOURNAL_STREAM")) { /* systemd adds the time, and reads the level */
        buffer_print(&line, "<%d>", level);
    } else {
        buffer_print(&line, "time=");
        api_time_print(&line, clock_wall() / MILLISECOND * MILLISECOND);
        buffer_print(&line, " ");
    }
    buffer_print(&line, "level=%s event=%s%s",
                 level == LEVEL_ERROR     ? "error"
                 : level == LEVEL_WARNING ? "warning"
                                          : "info",
                 event, *format ? " " : "");
    va_start(arguments, format);
    for (const char *c = format; *c; c++) {
        if (*c != '%')
            buffer_add(&line, c, 1);
        else if (*++c == 's')
            print_text(&line, va_arg(arguments, const char *));
        else if (*c == 'd')
            buffer_print(&line, "%d", va_arg(arguments, int));
        else
            buffer_print(&line, "%" PRIu64, va_arg(arguments, uint64_t));
    }
    va_end(arguments);
    buffer_print(&line, "\n");
    fwrite(line.data, 1, line.size, stderr);
    buffer_free(&line);
}
