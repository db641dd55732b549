/* csictl reports. */
#include <unistd.h>

#include "csictl/analysis.pb-c.h"
#include "csictl/analysis/compare.h"
#include "csictl/analysis/filter_notes.h"
#include "csictl/analysis/source.h"
#include "csictl/analysis/sqlite_file.h"
#include "csictl/analysis/stats.h"
#include "csictl/command_table.h"
#include "csictl/commands/columns.h"
#include "csictl/logs/report_import.h"

struct exporter {
    struct run *run;
    struct table_writer *table; /* opened late, so that a refusal prints no header */
    const char *site;           /* in a fleet */
};

static bool export_report(void *context, const Csi__V1__Report *report)
{
    struct exporter *exporter = context;
    Csictl__FleetFlags origin = CSICTL__FLEET_FLAGS__INIT;

    origin.site = (char *)exporter->site;
    if (!exporter->table)
        exporter->table = run_open_table(exporter->run);
    table_writer_add(exporter->table, TABLE_ROW(report, &origin));
    return !ferror_unlocked(stdout);
}

static bool export_reports(struct run *run)
{
    const Csi__V1__QueryRequest *request = run->request;
    const Csictl__ExportFlags *flags = run->own_flags;
    struct exporter exporter = {.run = run};
    struct report_source source = {.flags = flags->source,
                                   .filter = request->filter,
                                   .cursor = request->has_cursor ? &request->cursor : NULL,
                                   .limit = request->has_limit ? &request->limit : NULL,
                                   .activity = isatty(STDOUT_FILENO) ? NULL : "Exporting",
                                   .on_report = export_report,
                                   .context = &exporter,
                                   .site = &exporter.site};

    if (source_is_fleet(flags->source))
        run->columns = EXPORT_COLUMNS " site";
    if (flags->sqlite && run->format != TABLE_CSV)
        return run_fail(run, EXIT_USAGE, "give either -o or --sqlite.");
    if (!note_unknown_in_filter(run, flags->source, request->filter))
        return false;
    if (flags->sqlite)
        return write_sqlite_file(run, source, flags->sqlite);

    bool read = source_read_reports(run, &source);
    if (read || exporter.table)
        table_writer_close(exporter.table ? exporter.table : run_open_table(run));
    return read;
}

static void show_page(void *table, const void *message)
{
    const Csi__V1__ReportPage *page = message;

    warn_of_deleted_reports(page);
    for (size_t i = 0; i < page->n_reports; i++)
        table_writer_add(table, TABLE_ROW(page->reports[i]));
    if (page->n_reports)
        table_writer_flush(table);
}

static bool follow(struct run *run)
{
    const Csi__V1__FollowRequest *request = run->request;

    if (!note_unknown_in_filter(run, NULL, request->filter))
        return false;

    /* A table that is printed as it grows repeats its header when it gains a column, so it gets a
     * short list that is mostly fixed. */
    if (run->format == TABLE_ALIGNED)
        run->columns =
            "time cell rnti ?serving_cell=cell sfn subframe process cri ?csi_rs rank pmi "
            "cqi cqi1 status content outcome detail";

    struct table_writer *table = run_open_table(run);
    bool followed = run_stream(run, run->request, show_page, table);

    table_writer_close(table);
    return followed;
}

static bool submit(struct run *run)
{
    Csi__V1__SubmitRequest *batch = NEW(&run->arena, submit_request);
    const Csi__V1__SubmitResponse *response;

    PUSH(&run->arena, batch, reports) = run->request;
    SET(batch, echo, true);
    response = run_call(run, batch);
    if (!response)
        return false;
    run_print_row(run, TABLE_ROW(response->reports[0]));
    return true;
}

const struct command report_commands[] = {
    {"reports import",
     "Check a file of reports against the schedule, and store it once.\n"
     "The file is a log of srsRAN, srsLTE or QCAT, or a table in CSV or JSON Lines. A table needs\n"
     "the columns cell, rnti, and tti or sfn and subframe, and may have any other column of\n"
     "`reports export`.",
     "csictl reports import reports.csv", import_reports, .own_flags = CSICTL_TYPE(import_flags),
     .required = "file", .operands = "file",
     .columns = "reports stored already_stored expected unexpected unknown_ue",
     .flag_help = FLAG_HELP({"file", "the file of reports, or - for the standard input"})},
    {"reports submit", "Submit one live report, as values or as bits.",
     "csictl reports submit --cell 1 --rnti 0x46 --tti 13 --cqi 11", submit, TYPE(report),
     .omitted = "status content type detail id missed csi_rs", .required = "cell rnti",
     .columns = EXPORT_COLUMNS},
    {"reports export",
     "Print the log of reports as CSV or as -o says, or write it to an SQLite file.",
     "csictl reports export --cell 1 --status unexpected", export_reports, TYPE(query_request),
     CSICTL_TYPE(export_flags), .columns = EXPORT_COLUMNS, .format = TABLE_CSV,
     .flag_help = FLAG_HELP({"limit", "the most reports to export; by default all"})},
    {"reports follow", "Print reports as they arrive.", "csictl reports follow --cell 1", follow,
     TYPE(follow_request), .columns = EXPORT_COLUMNS},
    {"reports stats", "Summarise the reports: beams, dwell times, switches, CQI and rank.",
     "csictl reports stats --by cell-beam --from -1h --every 15m", print_report_stats,
     TYPE(get_stats_request), CSICTL_TYPE(stats_flags), .omitted = "with_unused",
     .columns = STATS_COLUMNS},
    {"reports compare", "Compare the statistics of two spans, or of the two sides of a revision.",
     "csictl reports compare --at -1h --by cell-beam", compare_report_stats,
     TYPE(get_stats_request), CSICTL_TYPE(compare_flags), .omitted = "every with_unused",
     .columns = COMPARE_COLUMNS,
     .flag_help = FLAG_HELP({"from-time", "with --revision or --at: when the first side begins"},
                            {"to-time", "with --revision or --at: when the second side ends"},
                            {"top", "print only so many rows, after --sort"})},
    {0},
};
