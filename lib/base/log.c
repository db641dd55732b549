#include "base/log.h"

#include <assert.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/print.h"

static void print_text(struct buffer *line, const char *text)
{
    bool plain = *text;

    for (const char *c = text; *c; c++)
        plain &= *c > ' ' && *c < 0x7f && *c != '"' && *c != '=' && *c != '\\';
    if (plain)
        buffer_print(line, "%s", text);
    else
        print_quoted(line, text);
}

/* Prints the next argument. `modifier` is what follows a percent sign. Returns the rest. */
static const char *print_argument(struct buffer *line, const char *modifier, va_list *arguments)
{
    size_t longs = strspn(modifier, "l");
    const char *conversion = modifier + strspn(modifier, "lz");

    assert(*conversion == 's' || *conversion == 'd' || *conversion == 'u');
    if (*conversion == 's')
        print_text(line, va_arg(*arguments, const char *));
    else if (*modifier == 'z')
        buffer_print(line, "%zu", va_arg(*arguments, size_t));
    else if (longs == 2)
        buffer_print(line, *conversion == 'd' ? "%lld" : "%llu", va_arg(*arguments, long long));
    else if (longs == 1)
        buffer_print(line, *conversion == 'd' ? "%ld" : "%lu", va_arg(*arguments, long));
    else
        buffer_print(line, *conversion == 'd' ? "%d" : "%u", va_arg(*arguments, int));
    return conversion + 1;
}

/* A process may inherit the variable and have another standard error, so systemd.exec(5) says to
 * compare the device and the inode. */
static bool goes_to_journal(void)
{
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat errors;
    char own[48];

    if (!journal || fstat(STDERR_FILENO, &errors))
        return false;
    snprintf(own, sizeof own, "%llu:%llu", (unsigned long long)errors.st_dev,
             (unsigned long long)errors.st_ino);
    return !strcmp(journal, own);
}

void log_event(enum level level, const char *event, const char *format, ...)
{
    static const char *const level_names[] = {
        [LEVEL_ERROR] = "error", [LEVEL_WARNING] = "warning", [LEVEL_INFO] = "info"};
    struct buffer line = {0};
    va_list arguments;

    if (goes_to_journal()) { /* systemd adds the time, and reads the level */
        buffer_print(&line, "<%d>", level);
    } else {
        buffer_print(&line, "time=");
        print_timestamp(&line, clock_wall() / MILLISECOND * MILLISECOND);
        buffer_print(&line, " ");
    }
    buffer_print(&line, "level=%s event=%s%s", level_names[level], event, format ? " " : "");
    va_start(arguments, format);
    while (format && *format) {
        if (*format == '%')
            format = print_argument(&line, format + 1, &arguments);
        else
            buffer_add(&line, format++, 1);
    }
    va_end(arguments);
    buffer_print(&line, "\n");
    fwrite(line.data, 1, line.size, stderr);
    buffer_free(&line);
}
