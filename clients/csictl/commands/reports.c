/* csictl reports. */
#include <unistd.h>

#include "csictl/import.h"
#include "csictl/terminal.h"

#define REPORT_COLUMNS                                                                          \
    "time cell rnti sfn subframe process ?cri rank ?pmi cqi ?cqi1 status content +type ?tti "   \
    "+attachment "                                                                              \
    "+serving_cell +subframe_set +periodic ?on_pusch ?pti +spatial_diff ?i1 ?i1_2 ?subband "    \
    "+subband_diffs "                                                                           \
    "+subband_diffs1 +subband_pmis +selected_subbands ?assumed_cri +assumed_rank +assumed_pti " \
    "?bits ?detail +id"

enum { PAGE_SIZE = 5000 };

/* It ends where the log ended when it began. */
static bool export_reports(struct run *run)
{
    Csi__V1__QueryRequest *request = run->request;
    uint64_t left = request->has_limit ? request->limit : UINT64_MAX;

    SET(request, limit, PAGE_SIZE);

    const Csi__V1__ReportPage *page = run_call(run, request);
    if (!page)
        return false;

    struct api_listing *listing = run_listing(run);
    for (uint64_t last = page->last_id; page;
         page = page->cursor < last && left && !ferror(stdout) ? run_call(run, request) : NULL) {
        for (size_t i = 0; i < page->n_reports && page->reports[i]->id <= last && left; i++, left--)
            api_listing_add(listing, API_ROW(page->reports[i]));
        SET(request, cursor, page->cursor);
        if (!isatty(STDOUT_FILENO))
            progress_show("Exporting", page->cursor, last);
    }
    api_listing_close(listing);
    return !run->status;
}

static void show_page(void *listing, const void *message)
{
    const Csi__V1__ReportPage *page = message;

    for (size_t i = 0; i < page->n_reports; i++)
        api_listing_add(listing, API_ROW(page->reports[i]));
    if (page->n_reports)
        api_listing_flush(listing);
}

static bool follow(struct run *run)
{
    /* A table cannot know which of its columns will stay empty. */
    if (run->format == API_TABLE)
        run->columns =
            "time cell rnti sfn subframe process cri rank pmi cqi cqi1 status content detail";

    struct api_listing *listing = run_listing(run);
    bool followed = run_stream(run, run->request, show_page, listing);

    api_listing_close(listing);
    return followed;
}

static bool submit(struct run *run)
{
    Csi__V1__SubmitRequest *batch = NEW(&run->arena, submit_request);
    const Csi__V1__SubmitResponse *response;

    PUSH(&run->arena, batch, reports) = run->request;
    SET(batch, echo, true);
    if (!(response = run_call(run, batch)))
        return false;

    struct api_listing *listing = run_listing(run);
    api_listing_add(listing, API_ROW(response->reports[0]));
    api_listing_close(listing);
    return true;
}

const struct command report_commands[] = {
    {"reports import",
     "Check a file of reports against the schedule, and store it once.\nIt is CSV or JSON Lines, "
     "with cell, rnti, sfn and subframe, and any other column of export.",
     "csictl reports import reports.csv", import_reports, .own = OWN_TYPE(import_flags),
     .required = "file", .operands = "file",
     .columns = "reports stored already_stored expected unexpected unknown_ue"},
    {"reports submit", "Submit one live report, as values or as bits.",
     "csictl reports submit --cell 1 --rnti 0x46 --tti 13 --cqi 11", submit, TYPE(report),
     .hidden = "status content type detail id", .required = "cell rnti", .columns = REPORT_COLUMNS},
    {"reports export", "Print the log, by default as CSV.\n--limit is the most reports to print.",
     "csictl reports export --cell 1 --status unexpected", export_reports, TYPE(query_request),
     .columns = REPORT_COLUMNS, .format = API_CSV},
    {"reports follow", "Print reports as they arrive.", "csictl reports follow --cell 1", follow,
     TYPE(follow_request), .columns = REPORT_COLUMNS},
    {"reports stats", "Count the reports, and average what they say.",
     "csictl reports stats --by beam --cell 1", run_call_and_list, TYPE(get_stats_request),
     .columns = "cell ?rnti +attachment +serving_cell ?process ?cri reports expected unexpected "
                "unknown_ue cri_reports mean_cqi mean_rank"},
    {0},
};
