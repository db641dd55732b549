#include "csi/schedule/pool.h"

#include <stdlib.h>
#include <string.h>

#include "csi/schedule/occupancy.h"

struct resource {
    const struct csi_plan **users;
    int count, room;
    bool stale; /* `busy` still shows a user who has left */
    struct csi_busy busy;
};

struct csi_pool {
    struct csi_cell cell; /* without its CSI-RS */
    int occasions;        /* of all users, in one SFN cycle */
    int population[CSI_LANES];
    int per_offset[CSI_LANES][CSI_MAX_CQI_PERIOD];
    int n_resources;
    struct resource *resources[]; /* each made when first used */
};

/* The cycles of a plan on one resource, or with CSI_UNSET on any. */
struct claims {
    int count;
    struct csi_cycle cycles[3 * CSI_MAX_STREAMS];
};

static void list_claims(const struct csi_plan *plan, int resource, struct claims *claims)
{
    claims->count = 0;
    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++)
        if (s->timing.cqi.period && (resource == CSI_UNSET || s->pucch.resource == resource))
            claims->count += csi_timing_cycles(&s->timing, claims->cycles + claims->count);
}

/* The distinct resources of a plan. Each serving cell has at most one. */
static int list_resources(const struct csi_plan *plan, int resources[CSI_MAX_SERVING_CELLS])
{
    int count = 0;

    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++) {
        int i = 0;
        while (i < count && resources[i] != s->pucch.resource)
            i++;
        if (i == count && s->timing.cqi.period)
            resources[count++] = s->pucch.resource;
    }
    return count;
}

struct csi_pool *csi_pool_new(const struct csi_cell *cell)
{
    int count = csi_pucch_count(cell);
    struct csi_pool *pool = calloc(1, sizeof *pool + (size_t)count * sizeof(struct resource *));

    if (pool) {
        pool->cell = *cell;
        pool->cell.n_csi_rs = 0;
        pool->n_resources = count;
    }
    return pool;
}

void csi_pool_free(struct csi_pool *pool)
{
    for (int i = 0; pool && i < pool->n_resources; i++) {
        if (pool->resources[i])
            free(pool->resources[i]->users);
        free(pool->resources[i]);
    }
    free(pool);
}

void csi_busy_mark(struct csi_busy *busy, struct csi_cycle cycle)
{
    for (int lane = 0; lane < CSI_LANES; lane++)
        csi_offsets_add_meeting(&busy->lanes[lane], csi_lanes[lane].period, cycle);
}

static void mark_user(struct resource *resource, int index, const struct csi_plan *plan)
{
    struct claims claims;

    list_claims(plan, index, &claims);
    for (int i = 0; i < claims.count; i++)
        csi_busy_mark(&resource->busy, claims.cycles[i]);
}

const struct csi_busy *csi_pool_busy(struct csi_pool *pool, int index)
{
    struct resource *resource = pool->resources[index];

    if (!resource || !resource->count)
        return NULL;
    if (resource->stale) {
        memset(&resource->busy, 0, sizeof resource->busy);
        for (int i = 0; i < resource->count; i++)
            mark_user(resource, index, resource->users[i]);
        resource->stale = false;
    }
    return &resource->busy;
}

/* A quick answer for most plans: each of their cycles lies within a free place. */
static bool surely_free(const struct resource *resource, int index, const struct csi_plan *plan)
{
    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++) {
        int period = s->timing.cqi.period;
        struct csi_cycle cycles[3];

        if (!period || s->pucch.resource != index)
            continue;
        for (int i = csi_timing_cycles(&s->timing, cycles); i--;)
            if (csi_offsets_has(&resource->busy.lanes[csi_lane_of(period)],
                                csi_mod(cycles[i].offset, period)))
                return false;
    }
    return true;
}

static int first_meeting(const struct claims *a, const struct claims *b, unsigned subframes)
{
    int first = -1;

    for (int i = 0; i < a->count; i++)
        for (int j = 0; j < b->count; j++) {
            int t = csi_cycles_meet(a->cycles[i], b->cycles[j], subframes);
            if (t >= 0 && (first < 0 || t < first))
                first = t;
        }
    return first;
}

static bool refuse_collision(const struct csi_plan *plan, int index, const struct csi_plan *other,
                             int t, struct csi_error *why)
{
    int process = -1;

    for (const struct csi_stream *s = plan->streams;; s++) {
        process += s->set == 1;
        if (s->timing.cqi.period && s->pucch.resource == index)
            break;
    }
    return csi_fail(why, CSI_CONFLICT, "periodic.pucch_resource",
                    "%d is taken by UE %#x in SFN %d, subframe %d, and a resource carries one "
                    "report (TS 36.211 5.4.2). Give another resource or index, or leave this out "
                    "to have one chosen.",
                    index, other->rnti, t / CSI_SUBFRAMES, t % CSI_SUBFRAMES) ||
           csi_within(why, "processes[%d]", process);
}

bool csi_pool_check(struct csi_pool *pool, const struct csi_plan *plan, struct csi_error *why)
{
    int indices[CSI_MAX_SERVING_CELLS];
    struct claims mine, theirs;

    for (int i = list_resources(plan, indices); i--;) {
        const struct resource *resource = pool->resources[indices[i]];
        if (!resource || surely_free(resource, indices[i], plan))
            continue;
        list_claims(plan, indices[i], &mine);
        for (int j = 0; j < resource->count; j++) {
            const struct csi_plan *other = resource->users[j];
            list_claims(other, indices[i], &theirs);
            int t = first_meeting(&mine, &theirs, plan->absence.uplink_subframes);
            if (t >= 0 && csi_spans_meet(plan->span, other->span))
                return refuse_collision(plan, indices[i], other, t, why);
        }
    }
    return true;
}

/* How often a cycle falls on an uplink subframe before the SFN wraps. */
static int count_occasions(struct csi_cycle cycle, unsigned uplink)
{
    int count = 0;

    /* Every tenth occasion falls on the same subframe again. */
    for (int i = 0, t = csi_cycle_first(cycle); i < CSI_SUBFRAMES && t < CSI_SFN_CYCLE;
         i++, t += cycle.period)
        if (uplink >> t % CSI_SUBFRAMES & 1)
            count += csi_ceil_div(CSI_SFN_CYCLE - t, CSI_SUBFRAMES * cycle.period);
    return count;
}

static void tally(struct csi_pool *pool, const struct csi_plan *plan, int sign)
{
    struct claims claims;

    list_claims(plan, CSI_UNSET, &claims);
    for (int i = 0; i < claims.count; i++)
        pool->occasions += sign * count_occasions(claims.cycles[i], plan->absence.uplink_subframes);
    for (int i = 0; i < plan->n_streams; i++) {
        struct csi_cycle cqi = plan->streams[i].timing.cqi;
        if (!cqi.period)
            continue;
        pool->population[csi_lane_of(cqi.period)] += sign;
        pool->per_offset[csi_lane_of(cqi.period)][cqi.offset] += sign;
    }
}

static bool make_room(struct resource **slot)
{
    if (!*slot)
        *slot = calloc(1, sizeof **slot);
    struct resource *resource = *slot;
    if (!resource || resource->count < resource->room)
        return resource;

    int room = resource->room + resource->room / 2 + 4;
    const struct csi_plan **users = realloc(resource->users, (size_t)room * sizeof(void *));
    if (users) {
        resource->users = users;
        resource->room = room;
    }
    return users;
}

bool csi_pool_add(struct csi_pool *pool, const struct csi_plan *plan)
{
    int indices[CSI_MAX_SERVING_CELLS];
    int count = list_resources(plan, indices);

    for (int i = 0; i < count; i++)
        if (!make_room(&pool->resources[indices[i]]))
            return false;
    for (int i = 0; i < count; i++) {
        struct resource *resource = pool->resources[indices[i]];
        resource->users[resource->count++] = plan;
        mark_user(resource, indices[i], plan);
    }
    tally(pool, plan, +1);
    return true;
}

void csi_pool_remove(struct csi_pool *pool, const struct csi_plan *plan)
{
    int indices[CSI_MAX_SERVING_CELLS];

    for (int i = list_resources(plan, indices); i--;) {
        struct resource *resource = pool->resources[indices[i]];
        const struct csi_plan **user = resource->users;

        while (*user != plan)
            user++;
        *user = resource->users[--resource->count];
        resource->stale = true;
    }
    tally(pool, plan, -1);
}

struct csi_capacity csi_pool_capacity(struct csi_pool *pool, int period)
{
    struct csi_offsets usable = csi_offsets_on(period, csi_cell_uplink_subframes(&pool->cell));
    int each = csi_offsets_count(&usable);
    struct csi_capacity capacity = {0};

    for (int i = 0; i < pool->n_resources; i++) {
        const struct csi_busy *busy = csi_pool_busy(pool, i);
        struct csi_offsets vacant =
            busy ? csi_offsets_without(usable, &busy->lanes[csi_lane_of(period)]) : usable;
        capacity.total += csi_pucch_in_use(&pool->cell, i) ? each : 0;
        capacity.used += each - csi_offsets_count(&vacant);
    }
    return capacity;
}

struct csi_capacity csi_pool_use(const struct csi_pool *pool)
{
    int resources = csi_ceil_div(pool->n_resources, pool->cell.pucch.shift_step);
    int per_frame = __builtin_popcount(csi_cell_uplink_subframes(&pool->cell));

    return (struct csi_capacity){pool->occasions,
                                 resources * per_frame * (CSI_SFN_CYCLE / CSI_SUBFRAMES)};
}

/* Cycles of periods P and Q meet if their offsets agree modulo the gcd, and then in gcd / Q of the
 * subframes of the first. */
void csi_pool_load(const struct csi_pool *pool, int period, int load[CSI_MAX_CQI_PERIOD])
{
    memset(load, 0, (size_t)period * sizeof *load);
    for (int lane = 0; lane < CSI_LANES; lane++) {
        int other = csi_lanes[lane].period;
        int step = csi_gcd(period, other);
        int weight = CSI_LOAD_UNIT / other * step;

        for (int rest = 0; rest < step && pool->population[lane]; rest++) {
            int count = 0;
            for (int offset = rest; offset < other; offset += step)
                count += pool->per_offset[lane][offset];
            for (int offset = rest; offset < period; offset += step)
                load[offset] += count * weight;
        }
    }
}
