#include "daemon/state/live.h"

#include <string.h>

#include "base/clock.h"

static void put_ue(struct live_cell *cell, int rnti, struct api_ue *ue)
{
    for (const struct api_ue *old = map_put(&cell->ues, (uint64_t)rnti, ue); old;
         old = old->earlier)
        csi_calendar_remove(cell->calendar, &old->plan);
    for (; ue; ue = ue->earlier)
        if (!csi_calendar_add(cell->calendar, &ue->plan))
            out_of_memory();
}

static struct live_cell *build_cell(const struct api_entry *entry, uint64_t revision)
{
    struct live_cell *cell = must_alloc(sizeof *cell);

    cell->config = entry->cell;
    cell->calendar = must(csi_calendar_new());
    cell->revision = revision;
    map_for_each (struct api_ue, ue, &entry->ues)
        put_ue(cell, ue->plan.rnti, ue);
    return cell;
}

static void free_cell(struct live_cell *cell)
{
    if (!cell)
        return;
    csi_calendar_free(cell->calendar);
    map_free(&cell->ues);
    free(cell);
}

static uint64_t latest_tti(const struct api_ue *ue)
{
    uint64_t latest = 1;

    for (int i = 0; ue && i < ue->plan.n_streams; i++)
        if (csi_feedback_mark(ue->plan.streams[i].feedback) > latest)
            latest = csi_feedback_mark(ue->plan.streams[i].feedback);
    return latest - 1;
}

static void set_clock(struct live *live, struct live_cell *cell, uint64_t tti)
{
    cell->clock = tti;
    cell->belied = cell->orphaned = false;
    cell->clock_time = clock_read(CLOCK_MONOTONIC_COARSE);
    if (!cell->ticked)
        buffer_add(&live->ticked, &cell->config->cell.id, sizeof(int));
    cell->ticked = true;
}

/* To the latest report of the UEs that are there. */
static void reset_clock(struct live *live, struct live_cell *cell)
{
    uint64_t clock = 0;

    map_for_each (const struct api_ue, ue, &cell->ues)
        clock = latest_tti(ue) > clock ? latest_tti(ue) : clock;
    cell->belied = cell->orphaned = false;
    if (clock != cell->clock)
        set_clock(live, cell, clock);
}

/* A clock goes back only from a wild tti: one that later reports belie, and whose UE has gone. */
static void shed_if_wild(struct live *live, struct live_cell *cell)
{
    if (cell->belied && cell->orphaned)
        reset_clock(live, cell);
}

void live_load(struct live *live, const struct api_registry *registry)
{
    live->revision = registry->revision;
    map_for_each (const struct api_entry, entry, &registry->cells) {
        struct live_cell *cell = build_cell(entry, registry->revision);

        map_put(&live->cells, (uint64_t)entry->cell->cell.id, cell);
        map_for_each (const struct api_ue, ue, &cell->ues)
            live->n_ues += api_ue_is_attached(ue);
        reset_clock(live, cell);
    }
}

void live_free(struct live *live)
{
    map_for_each (struct live_cell, cell, &live->cells)
        free_cell(cell);
    map_free(&live->cells);
    buffer_free(&live->shifted);
    buffer_free(&live->ticked);
    buffer_free(&live->released);
}

static void rebuild(struct live_update *update, const struct api_registry *registry, int id)
{
    const struct api_entry *entry = map_get(&registry->cells, (uint64_t)id);

    if (!map_put(&update->rebuilt, (uint64_t)id, update))
        APPEND(update->cells, update->n_cells) =
            (struct rebuilt){id, entry ? build_cell(entry, update->revision) : NULL};
}

static bool has_attachment(const struct api_ue *ue, uint64_t attachment)
{
    while (ue && ue->attachment != attachment)
        ue = ue->earlier;
    return ue;
}

void live_prepare(struct live_update *update, const struct api_edit *edit)
{
    update->revision = edit->registry->revision;
    for (size_t i = 0; i < edit->n_cells; i++)
        rebuild(update, edit->registry, edit->cells[i].id);
    for (size_t i = 0; i < edit->n_ues; i++) {
        const struct api_ue_change *change = edit->ues[i];

        if (edit->n_ues > LIVE_FEW_UES)
            rebuild(update, edit->registry, change->cell);
        for (const struct api_ue *old = change->before; old; old = old->earlier)
            if (!has_attachment(change->after, old->attachment))
                buffer_add(&update->released, &old->attachment, sizeof old->attachment);
    }
}

static void carry_feedback(const struct api_ue *from, const struct api_ue *to)
{
    for (; from && to; to = to->earlier)
        array_for_each (const struct csi_stream, s, to->plan.streams, to->plan.n_streams) {
            const struct csi_feedback *feedback = api_ue_feedback(from, api_stream_key(to, s));
            if (!feedback)
                continue;
            *s->feedback = *feedback;
            if (!to->earlier && !to->plan.span.first && to->revision != from->revision)
                s->feedback->heard = 0; /* what was due until now can no longer be told */
        }
}

void live_publish(struct live *live, struct live_update *update, const struct api_edit *edit)
{
    live->revision = update->revision;
    array_for_each (struct rebuilt, one, update->cells, update->n_cells) {
        struct live_cell *old = map_put(&live->cells, (uint64_t)one->id, one->cell);
        if (old && one->cell) {
            one->cell->clock = old->clock;
            one->cell->clock_time = old->clock_time;
            one->cell->ticked = old->ticked;
            one->cell->belied = old->belied;
            one->cell->orphaned = old->orphaned;
            memcpy(one->cell->reports, old->reports, sizeof old->reports);
        }
        one->cell = old;
    }
    for (size_t i = 0; i < edit->n_ues; i++) {
        const struct api_ue_change *change = edit->ues[i];

        live->n_ues += api_ue_is_attached(change->after);
        live->n_ues -= api_ue_is_attached(change->before);
        carry_feedback(change->before, change->after);
        if (edit->n_ues > LIVE_FEW_UES || map_get(&update->rebuilt, (uint64_t)change->cell))
            continue;

        struct live_cell *cell = map_get(&live->cells, (uint64_t)change->cell);
        put_ue(cell, change->rnti, change->after);
        cell->revision = update->revision;
    }
    for (size_t i = 0; i < edit->n_ues && update->released.size; i++) {
        struct live_cell *cell = map_get(&live->cells, (uint64_t)edit->ues[i]->cell);
        if (cell && cell->clock && latest_tti(edit->ues[i]->before) == cell->clock) {
            cell->orphaned = true;
            shed_if_wild(live, cell);
        }
    }
    buffer_add(&live->released, update->released.data, update->released.size);
}

void live_update_free(struct live_update *update)
{
    for (size_t i = 0; i < update->n_cells; i++)
        free_cell(update->cells[i].cell);
    free(update->cells);
    map_free(&update->rebuilt);
    buffer_free(&update->released);
    *update = (struct live_update){0};
}

void live_tick(struct live *live, struct live_cell *cell, uint64_t tti)
{
    if (cell->clock > tti && cell->clock - tti > CSI_SFN_CYCLE) {
        cell->belied = true;
        shed_if_wild(live, cell);
    }
    if (tti > cell->clock)
        set_clock(live, cell, tti);
}

uint64_t live_now(const struct live_cell *cell)
{
    return cell && cell->clock
               ? cell->clock + (uint64_t)((clock_read(CLOCK_MONOTONIC_COARSE) - cell->clock_time) /
                                          MILLISECOND)
               : 0;
}

size_t live_take_ticks(struct live *live, struct live_tick **ticks, struct arena *arena)
{
    size_t count = live->ticked.size / sizeof(int);

    *ticks = arena_alloc(arena, count * sizeof **ticks);
    for (size_t i = 0; i < count; i++) {
        int id = ((const int *)live->ticked.data)[i];
        struct live_cell *cell = map_get(&live->cells, (uint64_t)id);

        (*ticks)[i] = (struct live_tick){id, cell ? cell->clock : 0};
        if (cell)
            cell->ticked = false;
    }
    live->ticked.size = 0;
    return count;
}

const struct api_ue *live_find_ue(const struct live *live, uint32_t cell, uint32_t rnti)
{
    const struct live_cell *found = map_get(&live->cells, cell);

    return found ? map_get(&found->ues, rnti) : NULL;
}
