#include "csictl/logs/report_log.h"

#include <inttypes.h>
#include <strings.h>

#include "csictl/draw/terminal.h"
#include "csictl/logs/qcat.h"
#include "csictl/logs/report_table.h"
#include "csictl/logs/srsran.h"
#include "csictl/site_file.h"

enum { MAX_NAMED_LINES = 20 };

enum form { FORM_UNKNOWN, FORM_TABLE, FORM_SRSRAN, FORM_QCAT, FORM_AMARISOFT };

struct report_log {
    struct run *run;
    struct report_log_options options;
    enum form form;
    struct line_reader *lines;
    struct report_table table;
    struct error_list errors;
    bool is_repeating; /* the warnings have been given */

    struct pass {
        struct srsran_log srsran;
        struct qcat_log qcat;
        int64_t reports, unreadable, of_nr;
        bool has_ended;
    } pass;
};

/* Prints the errors of a table, or else `why`. */
static bool refuse(struct report_log *log, const struct csi_error *why)
{
    if (!log->errors.count)
        error_list_add(&log->errors, 0, why);
    progress_clear();
    return refuse_file(log->run, &(struct document){.file.path = log->options.path}, &log->errors);
}

static bool is_amarisoft(const char *text)
{
    return !strncmp(text, "# lteenb", strlen("# lteenb")) ||
           !strncmp(text, "# lteue", strlen("# lteue")) || strstr(text, " [PHY] UL ") ||
           strstr(text, " [PHY] DL ") || strstr(text, " [RRC] UL ") || strstr(text, " [RRC] DL ");
}

/* Whether a line names a table's column or key. The rows of a table may quote a log. */
static bool names_column(const char *text, const char *name)
{
    for (const char *at = strcasestr(text, name); at; at = strcasestr(at + 1, name))
        if ((at == text || strchr(",;\t|\"", at[-1])) && strchr(",;\t|\"", at[strlen(name)]))
            return true;
    return false;
}

/* The first line that tells decides. */
static enum form recognise(struct line_reader *lines)
{
    struct text_line line;

    while (line_reader_next(lines, &line)) {
        if (names_column(line.text, "sfn") || names_column(line.text, "tti"))
            return FORM_TABLE;
        if (srsran_recognise(line.text))
            return FORM_SRSRAN;
        if (qcat_recognise(line.text))
            return FORM_QCAT;
        if (is_amarisoft(line.text))
            return FORM_AMARISOFT;
    }
    return FORM_UNKNOWN;
}

/* Refuses a binary file before it is loaded as a table, and names those that are easily taken for
 * logs. */
static bool check_not_binary(const struct report_log *log, struct csi_error *why)
{
    static const char *const captures[] = {"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4",
                                           "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d", "\n\r\r\n"};
    static const char *const modem_logs[] = {".qmdl", ".qmdl2", ".mi2log", ".dlf", ".isf", ".hdf"};
    static const uint8_t zeros[8]; /* more in a row than UTF-32 has */
    struct bytes head = line_reader_head(log->lines);
    const char *extension = strrchr(log->options.path, '.');

    for (int i = 0; i < CSI_COUNT(captures); i++)
        if (head.size >= 4 && !memcmp(head.data, captures[i], 4))
            return csi_refuse(why, "",
                              "this is a capture, which has no CSI reports. Give the PHY's log.");
    for (int i = 0; extension && i < CSI_COUNT(modem_logs); i++)
        if (!strcasecmp(extension, modem_logs[i]))
            return csi_refuse(why, "",
                              "this is a modem's binary log. Open it in QCAT, and save the records "
                              "0xB14D (LTE LL1 PUCCH CSF) as text.");
    if (head.size && memmem(head.data, head.size, zeros, sizeof zeros))
        return csi_refuse(why, "", "this is not a text file: it holds zero bytes.");
    return true;
}

static bool load_table(struct report_log *log, struct csi_error *why)
{
    struct text_file file = {.path = log->options.path, .encoding = log->options.encoding};
    struct buffer text = {0};
    bool valid = line_reader_load(log->lines, REPORT_TABLE_MAX_SIZE, &text, why) &&
                 text_file_decode(&file, &text, why) &&
                 report_table_load(&log->table, &log->options, buffer_bytes(&text), &log->errors);

    buffer_free(&text);
    return valid;
}

static bool begin(struct report_log *log, struct csi_error *why)
{
    log->lines = line_reader_open(log->options.path, log->options.encoding, why);
    if (!log->lines)
        return false;
    log->form = recognise(log->lines);
    if (log->form == FORM_AMARISOFT)
        return csi_refuse(why, "",
                          "this is a log of Amarisoft, whose PHY lines are not supported. Convert "
                          "its reports to a table with the columns rnti, sfn, subframe, rank, cqi "
                          "and pmi.");
    if (log->form == FORM_UNKNOWN && !check_not_binary(log, why))
        return false;
    if (log->form == FORM_UNKNOWN || log->form == FORM_TABLE) {
        log->form = FORM_TABLE;
        return load_table(log, why);
    }
    line_reader_begin(log->lines, log->options.repeats);
    return true;
}

struct report_log *report_log_open_with(struct run *run, const struct report_log_options *options)
{
    struct report_log *log = must_alloc(sizeof *log);
    struct csi_error why;

    log->run = run;
    log->options = *options;
    if (begin(log, &why))
        return log;
    refuse(log, &why);
    report_log_close(log);
    return NULL;
}

struct report_log *report_log_open(struct run *run, const char *path)
{
    return report_log_open_with(run, &(struct report_log_options){.path = path});
}

void report_log_close(struct report_log *log)
{
    if (!log)
        return;
    line_reader_close(log->lines);
    report_table_free(&log->table);
    free(log);
}

static void name_line(struct report_log *log, int64_t line, enum log_result result,
                      const struct csi_error *why)
{
    const char *path = log->options.path;

    if (++log->pass.unreadable > MAX_NAMED_LINES || log->is_repeating)
        return;
    progress_clear();
    if (result == LOG_CUT_SHORT)
        run_note("%s:%" PRId64 ": warning: the file ends here without a line break, and may be cut "
                 "short. Any report here is left out.",
                 path, line);
    else
        run_note("%s:%" PRId64 ": warning: %s%s%s This report is left out.", path, line, why->field,
                 *why->field ? ": " : "", why->text);
}

static void warn_of_count(const struct report_log *log, int64_t count, const char *text)
{
    if (count <= 0)
        return;
    progress_clear();
    run_note("%s: warning: %s: %" PRId64 ".", log->options.path, text, count);
}

static void sum_up(struct report_log *log)
{
    const struct pass *pass = &log->pass;
    struct csi_error why;

    warn_of_count(log, pass->unreadable - MAX_NAMED_LINES,
                  "further reports that cannot be read, and are left out");
    warn_of_count(log, pass->of_nr, "NR is not supported. Reports of NR that are left out");
    warn_of_count(log, pass->qcat.on_pusch,
                  "0xB14E (PUSCH CSF) is not supported. Records that are left out");
    warn_of_count(log, pass->qcat.inferred,
                  "a record without \"UL Frame Number\" is taken to be sent 4 subframes after its "
                  "\"Start System\" numbers. Such records");
    if (pass->reports)
        return;
    csi_refuse(&why, "", "this log has no CSI report that can be read. %s",
               log->form == FORM_QCAT
                   ? "Save the records 0xB14D (LTE LL1 PUCCH CSF) in QCAT."
                   : "srsRAN logs them in PUCCH and PUSCH lines, with phy_level = info.");
    refuse(log, &why);
}

static enum log_result read_line(struct report_log *log, struct logged_report *entry,
                                 struct csi_error *why)
{
    struct pass *pass = &log->pass;
    struct text_line line;

    if (!line_reader_next(log->lines, &line)) {
        pass->has_ended = true;
        return qcat_end(&pass->qcat, entry, why);
    }
    return log->form == FORM_QCAT ? qcat_read_line(&pass->qcat, &line, entry, why)
                                  : srsran_read_line(&pass->srsran, &line, entry, why);
}

bool report_log_next(struct report_log *log, struct logged_report *entry)
{
    const struct logged_report empty = {.report = report_empty, .carrier = CSI_UNSET};
    struct pass *pass = &log->pass;
    struct csi_error why;

    *entry = empty;
    if (log->form == FORM_TABLE)
        return report_table_next(&log->table, entry);
    while (!pass->has_ended) {
        *entry = empty;
        entry->wraps = true;

        enum log_result result = read_line(log, entry, &why);
        if (line_reader_failure(log->lines))
            return refuse(log, line_reader_failure(log->lines));
        pass->reports += result == LOG_REPORT;
        pass->of_nr += result == LOG_NR;
        if (result == LOG_UNREADABLE || result == LOG_CUT_SHORT)
            name_line(log, entry->line, result, &why);
        if (pass->has_ended && !log->is_repeating)
            sum_up(log);
        if (result == LOG_REPORT)
            return true;
    }
    return false;
}

void report_log_repeat(struct report_log *log)
{
    log->is_repeating = true;
    log->pass = (struct pass){0};
    log->table.next = 0;
    if (log->form != FORM_TABLE)
        line_reader_repeat(log->lines);
}

double report_log_progress(const struct report_log *log)
{
    if (log->form != FORM_TABLE)
        return line_reader_progress(log->lines);
    return log->table.rows.size ? (double)log->table.next / (double)log->table.rows.size : 1;
}

int64_t report_log_unreadable(const struct report_log *log)
{
    return log->pass.unreadable;
}

int64_t report_log_first_day(const struct report_log *log)
{
    time_t modified = (time_t)(line_reader_modified(log->lines) / SECOND);
    struct tm local;
    int64_t last_day;

    if (!localtime_r(&modified, &local) ||
        !log_date(local.tm_year + 1900, local.tm_mon + 1, local.tm_mday, &last_day))
        return 0;

    int64_t first_day = last_day - log->pass.srsran.latest / DAY * DAY;
    return first_day > 0 ? first_day : 0;
}
