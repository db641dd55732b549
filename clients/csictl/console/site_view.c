/* The cells, with their load and health. */
#include "csictl/console/replayed.h"
#include "csictl/console/time_range.h"
#include "csictl/console/trend.h"
#include "csictl/console/views.h"
#include "csictl/diagnosis/attention.h"
#include "csictl/diagnosis/metrics_text.h"

/* The rows of one site, while they are gathered. */
struct site_rows {
    struct question *question;
    Csictl__SiteView *view;
    struct map by_cell;
};

static Csictl__CellRow *row_of(struct site_rows *rows, uint32_t cell)
{
    Csictl__CellRow *row = map_get(&rows->by_cell, cell);

    if (!row) {
        row = NEW_OWN(ARENA(rows->question), cell_row);
        row->site = rows->question->asked.site;
        SET(row, cell, cell);
        map_put(&rows->by_cell, cell, row);
    }
    return row;
}

static void add_configured_cell(void *context, const Csi__V1__CellState *state)
{
    struct site_rows *rows = context;
    Csi__V1__ReportFilter filter = question_filter(rows->question);
    uint32_t id = state->cell->id;

    if ((filter.has_cell && filter.cell != id) ||
        (filter.has_serving_cell && filter.serving_cell != id))
        return;

    Csictl__CellRow *row = row_of(rows, id);
    if (state->cell->name)
        row->name = TEXT(rows->question, "%s", state->cell->name);
    SET(row, ues, state->ues);
}

static bool list_cells(struct site_rows *rows)
{
    Csi__V1__ListCellsRequest request = CSI__V1__LIST_CELLS_REQUEST__INIT;
    const Csi__V1__ListCellsResponse *page;

    while ((page = run_call(&rows->question->run, &request))) {
        for (size_t i = 0; i < page->n_cells; i++)
            add_configured_cell(rows, page->cells[i]);
        if (!page->has_cursor)
            return true;
        SET(&request, cursor, page->cursor);
    }
    return false;
}

static Csictl__Flag *flag_of(const struct concern *concern, struct arena *arena)
{
    Csictl__Flag *flag = health_flag(arena, concern->label, concern->text, true);

    flag->next_command = (char *)concern->next_command;
    return flag;
}

static void add_cell_attention(void *context, const struct cell_attention *cell)
{
    struct site_rows *rows = context;
    struct arena *arena = ARENA(rows->question);
    Csictl__CellRow *row = map_get(&rows->by_cell, (uint64_t)cell->id);

    if (!row)
        return;
    SET(row, csi_pool, cell->csi_pool);
    if (cell->has_sr_pool)
        SET(row, sr_pool, cell->sr_pool);
    for (size_t i = 0; i < cell->n_concerns; i++)
        PUSH(arena, row, flags) = flag_of(&cell->concerns[i], arena);
}

/* What `csictl status` warns of. */
static bool add_attention(struct site_rows *rows)
{
    struct run *run = &rows->question->run;
    struct attention attention = {&run->arena, add_cell_attention, .context = rows};
    const Csi__V1__Status *status = run_call(run, NEW(&run->arena, get_status_request));

    if (!status)
        return false;
    attention_add_status(&attention, status);

    bool has_metrics = metrics_text_read(run, attention_add_metrics, &attention);
    attention_finish(&attention);
    for (size_t i = 0; i < attention.n_concerns; i++)
        PUSH(&run->arena, rows->view, flags) = flag_of(&attention.concerns[i], &run->arena);
    return has_metrics || run_fail_call(run, &run->reply.status);
}

void cell_row_add_stats(struct question *question, Csictl__CellRow *row, Csi__V1__Stats *stats)
{
    struct flag_list flags = {row->flags, row->n_flags};

    row->stats = stats;
    stats->n_cqi_counts = stats->n_rank_counts = 0;
    SET(row, reports_per_second,
        1000 * (double)stats->reports / (double)(question->asked.to_ms - question->asked.from_ms));
    health_check_reports(stats, &flags, ARENA(question));
    SET_FLAGS(row, flags);
}

static bool add_statistics(struct site_rows *rows)
{
    struct question *question = rows->question;
    Csi__V1__ReportFilter filter = question_filter(question);
    const Csi__V1__GetStatsResponse *stats = question_stats(question, filter, BY(CELL), 0);
    struct beam_list list;

    if (!stats || !health_list_beams(question, filter, &list))
        return false;
    for (size_t i = 0; i < stats->n_rows; i++)
        cell_row_add_stats(question, row_of(rows, stats->rows[i]->cell), stats->rows[i]);
    for (size_t i = 0; i < list.n_beams; i++) {
        const Csictl__BeamRow *beam = list.beams[i];
        Csictl__CellRow *row = row_of(rows, beam->stats->cell);

        if (beam->stats->reports)
            SET(row, is_heard, true);
        for (size_t j = 0; j < beam->n_flags; j++)
            PUSH(ARENA(question), row, flags) = beam->flags[j];
    }
    return true;
}

static bool add_site(struct question *question, void *view)
{
    struct site_rows rows = {question, .view = view};

    if (question->console->replayed)
        replayed_visit_cells(question->console->replayed, add_configured_cell, &rows);
    if (!console_has_daemon(question->console) || (list_cells(&rows) && add_attention(&rows)))
        add_statistics(&rows);

    uint64_t *ids = map_sorted_keys(&rows.by_cell);
    for (size_t i = 0; i < rows.by_cell.count; i++)
        PUSH(ARENA(question), rows.view, cells) = map_get(&rows.by_cell, ids[i]);
    free(ids);
    map_free(&rows.by_cell);
    return !question->run.status;
}

void *answer_site(struct question *question)
{
    Csictl__SiteView *view = NEW_OWN(ARENA(question), site_view);

    if (!question_visit_sites(question, add_site, view))
        return NULL;
    TAKE_NOTES(view, question);
    return view;
}

/* Its notes are left out, since they are those of answer_site(), or about cells that it adds up. */
void *answer_trend(struct question *question)
{
    Csictl__Trend *trend = NEW_OWN(ARENA(question), trend);

    trend->range = range_coarsen(question);
    if (trend->range)
        range_apply(trend->range, &question->asked);
    return trend_add_totals(question, question_filter(question), trend) ? trend : NULL;
}
