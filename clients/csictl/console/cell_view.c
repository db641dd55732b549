/* A cell's beams, their switches, and the changes to the cell. */
#include "csictl/console/markers.h"
#include "csictl/console/trend.h"
#include "csictl/console/views.h"

static char *describe_carrier(struct question *question, const Csi__V1__Cell *cell)
{
    const char *text =
        cell->has_tdd_config ? TEXT(question, "TDD configuration %u", cell->tdd_config) : "FDD";

    if (cell->has_pci)
        text = TEXT(question, "%s, PCI %u", text, cell->pci);
    if (cell->has_bandwidth_prb)
        text = TEXT(question, "%s, %u PRBs", text, cell->bandwidth_prb);
    return TEXT(question, "%s, %zu CSI-RS resource%s", text, cell->n_csi_rs,
                cell->n_csi_rs == 1 ? "" : "s");
}

static bool add_summary(struct question *question, Csi__V1__ReportFilter of_ues,
                        Csictl__CellView *view)
{
    const Csi__V1__CellState *state = question_cell(question);
    const Csi__V1__GetStatsResponse *stats = question_stats(question, of_ues, BY(CELL), 0);
    Csictl__CellRow *row = view->summary = NEW_OWN(ARENA(question), cell_row);

    if (!stats)
        return false;
    SET(row, cell, question->asked.cell);
    if (stats->n_rows)
        cell_row_add_stats(question, row, stats->rows[0]);
    if (state) {
        row->name = state->cell->name;
        SET(row, ues, state->ues);
        view->carrier = describe_carrier(question, state->cell);
    } else if (console_has_daemon(question->console)) {
        question_note(question, TEXT(question, "the daemon has no cell %u now.", row->cell));
    }
    return true;
}

static bool add_switches(struct question *question, Csi__V1__ReportFilter of_beams,
                         Csictl__CellView *view)
{
    struct arena *arena = ARENA(question);
    const Csi__V1__GetStatsResponse *stats = question_stats(question, of_beams, BY(SWITCH), 0);

    for (size_t i = 0; stats && i < stats->n_rows; i++) {
        const Csi__V1__Stats *row = stats->rows[i];
        Csictl__Switch *entry = PUSH(arena, view, switches) = NEW_OWN(arena, switch);

        entry->from = beam_label(row->has_from_csi_rs, row->from_csi_rs, GET(row, from_cri), arena);
        entry->to = BEAM_LABEL(row, arena);
        SET(entry, switches, row->switches);
        SET(entry, ping_pongs, row->ping_pongs);
    }
    return stats;
}

/* Rollups are stored by the UEs' primary cell, so a filter by the serving cell reads those of every
 * cell. This adds the primary cell to the filter, unless that would lose reports. */
static bool narrow_filter(struct question *question, Csi__V1__ReportFilter *of_beams)
{
    const Csi__V1__GetStatsResponse *stats = question_stats(question, *of_beams, BY(CELL), 0);

    for (size_t i = 0; stats && i < stats->n_rows; i++)
        if (stats->rows[i]->cell != of_beams->serving_cell) {
            question_note(question, "this is a secondary cell of some UEs. Its beams count their "
                                    "reports, but these totals and the reports per second do not.");
            return true;
        }
    if (!of_beams->has_cell)
        SET(of_beams, cell, of_beams->serving_cell);
    return stats;
}

void *answer_cell(struct question *question)
{
    Csictl__CellView *view = NEW_OWN(ARENA(question), cell_view);
    Csi__V1__ReportFilter of_ues = question_filter(question), of_beams = of_ues;
    struct beam_list beams;
    struct marker_list markers;

    NARROW(&of_ues, cell, question->asked.cell);
    NARROW(&of_beams, serving_cell, question->asked.cell);
    view->trend = NEW_OWN(ARENA(question), trend);
    if (!add_summary(question, of_ues, view) || !narrow_filter(question, &of_beams) ||
        !health_list_beams(question, of_beams, &beams) || !add_switches(question, of_beams, view) ||
        !trend_add_totals(question, of_ues, view->trend) ||
        !trend_add_beams(question, of_beams, view->trend) || !markers_list(question, &markers))
        return NULL;
    view->beams = beams.beams;
    view->n_beams = beams.n_beams;
    view->markers = markers.markers;
    view->n_markers = markers.n_markers;
    TAKE_NOTES(view, question);
    return view;
}
