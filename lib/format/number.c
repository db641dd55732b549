#include "format/number.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { GROUP = 3, MAX_DIGITS = 30 };

static size_t count_digits(const char *text)
{
    size_t count = 0;

    while (isdigit((unsigned char)text[count]))
        count++;
    return count;
}

/* The size of the group that a number with separators may begin with, or 0. */
static size_t first_group(const char *text)
{
    size_t size = count_digits(text);

    return size <= GROUP && *text != '0' ? size : 0;
}

/* The size in bytes of the thousands separator at `text`, or 0. */
static size_t separator_size(const char *text)
{
    static const char *const separators[] = {",",      ".",      " ",      "'",     "_",
                                             "\u00a0", "\u2009", "\u2019", "\u202f"};

    for (int i = 0; *text && i < CSI_COUNT(separators); i++)
        if (!strncmp(text, separators[i], strlen(separators[i])))
            return strlen(separators[i]);
    return 0;
}

/* Moves past a fraction that is all zeros. */
static const char *skip_zero_fraction(const char *text)
{
    if ((*text == '.' || *text == ',') && text[1] == '0')
        return text + 1 + strspn(text + 1, "0");
    return text;
}

/* If all of `text` is a whole number in two or more groups, copies its digits, and returns true. */
static bool join_groups(const char *text, char digits[MAX_DIGITS + 1])
{
    size_t count = first_group(text);
    const char *separator = text + count, *at = separator;
    size_t size = separator_size(separator);

    if (!count || !size)
        return false;
    memcpy(digits, text, count);
    while (!strncmp(at, separator, size) && count_digits(at + size) == GROUP &&
           count + GROUP <= MAX_DIGITS) {
        memcpy(digits + count, at + size, GROUP);
        count += GROUP;
        at += size + GROUP;
    }
    digits[count] = '\0';
    return *at != *separator && !*skip_zero_fraction(at);
}

/* Whether a number in groups has one comma or point, and nothing else to tell what that means. */
static bool is_ambiguous(const char *text)
{
    const char *mark = text + first_group(text);

    return (*mark == ',' || *mark == '.') && strlen(mark + 1) == GROUP;
}

/* Reads a whole number in scientific notation, such as 7.00E+01. A spreadsheet rounds what it
 * writes that way, so a number of 100,000 or more is accepted only if all its digits are given.
 * Leaves `number` and `rest` unchanged otherwise. */
static void read_exponent(const char *text, uint64_t *number, const char **rest)
{
    char *end;
    double value = strtod(text, &end);
    size_t given = strcspn(text, "eE") - (strchr(text, '.') != NULL);

    if (value >= 0 && value < 1e15 && value == floor(value) &&
        (value < 1e5 || value < pow(10, (double)given))) {
        *number = (uint64_t)value;
        *rest = end;
    }
}

bool number_parse(const char *text, uint64_t limit, uint64_t *number, struct csi_error *why)
{
    const char *digits = text + (*text == '+' || *text == '-');
    bool hex = digits[0] == '0' && tolower((unsigned char)digits[1]) == 'x';
    char joined[MAX_DIGITS + 1], *end;

    if (join_groups(digits, joined)) {
        if (is_ambiguous(digits))
            return csi_refuse(why, "",
                              "\"%s\" is ambiguous: its mark could be a thousands separator or a "
                              "decimal mark. Write the whole number alone, as %s or %.*s.",
                              text, joined, (int)first_group(digits), digits);
        digits = joined;
    }
    errno = 0;
    *number = strtoull(digits, &end, hex ? 16 : 10);

    const char *rest = hex ? end : skip_zero_fraction(end);
    if (!hex && strpbrk(rest, "eE"))
        read_exponent(digits, number, &rest);
    if (!isdigit((unsigned char)*digits) || *rest)
        return csi_refuse(why, "", "\"%.60s\" is not a whole number.", text);
    if (*text == '-' && *number)
        return csi_refuse(why, "", "%.60s is negative. Give 0 or more.", text);
    return (!errno && *number <= limit) || csi_refuse(why, "", "%.60s is far out of range.", text);
}

bool number_may_be_split(const char *before, const char *after)
{
    return first_group(before) && !before[first_group(before)] && count_digits(after) == GROUP &&
           !after[GROUP];
}

bool number_refuse_split(const char *before, const char *after, struct csi_error *why)
{
    return csi_refuse(
        why, "", "%s and %s could be one number with a thousands separator. If so, write %s%s.",
        before, after, before, after);
}
