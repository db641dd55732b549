/* A file is read twice. The first pass checks every report, so that a bad one stops the import
 * before anything is stored, and hashes them. The second sends them, with that hash as their
 * source. So the same reports, however they are saved, are stored once, and an import that was cut
 * off is completed by running it again. */
#include "csictl/logs/report_import.h"

#include <inttypes.h>
#include <openssl/evp.h>

#include "csictl/draw/terminal.h"
#include "csictl/logs/import_history.h"
#include "csictl/logs/log_entry.h"
#include "csictl/logs/subframe_clock.h"
#include "csictl/report_upload.h"
#include "reports/message.h"

enum { MAX_WARNINGS = 5 };

struct import {
    struct run *run;
    const Csictl__ImportFlags *flags;
    struct report_log *log;
    struct ue_directory directory;
    struct import_history history;
    struct map clocks;
    struct report_upload upload;
    bool is_exported[REPORT_UPLOAD_BATCH_SIZE]; /* for each report of the batch: it had a status */

    /* What the first pass finds out about a log. */
    bool lacks_dates;
    int64_t first_day;
    uint64_t last_tti, last_change; /* the latest from_tti of the log's UEs */
};

/* Gives a report the cell and the RNTI that its file leaves out. */
static bool identify(struct import *import, struct report *report)
{
    if (report->cell == CSI_UNSET)
        report->cell = GET(import->flags, cell);
    if (report->rnti == CSI_UNSET)
        report->rnti = GET(import->flags, rnti);
    return ue_directory_identify(&import->directory, &report->cell, &report->rnti);
}

/* Each cell counts its own subframes. Without times, only the order of a UE's reports tells. */
static uint64_t unwrap(struct import *import, const struct report *report)
{
    uint64_t key =
        (uint64_t)report->cell << 16 | (uint64_t)(report->time == CSI_UNSET ? report->rnti : 0);
    struct subframe_clock *clock = map_get(&import->clocks, key);

    if (!clock) {
        clock = arena_alloc(&import->run->arena, sizeof *clock);
        map_put(&import->clocks, key, clock);
    }
    return subframe_clock_unwrap(clock, report->time, report_moment(report).t);
}

/* Clears the columns of an export that the daemon sets itself. */
static void clear_daemon_fields(const struct import *import, Csi__V1__Report *report)
{
    report->has_id = false;
    if (import->flags->keep_status)
        return;
    report->has_status = report->has_missed = false;
    report->content = report->type = report->detail = NULL;
}

/* The hash must never change, and so leaves out what may differ from one import to the next: the
 * date, the unwrapped tti, and the serving cell that a carrier stands for. */
static void hash_entry(struct import *import, const struct logged_report *entry, EVP_MD_CTX *hash)
{
    struct arena *arena = &import->upload.arena;
    Csi__V1__Report *message = entry->row ? entry->row : report_to_message(&entry->report, arena);

    SET(message, cell, entry->report.cell);
    SET(message, rnti, entry->report.rnti);
    clear_daemon_fields(import, message);

    struct bytes packed = pb_pack(message, arena);
    uint8_t size[2] = {(uint8_t)(packed.size >> 8), (uint8_t)packed.size};
    uint8_t carrier = (uint8_t)entry->carrier;
    EVP_DigestUpdate(hash, size, sizeof size);
    EVP_DigestUpdate(hash, packed.data, packed.size);
    if (entry->carrier != CSI_UNSET)
        EVP_DigestUpdate(hash, &carrier, sizeof carrier);
    arena_reset(arena);
}

static void survey_line(struct import *import, const struct logged_report *entry)
{
    const struct report *report = &entry->report;
    const struct known_ue *ue = ue_directory_find(&import->directory, report->cell, report->rnti);
    uint64_t tti = unwrap(import, report);

    import->lacks_dates |= !entry->has_date;
    if (tti > import->last_tti)
        import->last_tti = tti;
    if (ue && ue->from_tti > import->last_change)
        import->last_change = ue->from_tti;
}

static const char *name_source(const struct import *import, EVP_MD_CTX *hash)
{
    const char *again = import->flags->again;
    const char *name = report_upload_name_source("file", hash, &import->run->arena);

    return again ? arena_format(&import->run->arena, "%s %s", name, again) : name;
}

static bool check_file(struct import *import)
{
    EVP_MD_CTX *hash = report_upload_new_hash();
    struct logged_report entry;

    while (!import->run->status && report_log_next(import->log, &entry) &&
           identify(import, &entry.report)) {
        if (!entry.row)
            survey_line(import, &entry);
        hash_entry(import, &entry, hash);
        import->upload.planned++;
    }
    import->upload.source = name_source(import, hash);
    EVP_MD_CTX_free(hash);
    map_free(&import->clocks);
    return !import->run->status;
}

static void choose_first_day(struct import *import)
{
    if (import->flags->has_date && !import->lacks_dates)
        run_note("note: --date has no effect, since it is for a log without dates.");
    if (import->flags->has_date || !import->lacks_dates) {
        import->first_day = import->flags->date / DAY * DAY;
        return;
    }
    import->first_day = report_log_first_day(import->log);

    time_t seconds = (time_t)(import->first_day / SECOND);
    struct tm day = {0};
    gmtime_r(&seconds, &day);
    run_note("note: the log has no dates. By when it was last written, it begins on %d-%02d-%02d; "
             "--date gives another day.",
             day.tm_year + 1900, day.tm_mon + 1, day.tm_mday);
}

/* A log does not tell how many SFN cycles a scheduler had counted. So a log that would end before
 * the configuration of one of its UEs begins is moved behind that change, by whole cycles. */
static uint64_t first_cycle(const struct import *import)
{
    if (import->last_change <= import->last_tti)
        return 0;
    return (import->last_change + CSI_SFN_CYCLE - 1) / CSI_SFN_CYCLE * CSI_SFN_CYCLE;
}

/* The daemon would take a report without a serving cell for that of another carrier. So if the UE
 * lacks the carrier, the report gets its status here. */
static void set_serving_cell(struct import *import, Csi__V1__Report *report, int carrier)
{
    const struct known_ue *ue =
        ue_directory_find(&import->directory, (int)report->cell, (int)report->rnti);

    if (!ue)
        return;
    SET_OR_CLEAR(report, serving_cell, known_ue_serving_cell(ue, carrier));
    if (report->has_serving_cell)
        return;
    SET(report, attachment, ue->attachment);
    SET(report, status, CSI__V1__REPORT_STATUS__REPORT_STATUS_UNEXPECTED);
    report->detail = arena_format(&import->upload.arena,
                                  "the UE has no secondary cell with SCellIndex %d.", carrier);
}

static bool send_batch(struct import *import)
{
    struct report_upload *upload = &import->upload;
    Csi__V1__SubmitRequest *batch = report_upload_batch(upload);

    SET(batch, keep_status, true); /* clear_daemon_fields() has left only those to be kept */
    return import_history_add(&import->history, batch, import->is_exported, &upload->arena) &&
           report_upload_send(upload);
}

static bool add_to_batch(struct import *import, struct logged_report *entry)
{
    struct arena *arena = &import->upload.arena;
    Csi__V1__SubmitRequest *batch = report_upload_batch(&import->upload);
    struct report *report = &entry->report;

    if (entry->wraps)
        report->tti = (int64_t)(first_cycle(import) + unwrap(import, report));
    if (!entry->has_date)
        report->time += import->first_day;

    Csi__V1__Report *message = report_to_message(report, arena);
    import->is_exported[batch->n_reports] = message->has_status;
    clear_daemon_fields(import, message);
    if (entry->carrier != CSI_UNSET)
        set_serving_cell(import, message, entry->carrier);
    PUSH(arena, batch, reports) = message;
    return batch->n_reports < REPORT_UPLOAD_BATCH_SIZE || send_batch(import);
}

static bool send_file(struct import *import)
{
    struct report_upload *upload = &import->upload;
    struct logged_report entry;
    bool goes_on = run_client(import->run);

    choose_first_day(import);
    report_log_repeat(import->log);
    while (goes_on && report_log_next(import->log, &entry))
        goes_on = identify(import, &entry.report) && add_to_batch(import, &entry);
    if (!import->run->status)
        send_batch(import);
    if (!report_upload_finish(upload) && upload->stored)
        run_note("%" PRIu64 " of %" PRIu64
                 " reports are stored. Run this again to add the rest; none will be doubled.",
                 upload->stored + upload->already_stored, upload->planned);
    if (upload->already_stored)
        run_note("note: these reports had been stored before, and keep the statuses that they were "
                 "given then. --again LABEL stores them once more.");
    return !import->run->status;
}

static void print_totals(struct run *run, const struct report_upload *upload)
{
    Csictl__Imported *totals = pb_message_new(CSICTL_TYPE(imported), &run->arena);

    SET(totals, reports, upload->planned);
    SET(totals, stored, upload->stored);
    SET(totals, already_stored, upload->already_stored);
    SET(totals, expected, upload->expected);
    SET(totals, unexpected, upload->unexpected);
    SET(totals, unknown_ue, upload->unknown_ue);
    progress_clear();
    run_print_row(run, TABLE_ROW(totals));
}

static bool check_flags(const Csictl__ImportFlags *flags, struct csi_error *why)
{
    if (flags->date < 0)
        return csi_refuse(why, "date", "is before 1970. Give a later day.");
    return csi_check_range(why, "cell", GET_OR(flags, cell, 0), 0, CSI_MAX_CELL_ID) &&
           csi_check_range(why, "rnti", GET_OR(flags, rnti, 1), 1, CSI_MAX_RNTI);
}

bool import_reports(struct run *run)
{
    const Csictl__ImportFlags *flags = run->own_flags;
    struct report_log_options options = {.path = flags->source->file,
                                         .encoding = flags->source->encoding,
                                         .repeats = true,
                                         .needs_cell = !flags->has_cell,
                                         .needs_rnti = !flags->has_rnti,
                                         .keep_status = flags->keep_status,
                                         .dates = (enum date_order)flags->date_order,
                                         .has_flags = true};
    struct import import = {
        .run = run,
        .flags = flags,
        .directory.run = run,
        .history.directory = &import.directory,
        .upload = {.run = run, .dry_run = flags->dry_run, .warnings = MAX_WARNINGS}};
    struct csi_error why;

    if (!check_flags(flags, &why))
        return run_refuse(run, &why);
    import.log = report_log_open_with(run, &options);
    if (!import.log || !check_file(&import))
        run_note("Nothing was imported.");
    else if (send_file(&import))
        print_totals(run, &import.upload);
    report_log_close(import.log);
    import_history_free(&import.history);
    ue_directory_free(&import.directory);
    map_free(&import.clocks);
    arena_free(&import.upload.arena);
    return !run->status;
}
