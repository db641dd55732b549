/* The lineage of a state, by which a client tells whether revisions that it has seen still mean the
 * same writes. A state that is restored from a copy uses their numbers again.
 *
 * Each run of the daemon adds an entry: a random name, and the revision at which the run began, as
 * in "1f0c5a77d2e4b3a9:0 77aa01c3905be2d4:8000". So a copy needs no mark, however it was made. */
#ifndef SITE_LINEAGE_H
#define SITE_LINEAGE_H

#include <stdint.h>

enum { SITE_LINEAGE_ENTRIES = 64 };

struct site_lineage {
    int count;
    struct site_lineage_entry {
        uint64_t name, revision;
    } entries[SITE_LINEAGE_ENTRIES]; /* the latest ones, oldest first */
};

struct arena;

/* Reads the entries up to the first that is malformed. `text` may be NULL. */
struct site_lineage site_lineage_parse(const char *text);
char *site_lineage_format(const struct site_lineage *lineage, struct arena *arena);

/* Drops the oldest entry if there is no room. */
void site_lineage_add(struct site_lineage *lineage, struct site_lineage_entry entry);

/* Replaces `known` with the lineage in `text`. Returns the last revision that both share: 0 if they
 * have no entry in common, and UINT64_MAX if they end in the same one, or if either is empty. */
uint64_t site_lineage_update(struct site_lineage *known, const char *text);

#endif
