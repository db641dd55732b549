#include "csictl/analysis/sqlite_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "csictl/files.h"
#include "reports/log_schema.h"
#include "reports/message.h"
#include "reports/report_row.h"

/* The file is unfinished until it is renamed, so it needs no journal. */
#define SETUP "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;"

#define SCHEMA LOG_REPORT_TABLE(LOG_REPORT_COLUMNS_2) LOG_VIEWS_2
#define FLEET_SCHEMA LOG_REPORT_TABLE(LOG_REPORT_COLUMNS_2 ", site TEXT") LOG_VIEWS_2_WITH(", site")

struct sqlite_file {
    struct run *run;
    const char *path;
    const char *site; /* of a fleet; or NULL */
    sqlite3 *sql;
    sqlite3_stmt *insert;
    struct report report; /* that is being inserted */
    uint64_t count;
};

static const char *volatile unfinished_path;

static void remove_unfinished_file(int number)
{
    unlink(unfinished_path);
    signal(number, SIG_DFL);
    raise(number);
}

static void remove_on_signals(const char *path)
{
    static const int signals[] = {SIGHUP, SIGINT, SIGTERM, SIGPIPE};

    if (path)
        unfinished_path = path;
    array_for_each (const int, number, signals, CSI_COUNT(signals))
        if (signal(*number, path ? remove_unfinished_file : SIG_DFL) == SIG_IGN)
            signal(*number, SIG_IGN);
}

static bool fail_to_write(const struct sqlite_file *file, const char *reason)
{
    return run_fail(file->run, EXIT_REFUSED, "cannot write %s: %s", file->path, reason);
}

static bool refuse_existing(const struct sqlite_file *file)
{
    return run_fail(file->run, EXIT_REFUSED,
                    "%s exists already, and is left as it is. Name another file.", file->path);
}

/* The SQL function value(N): column N of the current report, as the daemon would store it. */
static void give_value(sqlite3_context *result, int count, sqlite3_value **arguments)
{
    const struct sqlite_file *file = sqlite3_user_data(result);

    (void)count;
    report_row_give(&file->report, sqlite3_value_int(arguments[0]), result);
}

static bool create_tables(struct sqlite_file *file, const char *path)
{
    struct buffer insert = {0};

    buffer_print(&insert, "INSERT INTO report (" REPORT_ROW "%s) VALUES (",
                 file->site ? ", site" : "");
    for (int i = 0; i < REPORT_N_COLUMNS; i++)
        buffer_print(&insert, "value(%d), ", i);
    buffer_print(&insert, "NULL%s)", file->site ? ", ?" : "");

    bool failed =
        sqlite3_open(path, &file->sql) ||
        sqlite3_exec(file->sql, file->site ? SETUP FLEET_SCHEMA : SETUP SCHEMA, NULL, NULL, NULL) ||
        sqlite3_create_function(file->sql, "value", 1, SQLITE_UTF8, file, give_value, NULL, NULL) ||
        sqlite3_prepare_v2(file->sql, buffer_text(&insert), -1, &file->insert, NULL) ||
        (file->site && sqlite3_bind_text(file->insert, 1, file->site, -1, SQLITE_STATIC));
    buffer_free(&insert);
    return !failed || fail_to_write(file, sqlite3_errmsg(file->sql));
}

/* A newer daemon may know more statuses and outcomes, and longer lists. */
static bool fits_table(const struct report *report)
{
    array_for_each (const struct report_column, column, report_columns, REPORT_N_COLUMNS)
        if (column->kind == REPORT_LIST &&
            ((const struct report_list *)report_member(report, column))->count > CSI_MAX_SUBBANDS)
            return false;
    return report->status >= 0 && report->status < REPORT_STATUSES &&
           report->outcome >= CSI_UNSET && report->outcome < REPORT_OUTCOMES;
}

static bool insert_report(void *context, const Csi__V1__Report *message)
{
    struct sqlite_file *file = context;

    file->report = report_from_message(message);
    if (!fits_table(&file->report))
        return fail_to_write(file, "a report has a value that needs a newer csictl.");
    if (sqlite3_step(file->insert) != SQLITE_DONE)
        return fail_to_write(file, sqlite3_errmsg(file->sql));
    sqlite3_reset(file->insert);
    file->count++;
    return true;
}

static bool fill(struct sqlite_file *file, struct report_source source, const char *path)
{
    source.activity = "Exporting";
    source.on_report = insert_report;
    source.context = file;
    if (create_tables(file, path) && source_read_reports(file->run, &source) &&
        sqlite3_exec(file->sql, "COMMIT", NULL, NULL, NULL))
        fail_to_write(file, sqlite3_errmsg(file->sql));
    sqlite3_finalize(file->insert);
    sqlite3_close(file->sql);
    return !file->run->status;
}

/* Some file systems have only one of the two ways to name a file without replacing another. */
static bool give_name(const struct sqlite_file *file, int fd, const char *temporary)
{
    if (fchmod(fd, usual_file_mode()) || fsync(fd))
        return fail_to_write(file, strerror(errno));
    if (!renameat2(AT_FDCWD, temporary, AT_FDCWD, file->path, RENAME_NOREPLACE) ||
        (errno != EEXIST && !link(temporary, file->path)))
        return true;
    return errno == EEXIST ? refuse_existing(file) : fail_to_write(file, strerror(errno));
}

bool write_sqlite_file(struct run *run, struct report_source source, const char *path)
{
    struct sqlite_file file = {run, path, .site = source.flags ? source.flags->site : NULL};

    /* With "./", SQLite does not take a name such as file:a for a URI. */
    char *temporary =
        arena_format(&run->arena, "%s%s.unfinished-XXXXXX", *path == '/' ? "" : "./", path);

    if (!*path || !strcmp(path, "-"))
        return run_fail(run, EXIT_USAGE, "--sqlite needs the name of a new file.");
    if (source_is_fleet(source.flags) && !source.flags->site)
        return run_fail(run, EXIT_USAGE,
                        "with --fleet, --sqlite needs --site, since each site has its own ids.");
    if (!lstat(path, &(struct stat){0}))
        return refuse_existing(&file);

    int fd = mkostemp(temporary, O_CLOEXEC);
    if (fd < 0)
        return fail_to_write(&file, strerror(errno));
    remove_on_signals(temporary);

    bool written = fill(&file, source, temporary) && give_name(&file, fd, temporary);
    close(fd);
    unlink(temporary);
    remove_on_signals(NULL);
    if (!written)
        return false;
    sync_name(path);
    run_note("Wrote %" PRIu64 " report%s to %s.", file.count, file.count == 1 ? "" : "s", path);
    return true;
}
