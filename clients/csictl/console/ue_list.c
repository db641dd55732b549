/* UEs with their statistics, those that need attention first. */
#include "base/clock.h"
#include "csictl/console/views.h"

enum { MAX_ROWS = 2000 };

/* Maps the attachments of the cell that are silent now, if the range reaches until now. */
static bool find_silent(struct question *question, uint32_t cell, struct map *silent)
{
    Csi__V1__ListUesRequest request = CSI__V1__LIST_UES_REQUEST__INIT;
    struct run *run = &question->run;

    if (!console_has_daemon(question->console) ||
        question_span(question).to < question->run.now - 10 * SECOND)
        return true;
    SET(&request, cell, cell);
    SET(&request, silent, true);
    while (csid_call(run->client, &request, run_timeout(run), &run->reply)) {
        const Csi__V1__ListUesResponse *page = run->reply.message;

        for (size_t i = 0; i < page->n_ues; i++)
            map_put(silent, page->ues[i]->attachment, silent);
        if (!page->has_cursor)
            return true;
        SET(&request, cursor, page->cursor);
    }
    return run->reply.status.code == RPC_NOT_FOUND || run_fail_call(run, &run->reply.status);
}

/* Where the question has a note, a UE may have had reports that its row leaves out. */
static Csictl__UeRow *new_row(struct question *question, Csi__V1__Stats *stats, bool is_silent)
{
    struct arena *arena = ARENA(question);
    Csictl__UeRow *row = NEW_OWN(arena, ue_row);
    struct flag_list flags = {0};

    row->site = question->asked.site;
    row->stats = stats;
    stats->n_cqi_counts = stats->n_rank_counts = 0;
    if (is_silent)
        PUSH(arena, &flags, flags) = health_flag(
            arena, "silent now", "No periodic report has been decoded for over 10.24 s.", true);
    else if (!stats->reports && !stats->silent_ms && !question->n_notes)
        PUSH(arena, &flags, flags) =
            health_flag(arena, "no reports",
                        "The UE is configured now, and has no report in the range.", false);
    health_check_reports(stats, &flags, arena);
    SET_FLAGS(row, flags);
    return row;
}

static int weight_of(const Csictl__UeRow *row)
{
    int weight = 0;

    for (size_t i = 0; i < row->n_flags; i++)
        weight += row->flags[i]->severe ? 10 : 1;
    return weight;
}

static int compare_rows(const void *first, const void *second)
{
    const Csictl__UeRow *a = *(Csictl__UeRow *const *)first, *b = *(Csictl__UeRow *const *)second;

    if (weight_of(a) != weight_of(b))
        return weight_of(b) - weight_of(a);
    if (a->stats->rnti != b->stats->rnti)
        return a->stats->rnti < b->stats->rnti ? -1 : 1;
    if (a->stats->attachment != b->stats->attachment)
        return a->stats->attachment < b->stats->attachment ? -1 : 1;
    if (a->stats->serving_cell != b->stats->serving_cell)
        return a->stats->serving_cell < b->stats->serving_cell ? -1 : 1;
    return (a->stats->process > b->stats->process) - (a->stats->process < b->stats->process);
}

static void *finish_list(struct question *question, Csictl__UeList *list)
{
    if (list->n_ues)
        qsort(list->ues, list->n_ues, sizeof *list->ues, compare_rows);
    if (list->n_ues > MAX_ROWS) {
        question_note(question, TEXT(question,
                                     "these are %d of %zu rows, flagged UEs first. "
                                     "`csictl reports stats --by ue` lists all.",
                                     MAX_ROWS, list->n_ues));
        list->n_ues = MAX_ROWS;
    }
    TAKE_NOTES(list, question);
    return list;
}

static void add_rows(struct question *question, Csi__V1__ReportFilter filter, Csictl__UeList *list)
{
    const Csi__V1__GetStatsResponse *stats = question_stats(question, filter, BY(UE), 0);
    struct map silent = {0};

    if (stats && stats->n_rows && find_silent(question, filter.cell, &silent))
        for (size_t i = 0; i < stats->n_rows; i++)
            PUSH(ARENA(question), list, ues) =
                new_row(question, stats->rows[i], map_get(&silent, stats->rows[i]->attachment));
    map_free(&silent);
}

/* Adds the processes that measure the cell as a secondary cell. The rollups tell which primary
 * cells have any, so that the reports of the others need not be read. */
static void add_visitors(struct question *question, Csictl__UeList *list)
{
    Csi__V1__ReportFilter filter = question_filter(question);

    NARROW(&filter, serving_cell, question->asked.cell);

    const Csi__V1__GetStatsResponse *primaries = question_stats(question, filter, BY(CELL), 0);
    for (size_t i = 0; primaries && i < primaries->n_rows; i++) {
        SET(&filter, cell, primaries->rows[i]->cell);
        if (filter.cell != question->asked.cell)
            add_rows(question, filter, list);
    }
}

void *answer_ues(struct question *question)
{
    Csictl__UeList *list = NEW_OWN(ARENA(question), ue_list);
    Csi__V1__ReportFilter filter = question_filter(question);

    NARROW(&filter, cell, question->asked.cell);
    if (question->asked.has_rnti)
        SET(&filter, rnti, question->asked.rnti);
    add_rows(question, filter, list);
    if (!question->asked.has_rnti)
        add_visitors(question, list);
    return finish_list(question, list);
}

static bool search_site(struct question *question, void *context)
{
    Csictl__UeList *list = context;
    Csi__V1__ReportFilter filter = question_filter_for(question, (struct time_span){0, INT64_MAX});

    SET(&filter, rnti, question->asked.rnti);

    const Csi__V1__GetStatsResponse *stats = question_stats(question, filter, BY(UE), 0);
    for (size_t i = 0; stats && i < stats->n_rows; i++)
        PUSH(ARENA(question), list, ues) = new_row(question, stats->rows[i], false);
    return stats;
}

void *answer_search(struct question *question)
{
    Csictl__UeList *list = NEW_OWN(ARENA(question), ue_list);

    return question_visit_sites(question, search_site, list) ? finish_list(question, list) : NULL;
}
