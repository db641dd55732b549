/* The one way in which the library says no: a function returns false and fills a csi_error. */
#ifndef CSI_ERROR_H
#define CSI_ERROR_H

#include <stdbool.h>
#include <stddef.h>

#define CSI_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define CSI_COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* A step of the library's own work. It is not exported, and may change with any release. */
#define CSI_INTERNAL __attribute__((visibility("hidden")))

/* The value of an optional integer that was not given. */
#define CSI_UNSET (-1)

enum csi_fault {
    CSI_INVALID,   /* breaks a rule, whatever else is configured */
    CSI_NOT_FOUND, /* names something that does not exist */
    CSI_CONFLICT,  /* valid by itself, but not beside what is configured */
    CSI_EXHAUSTED, /* no room is left */
    CSI_STALE,     /* written against a revision that has been replaced */
    CSI_DENIED,    /* not for this caller to see or to change */
    CSI_FAILED,    /* a file or a disk failed, and nothing was changed */
    CSI_UNCERTAIN, /* a disk failed at a point where the change may have been stored */
};

struct csi_error {
    enum csi_fault fault;
    char field[128]; /* a path such as "csi_rs[0].configs"; may be empty */
    char text[512];  /* the value, the rule, and what would work */
};

/* Things that are allowed but probably not meant. Start with `count` at 0. */
struct csi_warnings {
    int count;
    struct csi_error items[8];
};

/* These three return false, so that a check can end in `return csi_refuse(...)`. */
bool csi_fail(struct csi_error *why, enum csi_fault fault, const char *field, const char *format,
              ...) CSI_PRINTF(4);
#define csi_refuse(why, ...) csi_fail(why, CSI_INVALID, __VA_ARGS__)

/* Puts the path of the enclosing object before the field at fault. */
CSI_INTERNAL bool csi_within(struct csi_error *why, const char *format, ...) CSI_PRINTF(2);

/* Adds a warning, unless `warnings` is NULL or full. */
CSI_INTERNAL void csi_warn(struct csi_warnings *warnings, const char *field, const char *format,
                           ...) CSI_PRINTF(3);

/* Each refuses a value that is unset or not allowed. `rule` cites the source, and may be NULL. */
bool csi_check_range(struct csi_error *why, const char *field, int value, int low, int high);
bool csi_check_choice(struct csi_error *why, const char *field, int value, const int *choices,
                      const char *rule);

/* The `choices` of csi_check_choice(). */
#define CSI_CHOICES(...) ((const int[]){__VA_ARGS__, CSI_UNSET})

/* A list in words for a message: "1, 2 or 3". Long ones end in "...". */
struct csi_words {
    char text[160];
};
CSI_INTERNAL struct csi_words csi_words_list(const int *values, int count, const char *conjunction);

/* The same for the numbers of the bits that are set in `mask`. */
CSI_INTERNAL struct csi_words csi_words_mask(unsigned long long mask, const char *conjunction);

#endif
