/* Answers from a replay that has been collected. */
#include "base/clock.h"
#include "csictl/console/replayed_state.h"
#include "reports/filter.h"
#include "reports/message.h"
#include "reports/stats/stats.h"

/* The cells' beams and the UEs' processes, so that those without reports get rows too. */
static struct roster list_configured(const struct replayed *replayed, struct arena *arena)
{
    struct roster roster = {0};

    map_for_each (const struct replayed_cell, kept, &replayed->cells) {
        const Csi__V1__Cell *cell = must(pb_unpack(TYPE(cell), buffer_bytes(&kept->packed), arena));

        for (size_t i = 0; i < cell->n_csi_rs; i++)
            PUSH(arena, &roster, beams) =
                (struct roster_beam){(int)cell->id, (int)cell->csi_rs[i]->id, cell->csi_rs[i]->name,
                                     GET(cell->csi_rs[i], azimuth)};
    }
    map_for_each (const struct replayed_ue, ue, &replayed->ues)
        for (size_t i = 0; ue->state && !ue->reports.size && i < ue->state->n_processes; i++)
            PUSH(arena, &roster, processes) = (struct roster_process){
                (int64_t)ue->state->attachment, .cell = (int)ue->cell, .rnti = (int)ue->rnti,
                .serving_cell = (int)ue->state->processes[i]->serving_cell,
                .process = (int)ue->state->processes[i]->process};
    return roster;
}

bool replayed_read_stats(struct run *run, const struct replayed *replayed,
                         const struct stats_source *source)
{
    struct report_stats *stats = report_stats_new(source->request);
    struct arena *arena = &stats->sums.arena;
    struct roster roster = list_configured(replayed, arena);
    Csi__V1__GetStatsResponse *page = NEW(arena, get_stats_response);
    struct csi_error why;

    for (size_t i = 0; i < replayed->n_series; i++) {
        const struct series *series = replayed->series[i];

        sums_add_block(&stats->sums,
                       block_open(series->key.cell, buffer_bytes(&series->samples.packed)),
                       filter_span(source->request->filter), 0);
    }
    if (report_stats_check_size(stats, &why)) {
        report_stats_add_unused(stats, &roster, NULL);
        report_stats_list(stats, page, arena);
        source->on_page(source->context, page);
    } else {
        run_refuse(run, &why);
    }
    report_stats_free(stats);
    return !run->status;
}

void replayed_read_reports(const struct replayed *replayed, const struct report_source *source)
{
    const struct replayed_ue *ue =
        replayed_ue(replayed, source->filter->cell, source->filter->rnti);
    struct bytes rest = ue ? buffer_bytes(&ue->reports) : (struct bytes){0};
    struct arena arena = {0};

    for (struct bytes one; pb_take_field(&rest, REPORTS_FIELD, &one); arena_reset(&arena)) {
        const Csi__V1__Report *report = must(pb_unpack(TYPE(report), one, &arena));

        if (report_filter_passes(source->filter, REPORT_OF(report)) &&
            !source->on_report(source->context, report))
            break;
    }
    arena_free(&arena);
}

static Csi__V1__CellState *describe_cell(const struct replayed_cell *cell, struct arena *arena)
{
    Csi__V1__CellState *state = NEW(arena, cell_state);

    state->cell = must(pb_unpack(TYPE(cell), buffer_bytes(&cell->packed), arena));
    SET(state, ues, cell->n_ues);
    return state;
}

Csi__V1__CellState *replayed_cell(const struct replayed *replayed, uint32_t id, struct arena *arena)
{
    const struct replayed_cell *cell = map_get(&replayed->cells, id);

    return cell ? describe_cell(cell, arena) : NULL;
}

void replayed_visit_cells(const struct replayed *replayed,
                          void (*visit)(void *context, const Csi__V1__CellState *state),
                          void *context)
{
    struct arena arena = {0};

    map_for_each (const struct replayed_cell, cell, &replayed->cells)
        visit(context, describe_cell(cell, &arena));
    arena_free(&arena);
}

const struct replayed_ue *replayed_ue(const struct replayed *replayed, uint32_t cell, uint32_t rnti)
{
    return map_get(&replayed->ues, ue_key(cell, rnti));
}

struct time_span replayed_span_of_markers(const struct replayed *replayed)
{
    struct time_span span = {INT64_MAX, 0};

    map_for_each (const struct replayed_ue, ue, &replayed->ues)
        for (size_t i = 0; i < ue->n_markers; i++) {
            int64_t time = (int64_t)ue->markers[i]->time_ms * MILLISECOND;

            if (time < span.from)
                span.from = time;
            if (time >= span.to)
                span.to = time + MILLISECOND;
        }
    return span;
}

Csictl__FindingsView *replayed_findings(const struct replayed *replayed)
{
    return replayed->findings;
}
