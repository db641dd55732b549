#include <assert.h>
#include <string.h>

#include "csid/replica/wheel_parts.h"

/* Of a cell. UEs of further formats are listed by their plans, which is slower and as right. */
enum { MAX_SHAPES = 256 };

struct position {
    int row, offset;
};

/* Every report falls on a cycle whose period is a multiple of its process's CQI period. */
static int find_positions(const struct csi_plan *plan, struct position positions[CSI_MAX_DUE])
{
    int count = 0;

    array_for_each (const struct csi_stream, stream, plan->streams, plan->n_streams) {
        int period = stream->timing.cqi.period;
        struct csi_cycle cycles[3];
        int n_cycles = period ? csi_timing_cycles(&stream->timing, cycles) : 0;

        for (int i = 0; i < n_cycles; i++) {
            struct position position = {csi_lane_of(period), csi_mod(cycles[i].offset, period)};
            int known = 0;

            while (known < count && memcmp(&positions[known], &position, sizeof position) != 0)
                known++;
            if (known == count)
                positions[count++] = position;
        }
    }
    return count;
}

static void fill_shape(struct shape *shape, const struct csi_plan *plan)
{
    const struct csi_parts parts[] = {{.cqi = plan->plain_type}, {.rank = CSI_TYPE_3}};

    for (int is_ri = 0; is_ri <= plan->streams->format.has_ri; is_ri++)
        for (int i = 0; i < CONDITIONS; i++) {
            struct csi_feedback feedback = {.now = condition_at(i)};
            struct csi_due due = {plan, plan->streams, parts[is_ri],
                                  csi_feedback_condition(&feedback, &plan->streams->format, 0),
                                  CSI_DROP_NONE};

            version_describe_due(&due, 0, false, &shape->reports[i][is_ri]);
        }
}

/* For a plan with a `plain_type`. NULL if the cell has too many shapes. */
static const struct shape *find_shape(struct slot_wheel *wheel, const struct csi_plan *plan)
{
    struct shape_key key;
    uint64_t hash = 0;

    memset(&key, 0, sizeof key);
    memcpy(&key.format, &plan->streams->format, sizeof key.format);
    key.serving_cell = plan->streams->serving_cell;
    key.process = plan->streams->process;
    key.cqi_type = plan->plain_type;
    for (size_t i = 0; i < sizeof key; i++)
        hash = map_fold(hash, ((const uint8_t *)&key)[i]);

    struct shape *shape = map_get(&wheel->shapes, hash);
    /* NOLINTNEXTLINE(*-memory-comparison,cert-exp42-c,cert-flp37-c): the padding is zeroed */
    while (shape && memcmp(&shape->key, &key, sizeof key) != 0)
        shape = shape->same_hash;
    if (shape || wheel->shapes.count == MAX_SHAPES)
        return shape;
    shape = must_alloc(sizeof *shape);
    memcpy(&shape->key, &key, sizeof key);
    fill_shape(shape, plan);
    shape->same_hash = map_put(&wheel->shapes, hash, shape);
    return shape;
}

/* Of the occasions of a slot, modulo OCCASIONS: those that something falls on at times, and those
 * that it falls on every time. Occasion n has bit 2n, as in the `sends` of an entry. */
struct occasions {
    uint64_t sometimes, always;
};

static struct occasions occasions_of_cycle(struct csi_cycle cycle, struct csi_cycle slot)
{
    struct occasions found = {0};

    if (!cycle.period || csi_mod(cycle.offset - slot.offset, slot.period))
        return found;

    int multiple = cycle.period / slot.period, step = csi_gcd(multiple, OCCASIONS);
    for (int n = csi_mod((cycle.offset - slot.offset) / slot.period, step); n < OCCASIONS;
         n += step)
        found.sometimes |= UINT64_C(1) << 2 * n;
    found.always = step == multiple ? found.sometimes : 0;
    return found;
}

static struct occasions occasions_of_gap(struct csi_window gap, struct csi_cycle slot)
{
    struct occasions found = {0};

    if (!gap.period)
        return found;

    int step = csi_gcd(OCCASIONS * slot.period, gap.period);
    for (int n = 0; n < OCCASIONS; n++)
        if (csi_mod(slot.offset + n * slot.period - gap.offset, step) < gap.length)
            found.sometimes |= UINT64_C(1) << 2 * n;
    found.always = step == gap.period ? found.sometimes : 0;
    return found;
}

static struct slot_entry make_entry(struct slot_wheel *wheel, const struct ue_version *version,
                                    struct csi_cycle slot)
{
    const struct csi_plan *plan = &version->plan;
    const struct csi_stream *stream = plan->streams;
    bool is_quick = plan->plain_type && !version->pending && plan->span.last == UINT64_MAX;
    struct slot_entry entry = {.sends = UINT64_MAX, /* SENDS_UNSURE throughout */
                               .condition = version->feedback[0]->condition,
                               .shape = is_quick ? find_shape(wheel, plan) : NULL};

    if (!entry.shape)
        return entry;

    struct occasions cqi = occasions_of_cycle(stream->timing.cqi, slot);
    struct occasions ri = occasions_of_cycle(stream->timing.ri, slot);
    struct occasions cri = occasions_of_cycle(stream->timing.cri, slot);
    struct occasions gap = occasions_of_gap(plan->absence.gap, slot);
    uint64_t unsure = cri.sometimes | (ri.sometimes & ~ri.always) | gap.sometimes;
    struct csid_due head = {
        .rnti = plan->rnti,
        .pucch_resource = stream->pucch.resource,
        .prbs = {stream->pucch.prbs[0], stream->pucch.prbs[1]},
        .cyclic_shifts = {stream->pucch.shifts[0], stream->pucch.shifts[1]},
    };

    entry.sends = (cqi.always & ~ri.always & ~gap.always) * SENDS_CQI |
                  (ri.always & ~gap.always) * SENDS_RI | (unsure & ~gap.always) * SENDS_UNSURE;
    memcpy(entry.head, &head, DUE_HEAD);
    return entry;
}

/* A new part for the draft, which takes the place of `old` if there is one. */
static void *new_part(struct slot_wheel *wheel, size_t size, const struct wheel_part *old)
{
    struct wheel_part *part = must(malloc(size));

    if (old) {
        struct retiree *retiree = (struct retiree *)&old->retiree; /* which no reader looks at */

        retiree->next = wheel->replaced;
        wheel->replaced = retiree;
    }
    part->edit = wheel->edits;
    return part;
}

/* As new_part(), with the content of `old`, or else zeros. */
static void *copy_part(struct slot_wheel *wheel, size_t size, const struct wheel_part *old)
{
    struct wheel_part *part = new_part(wheel, size, old);

    if (old)
        memcpy(part + 1, old + 1, size - sizeof *part);
    else
        memset(part + 1, 0, size - sizeof *part);
    return part;
}

static struct period_row *edit_row(struct slot_wheel *wheel, int index)
{
    if (!wheel->draft) {
        wheel->edits++;
        wheel->draft = copy_part(wheel, sizeof *wheel->draft,
                                 (const struct wheel_part *)atomic_load(&wheel->current));
    }

    struct period_row **row = &wheel->draft->rows[index];
    size_t size = sizeof **row + (size_t)csi_lanes[index].period * sizeof(struct slot *);
    if (!*row || (*row)->part.edit != wheel->edits)
        *row = copy_part(wheel, size, (const struct wheel_part *)*row);
    return *row;
}

/* The draft's own slot, with room for one more entry. */
static struct slot *edit_slot(struct slot_wheel *wheel, struct slot **link)
{
    const struct slot *old = *link;
    bool is_drafts = old && old->part.edit == wheel->edits;
    size_t count = old ? (size_t)old->count : 0, capacity = is_drafts ? 2 * count : count + 1;

    if (is_drafts && old->count < old->capacity)
        return *link;

    struct slot *slot =
        new_part(wheel, sizeof *slot + capacity * (sizeof *slot->entries + sizeof *slot->versions),
                 (const struct wheel_part *)old);
    slot->count = (int)count;
    slot->capacity = (int)capacity;
    slot->versions = (void *)(slot->entries + capacity);
    if (old) {
        memcpy(slot->entries, old->entries, count * sizeof *slot->entries);
        memcpy(slot->versions, old->versions, count * sizeof *slot->versions);
    }
    return *link = slot;
}

/* Moves the entries from `from` on, so that they begin at `to`. */
static void shift_entries(struct slot *slot, int from, int to)
{
    size_t count = (size_t)(slot->count - from);

    memmove(slot->entries + to, slot->entries + from, count * sizeof *slot->entries);
    memmove(slot->versions + to, slot->versions + from, count * sizeof *slot->versions);
    slot->count += to - from;
}

static void note_latest_start(struct slot *slot)
{
    slot->latest_start = slot->count ? slot->versions[slot->count - 1]->plan.span.first : 0;
}

void wheel_add(struct slot_wheel *wheel, const struct ue_version *version)
{
    struct position positions[CSI_MAX_DUE];
    int count = find_positions(&version->plan, positions);

    array_for_each (const struct position, position, positions, count) {
        struct csi_cycle cycle = {csi_lanes[position->row].period, position->offset};
        struct slot_entry entry = make_entry(wheel, version, cycle);
        struct period_row *row = edit_row(wheel, position->row);
        struct slot *slot = edit_slot(wheel, &row->slots[position->offset]);
        int index = slot->count;

        while (index && slot->versions[index - 1]->plan.span.first > version->plan.span.first)
            index--;
        shift_entries(slot, index, index + 1);
        slot->entries[index] = entry;
        slot->versions[index] = version;
        note_latest_start(slot);
        row->n_entries++;
        wheel->draft->used |= 1U << position->row;
    }
}

void wheel_remove(struct slot_wheel *wheel, const struct ue_version *version)
{
    struct position positions[CSI_MAX_DUE];
    int count = find_positions(&version->plan, positions);

    array_for_each (const struct position, position, positions, count) {
        struct period_row *row = edit_row(wheel, position->row);
        struct slot *slot = edit_slot(wheel, &row->slots[position->offset]);
        int index = 0;

        while (index < slot->count && slot->versions[index] != version)
            index++;
        assert(index < slot->count);
        shift_entries(slot, index + 1, index);
        note_latest_start(slot);
        if (!--row->n_entries)
            wheel->draft->used &= ~(1U << position->row);
    }
}

static void free_part(struct retiree *retiree)
{
    free(container_of(retiree, struct wheel_part, retiree));
}

void wheel_publish(struct slot_wheel *wheel, struct epoch *epoch)
{
    if (!wheel->draft)
        return;
    atomic_store(&wheel->current, wheel->draft);
    wheel->draft = NULL;
    for (struct retiree *part = wheel->replaced, *next; part; part = next) {
        next = part->next;
        epoch_retire(epoch, part, free_part);
    }
    wheel->replaced = NULL;
}

void wheel_free(struct slot_wheel *wheel)
{
    struct wheel *current = (struct wheel *)atomic_load(&wheel->current);

    for (int i = 0; current && i < CSI_LANES; i++) {
        for (int offset = 0; current->rows[i] && offset < csi_lanes[i].period; offset++)
            free(current->rows[i]->slots[offset]);
        free(current->rows[i]);
    }
    free(current);
    map_for_each (struct shape, first, &wheel->shapes)
        for (struct shape *shape = first, *next; shape; shape = next) {
            next = shape->same_hash;
            free(shape);
        }
    map_free(&wheel->shapes);
}
