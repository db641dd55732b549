#include "site/lineage.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/arena.h"

void site_lineage_add(struct site_lineage *lineage, struct site_lineage_entry entry)
{
    if (lineage->count == SITE_LINEAGE_ENTRIES) {
        lineage->count--;
        memmove(lineage->entries, lineage->entries + 1, sizeof lineage->entries - sizeof entry);
    }
    lineage->entries[lineage->count++] = entry;
}

struct site_lineage site_lineage_parse(const char *text)
{
    struct site_lineage lineage = {0};

    for (char *end = NULL; text; text = end) {
        uint64_t name = strtoull(text, &end, 16);

        if (*end != ':')
            break;
        site_lineage_add(&lineage, (struct site_lineage_entry){name, strtoull(end + 1, &end, 10)});
    }
    return lineage;
}

char *site_lineage_format(const struct site_lineage *lineage, struct arena *arena)
{
    char *text = "";

    for (int i = 0; i < lineage->count; i++)
        text = arena_format(arena, "%s%s%016" PRIx64 ":%" PRIu64, text, i ? " " : "",
                            lineage->entries[i].name, lineage->entries[i].revision);
    return text;
}

/* The last revision that the run of an entry wrote. */
static uint64_t end_of(const struct site_lineage *lineage, int index)
{
    return index + 1 < lineage->count ? lineage->entries[index + 1].revision : UINT64_MAX;
}

static uint64_t last_shared(const struct site_lineage *a, const struct site_lineage *b)
{
    for (int i = a->count; i--;)
        for (int j = b->count; j--;)
            if (a->entries[i].name == b->entries[j].name)
                return end_of(a, i) < end_of(b, j) ? end_of(a, i) : end_of(b, j);
    return a->count && b->count ? 0 : UINT64_MAX;
}

uint64_t site_lineage_update(struct site_lineage *known, const char *text)
{
    struct site_lineage lineage = site_lineage_parse(text);
    uint64_t shared = last_shared(known, &lineage);

    *known = lineage;
    return shared;
}
