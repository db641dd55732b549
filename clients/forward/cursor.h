/* The cursor file: a copy of the cursor in the site's latest message, for when the stream has
 * dropped that message. The first line is "CURSOR CREATED SUBJECT LINEAGE". The second line, which
 * release 0.1.0 did not write, is "SEQUENCE MARK". */
#ifndef FORWARD_CURSOR_H
#define FORWARD_CURSOR_H

#include "forward/fleet.h"

enum { MAX_LINEAGE = 4095 };

struct cursor {
    uint64_t id;                   /* of the last report that was forwarded */
    char lineage[MAX_LINEAGE + 1]; /* of the log; empty if nothing has been forwarded */
    uint64_t sequence;             /* of the site's latest message; 0 if unknown */
};

/* Reads the file, after fleet_find_latest() has found no message. The cursor is empty if there is
 * no file, or if the file belongs to a stream that has been replaced. On failure, sets
 * `fleet->failure`. */
bool cursor_read(struct cursor *cursor, const char *path, struct fleet *fleet);

/* Replaces the file atomically and durably. On failure, sets `fleet->failure`. */
bool cursor_write(const struct cursor *cursor, const char *path, struct fleet *fleet);

#endif
