/* Every report falls on a cycle whose period is a multiple of its stream's N_pd. So a plan is filed
 * under N_pd and the offset modulo N_pd, and subframe t is one bucket in each lane. */
#include "csi/schedule/calendar.h"

#include <stdlib.h>

#include "csi/report/sends.h"
#include "csi/schedule/periods.h"

enum { MAX_PLACES = 3 * CSI_MAX_STREAMS, FETCH_AHEAD = 8, CACHE_LINE = 64 };

struct csi_entry {
    const struct csi_plan *plan;
    bool may_repeat; /* the plan is in another lane too */
};

struct bucket {
    struct csi_entry *entries;
    int count, room;
};

struct csi_calendar {
    unsigned used; /* a mask of lanes */
    int population[CSI_LANES];
    struct bucket *lanes[CSI_LANES];
};

struct places {
    int count;
    unsigned lanes;
    struct place {
        int lane, offset;
    } at[MAX_PLACES];
};

static void add_place(struct places *places, struct place place)
{
    for (int i = 0; i < places->count; i++)
        if (places->at[i].lane == place.lane && places->at[i].offset == place.offset)
            return;
    places->at[places->count++] = place;
    places->lanes |= 1U << place.lane;
}

static void find_places(const struct csi_plan *plan, struct places *places)
{
    places->count = 0;
    places->lanes = 0;
    for (int i = 0; i < plan->n_streams; i++) {
        const struct csi_timing *timing = &plan->streams[i].timing;
        int period = timing->cqi.period;
        struct csi_cycle cycles[3];

        for (int j = period ? csi_timing_cycles(timing, cycles) : 0; j--;)
            add_place(places,
                      (struct place){csi_lane_of(period), csi_mod(cycles[j].offset, period)});
    }
}

struct csi_calendar *csi_calendar_new(void)
{
    return calloc(1, sizeof(struct csi_calendar));
}

void csi_calendar_free(struct csi_calendar *calendar)
{
    for (int lane = 0; calendar && lane < CSI_LANES; lane++) {
        for (int i = 0; calendar->lanes[lane] && i < csi_lanes[lane].period; i++)
            free(calendar->lanes[lane][i].entries);
        free(calendar->lanes[lane]);
    }
    free(calendar);
}

static bool make_room(struct csi_calendar *calendar, struct place place)
{
    struct bucket **lane = &calendar->lanes[place.lane];

    if (!*lane)
        *lane = calloc((size_t)csi_lanes[place.lane].period, sizeof **lane);
    if (!*lane)
        return false;

    struct bucket *bucket = &(*lane)[place.offset];
    if (bucket->count < bucket->room)
        return true;
    int room = bucket->room + bucket->room / 2 + 4;
    struct csi_entry *entries = realloc(bucket->entries, (size_t)room * sizeof *entries);
    if (entries) {
        bucket->entries = entries;
        bucket->room = room;
    }
    return entries;
}

bool csi_calendar_add(struct csi_calendar *calendar, const struct csi_plan *plan)
{
    struct places places;

    find_places(plan, &places);
    for (int i = 0; i < places.count; i++)
        if (!make_room(calendar, places.at[i]))
            return false;
    for (const struct place *place = places.at; place < places.at + places.count; place++) {
        struct bucket *bucket = &calendar->lanes[place->lane][place->offset];
        bucket->entries[bucket->count++] =
            (struct csi_entry){plan, places.lanes != 1U << place->lane};
        calendar->population[place->lane]++;
    }
    calendar->used |= places.lanes;
    return true;
}

void csi_calendar_remove(struct csi_calendar *calendar, const struct csi_plan *plan)
{
    struct places places;

    find_places(plan, &places);
    for (const struct place *place = places.at; place < places.at + places.count; place++) {
        struct bucket *bucket = &calendar->lanes[place->lane][place->offset];
        struct csi_entry *entry = bucket->entries;

        while (entry->plan != plan)
            entry++;
        *entry = bucket->entries[--bucket->count];
        if (!--calendar->population[place->lane])
            calendar->used &= ~(1U << place->lane);
    }
}

struct csi_walk csi_calendar_walk(const struct csi_calendar *calendar, uint64_t tti)
{
    return (struct csi_walk){.calendar = calendar, .t = csi_t(tti), .lanes = calendar->used};
}

/* Of the lanes in which a plan meets this subframe, the last one yields it. */
static bool comes_later(const struct csi_walk *walk, const struct csi_plan *plan)
{
    struct places places;

    find_places(plan, &places);
    for (const struct place *place = places.at; place < places.at + places.count; place++)
        if (walk->lanes >> place->lane & 1 &&
            walk->t % csi_lanes[place->lane].period == place->offset)
            return true;
    return false;
}

/* Plans lie all over the heap, so they are fetched a few ahead, with what follows their first
 * stream. */
static inline void prefetch(const struct csi_entry *entry, const struct csi_entry *end)
{
    for (size_t at = 0;
         entry < end && at <= sizeof(struct csi_plan) + sizeof(struct csi_stream) + CACHE_LINE;
         at += CACHE_LINE)
        __builtin_prefetch((const char *)entry->plan + at);
}

static inline const struct csi_plan *next_plan(struct csi_walk *walk)
{
    for (;;) {
        while (walk->next != walk->end) {
            const struct csi_entry *entry = walk->next++;
            prefetch(walk->end - entry > FETCH_AHEAD ? entry + FETCH_AHEAD : walk->end, walk->end);
            if (!entry->may_repeat || !comes_later(walk, entry->plan))
                return entry->plan;
        }
        if (!walk->lanes)
            return NULL;
        int lane = __builtin_ctz(walk->lanes);
        const struct bucket *bucket =
            &walk->calendar->lanes[lane][walk->t % csi_lanes[lane].period];
        walk->lanes &= walk->lanes - 1;
        walk->next = bucket->entries;
        walk->end = bucket->count ? bucket->entries + bucket->count : bucket->entries;
        for (int i = 0; i < FETCH_AHEAD && i < bucket->count; i++)
            prefetch(walk->next + i, walk->end);
    }
}

const struct csi_plan *csi_walk_next(struct csi_walk *walk)
{
    return next_plan(walk);
}

int csi_calendar_sent(const struct csi_calendar *calendar, uint64_t tti, struct csi_due *due,
                      int room)
{
    struct csi_walk walk = csi_calendar_walk(calendar, tti);
    struct csi_due spare;
    int count = 0;

    for (const struct csi_plan *plan; (plan = next_plan(&walk));)
        count += csi_plan_sends_at(plan, tti, walk.t, count < room ? &due[count] : &spare);
    return count;
}
