/* Admission is best fit: it picks the place, a PUCCH resource and offset, that fragments the pool
 * least. It works like a buddy allocator. A free place of period 20 is also two free places of
 * period 40, so the best place for period 40 is one that splits no free place of a shorter period.
 * Ties go to the least loaded subframes, and then to the lowest resource, which keeps PUCCH at the
 * edges of the band. */
#include "csi/schedule/fit.h"

#include <assert.h>

/* Keeps the offsets that collide with the fewest subframes of `window`. */
static void avoid_window(struct csi_offsets *offsets, int period, struct csi_window window)
{
    int penalties[CSI_MAX_CQI_PERIOD] = {0};
    int step = csi_gcd(window.period, period);

    for (int i = 0; i < window.length; i++)
        for (int offset = (window.offset + i) % step; offset < period; offset += step)
            penalties[offset]++;
    csi_offsets_keep_least(offsets, penalties);
}

/* Keeps the offsets with an occasion in the DRX on-duration, if there are any such offsets. */
static void prefer_on_duration(struct csi_offsets *offsets, int period,
                               const struct csi_absence *absence)
{
    int penalties[CSI_MAX_CQI_PERIOD] = {0};

    for (int offset = 0; offset < period; offset++) {
        int t = offset;
        while (t < CSI_SFN_CYCLE && csi_absence_masked(absence, t))
            t += period;
        penalties[offset] = t >= CSI_SFN_CYCLE;
    }
    csi_offsets_keep_least(offsets, penalties);
}

struct csi_offsets csi_suitable_offsets(const struct csi_absence *absence, int period)
{
    struct csi_offsets offsets = csi_offsets_on(period, absence->uplink_subframes);

    if (absence->on_duration.period)
        prefer_on_duration(&offsets, period, absence);
    if (absence->gap.period)
        avoid_window(&offsets, period, absence->gap);
    if (absence->sr.period)
        avoid_window(&offsets, period, absence->sr);
    return offsets;
}

/* One attempt to fit a group on one resource. */
struct attempt {
    const struct csi_busy *pool; /* the resource as other UEs use it */
    struct csi_busy combined;    /* `pool`, plus this group's choices so far */
    struct csi_busy own;         /* the UE's reports, on any resource */
    int64_t cost;
};

enum { SPLIT_SHIFT = 40 }; /* so that one split outweighs any load */

/* The cost of a place is the number of shorter periods whose free place it would split. The load of
 * its subframes breaks ties. */
static int64_t cost_of(const struct csi_busy *busy, const struct csi_stream_request *request,
                       int lane, int offset)
{
    int n_split = 0;

    while (lane != 0) {
        lane = csi_lanes[lane].parent;
        if (csi_offsets_has(&busy->lanes[lane], offset % csi_lanes[lane].period))
            break;
        n_split++;
    }
    assert(request->load[offset] >= 0); /* so that a cost of 0 cannot be beaten */
    return ((int64_t)n_split << SPLIT_SHIFT) + request->load[offset];
}

/* Derives the offsets of the cycles that lie at a fixed distance from cycle `kind`, directly or
 * through another cycle. Returns whether all of those offsets are vacant. */
static bool dependents_fit(const struct csi_stream_request *request, int kind,
                           int offsets[CSI_CYCLE_KINDS], const struct csi_offsets *vacant)
{
    const struct csi_alloc_request *alloc = &request->alloc;
    int period = alloc->cycles[CSI_CYCLE_CQI].period;
    unsigned derived = 1U << kind;

    for (int next = kind + 1; next < CSI_CYCLE_KINDS; next++) {
        const struct csi_cycle_request *cycle = &alloc->cycles[next];
        if (!cycle->factor || cycle->open || !(derived >> cycle->base & 1))
            continue;
        derived |= 1U << next;
        offsets[next] = csi_mod(offsets[cycle->base] + cycle->offset, period);
        if (!csi_offsets_has(cycle->on_format1 ? &request->suitable : vacant, offsets[next]))
            return false;
    }
    return true;
}

/* Returns the cheapest vacant offset for cycle `kind`, and adds its cost to `attempt`. Returns -1
 * if no offset fits. */
static int choose_among(const struct csi_offsets *vacant, const struct csi_stream_request *request,
                        int kind, struct attempt *attempt, int offsets[CSI_CYCLE_KINDS])
{
    int lane = csi_lane_of(request->alloc.cycles[CSI_CYCLE_CQI].period);
    bool on_format1 = request->alloc.cycles[kind].on_format1;
    struct csi_offsets rest = *vacant;
    int64_t lowest = INT64_MAX;
    int best = -1;

    while ((offsets[kind] = csi_offsets_pop_lowest(&rest)) >= 0) {
        int64_t cost = on_format1 ? request->load[offsets[kind]]
                                  : cost_of(&attempt->combined, request, lane, offsets[kind]);
        if (cost < lowest && dependents_fit(request, kind, offsets, vacant)) {
            lowest = cost;
            best = offsets[kind];
        }
    }
    if (best >= 0)
        attempt->cost += lowest;
    return best;
}

/* Avoids the UE's own other reports, unless they take every suitable offset. */
static int choose_offset(const struct csi_stream_request *request, int kind,
                         struct attempt *attempt, int offsets[CSI_CYCLE_KINDS])
{
    int lane = csi_lane_of(request->alloc.cycles[CSI_CYCLE_CQI].period);
    struct csi_offsets clear_of_own =
        csi_offsets_without(request->suitable, &attempt->own.lanes[lane]);
    struct csi_offsets vacant = csi_offsets_count(&clear_of_own) ? clear_of_own : request->suitable;

    if (!request->alloc.cycles[kind].on_format1)
        vacant = csi_offsets_without(vacant, &attempt->pool->lanes[lane]);
    return choose_among(&vacant, request, kind, attempt, offsets);
}

/* Sets the offsets of one stream's cycles, and returns whether they fit. `last` says that no other
 * stream follows, so the choices need marking only for this stream's own RI and CRI. */
static bool fit_request(const struct csi_stream_request *request, struct attempt *attempt,
                        bool last, int offsets[CSI_CYCLE_KINDS])
{
    const struct csi_cycle_request *cycles = request->alloc.cycles;
    int period = cycles[CSI_CYCLE_CQI].period;

    assert(csi_lanes[csi_lane_of(period)].period == period); /* the request has been validated */
    for (int kind = 0; kind < CSI_CYCLE_KINDS; kind++) {
        if (!cycles[kind].factor)
            continue;
        if (cycles[kind].open)
            offsets[kind] = choose_offset(request, kind, attempt, offsets);
        else
            offsets[kind] =
                csi_offset_from_base(&request->alloc, kind, cycles[kind].offset, offsets);
        if (offsets[kind] < 0 ||
            (!cycles[kind].on_format1 &&
             csi_offsets_has(&attempt->pool->lanes[csi_lane_of(period)], offsets[kind])))
            return false;
        if (!last || cycles[CSI_CYCLE_RI].open || cycles[CSI_CYCLE_CRI].open) {
            if (!cycles[kind].on_format1)
                csi_busy_mark(&attempt->combined, (struct csi_cycle){period, offsets[kind]});
            csi_busy_mark(&attempt->own, (struct csi_cycle){period, offsets[kind]});
        }
    }
    return true;
}

/* A quick test that rules out most full resources: whether the first stream's CQI could fit. */
static bool may_fit(const struct csi_stream_group *group, const struct csi_busy *busy)
{
    const struct csi_stream_request *request = &group->requests[0];
    const struct csi_cycle_request *cqi = &request->alloc.cycles[CSI_CYCLE_CQI];
    const struct csi_offsets *taken = &busy->lanes[csi_lane_of(cqi->period)];
    struct csi_offsets vacant = csi_offsets_without(request->suitable, taken);

    if (!cqi->open)
        return !csi_offsets_has(taken, cqi->offset);
    return csi_offsets_pop_lowest(&vacant) >= 0;
}

/* A lower bound on the cost of an unused resource, where the first place that is chosen splits a
 * free place of every shorter period. */
static int64_t least_cost_if_unused(const struct csi_stream_group *group)
{
    const struct csi_cycle_request *cqi = &group->requests[0].alloc.cycles[CSI_CYCLE_CQI];
    int64_t n_split = 0;

    if (!cqi->open)
        return 0;
    for (int lane = csi_lane_of(cqi->period); lane != 0; lane = csi_lanes[lane].parent)
        n_split++;
    return n_split << SPLIT_SHIFT;
}

static void try_resource(const struct csi_stream_group *group, int resource,
                         const struct csi_busy *busy, const struct csi_busy *own,
                         struct csi_allocation *best)
{
    struct attempt attempt = {.combined = *busy, .pool = busy, .own = *own};
    struct csi_allocation allocation = {.resource = resource};

    for (int i = 0; i < group->count; i++)
        if (!fit_request(&group->requests[i], &attempt, i == group->count - 1,
                         allocation.offsets[i]))
            return;
    allocation.cost = attempt.cost;
    if (allocation.cost < best->cost)
        *best = allocation;
}

struct csi_allocation csi_best_fit(struct csi_pool *pool, const struct csi_cell *cell,
                                   const struct csi_stream_group *group, const struct csi_busy *own)
{
    static const struct csi_busy unused;
    struct csi_allocation best = {.resource = CSI_UNSET, .cost = INT64_MAX};
    int first = 0, end = csi_pucch_count(cell);
    int unused_from = csi_pool_unused_from(pool);
    bool tried_unused = false;

    assert(group->count > 0 && group->count <= CSI_GROUP_STREAMS);
    if (group->resource != CSI_UNSET) {
        first = group->resource;
        end = first + 1;
    } else if (end == CSI_PUCCH_RESOURCES) {
        end--; /* the last index is beyond the field of Release 10, so it is never chosen */
    }
    for (int i = first; i < end && best.cost > 0; i += cell->pucch.shift_step) {
        const struct csi_busy *busy = csi_pool_busy(pool, i);

        if (busy && may_fit(group, busy)) {
            try_resource(group, i, busy, own, &best);
        } else if (!busy && !tried_unused) {
            /* All unused resources are alike, so only the lowest is tried. */
            if (best.cost > least_cost_if_unused(group))
                try_resource(group, i, &unused, own, &best);
            tried_unused = true;
        }
        if (i >= unused_from)
            break;
    }
    return best;
}
