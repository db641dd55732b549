/* The page of `csictl reports html`. It has no script, and loads nothing. */
#ifndef CSICTL_DRAW_PAGE_H
#define CSICTL_DRAW_PAGE_H

#include "api/message.h"
#include "base/map.h"

enum { PAGE_BY_CELL, PAGE_BY_BEAM, PAGE_BY_UE, PAGE_TABLES };
enum { PAGE_BEAMS = 8, PAGE_NO_BEAM = PAGE_BEAMS, PAGE_NOT_EXPECTED, PAGE_COUNTS };
enum { PAGE_SLOTS = 120 };

struct page {
    const Csi__V1__GetStatsRequest *request;
    Csi__V1__GetStatsResponse *tables[PAGE_TABLES];
    struct map names; /* by cell id */

    int64_t start, slot_width;
    int n_slots;
    struct page_slot {
        uint64_t counts[PAGE_COUNTS];
    } slots[PAGE_SLOTS];
};

/* It reorders the rows of the tables. */
void draw_page(struct buffer *out, const struct page *page);

#endif
