#include <string.h>

#include "csid/replica/wheel_parts.h"

struct listing {
    uint64_t tti;
    struct csid_due *due;
    int count, capacity;
};

/* A UE with several periods is in a row for each, and counts in that of the report that it sends.
 */
__attribute__((noinline)) static void list_by_plan(struct listing *listing,
                                                   const struct ue_version *version, int period)
{
    struct plan_copy copy;
    struct csi_due due;

    if (!csi_span_holds(version->plan.span, listing->tti) ||
        !csi_plan_sends(version_copy_plan(version, &copy), listing->tti, &due) ||
        due.stream->timing.cqi.period != period)
        return;
    if (listing->count < listing->capacity)
        version_describe_due(&due, csi_t(listing->tti), version->pending,
                             &listing->due[listing->count]);
    listing->count++;
}

/* The loop that most reports take. It writes each entry, and counts only those that are due, since
 * a branch on that could not be predicted. `listing` must have room for all `count`. */
static void list_by_entries(struct listing *listing, const struct slot *slot, int count, int period)
{
    int occasion = csi_t(listing->tti) / period % OCCASIONS;
    uint64_t last_condition = listing->tti << CONDITION_BITS | ((1 << CONDITION_BITS) - 1);
    struct csid_due *out = listing->due + listing->count;

    for (const struct slot_entry *entry = slot->entries; entry < slot->entries + count; entry++) {
        uint64_t sends = entry->sends >> 2 * occasion & 3;
        uint64_t condition = atomic_load_explicit(entry->condition, memory_order_relaxed);

        if (__builtin_expect(sends == SENDS_UNSURE || condition > last_condition, 0)) {
            listing->count = (int)(out - listing->due);
            list_by_plan(listing, slot->versions[entry - slot->entries], period);
            out = listing->due + listing->count;
            continue;
        }
        *out = entry->shape->reports[(uint8_t)condition][sends / SENDS_RI];
        memcpy(out, entry->head, DUE_HEAD);
        out += (sends + 1) / 2; /* 1, unless it is SENDS_NOTHING */
    }
    listing->count = (int)(out - listing->due);
}

static void list_slot(struct listing *listing, const struct slot *slot, int period)
{
    int n_quick = slot->count;

    if (listing->tti < slot->latest_start)
        while (n_quick && listing->tti < slot->versions[n_quick - 1]->plan.span.first)
            n_quick--;
    if (listing->tti > REPLICA_LAST_TTI || listing->count >= listing->capacity)
        n_quick = 0;
    else if (n_quick > listing->capacity - listing->count)
        n_quick = listing->capacity - listing->count;
    if (n_quick)
        list_by_entries(listing, slot, n_quick, period);
    for (int i = n_quick; i < slot->count; i++)
        list_by_plan(listing, slot->versions[i], period);
}

int wheel_list_due(const struct slot_wheel *wheel, uint64_t tti, struct csid_due *due, int capacity)
{
    const struct wheel *current = atomic_load(&wheel->current);
    struct listing listing = {tti, due, 0, capacity};

    for (unsigned rows = current ? current->used : 0; rows; rows &= rows - 1) {
        int row = __builtin_ctz(rows), period = csi_lanes[row].period;
        const struct slot *slot = current->rows[row]->slots[csi_t(tti) % period];

        if (slot)
            list_slot(&listing, slot, period);
    }
    return listing.count;
}
