/* Locking, inspecting, migrating, checkpointing and closing a database's file. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "daemon/store/db.h"

enum {
    BUSY_TIMEOUT_MS = 5000,
    CHECKPOINT_PAGES = 1000,
    OVERGROWN_WAL_PAGES = 3000,
    CHECKPOINT_WAIT_MS = 100
};

static int latest_version(const struct db_format *format)
{
    int version = 0;

    while (format->migrations[version])
        version++;
    return version;
}

/* Puts the file's path before the text of `why`. Returns false. */
static bool prefix_path(const struct db *db, struct csi_error *why)
{
    struct csi_error cause = *why;

    return csi_fail(why, cause.fault, "", "%s: %s", db->path, cause.text);
}

/* Opens and locks the file. Without O_CREAT in `flags`, a missing file is no error. flock() does
 * not disturb SQLite's own locks, as long as the descriptor outlives the connections. */
static bool lock(struct db *db, int flags, struct csi_error *why)
{
    db->lock = open(db->path, O_RDWR | O_CLOEXEC | flags, S_IRUSR | S_IWUSR);
    if (db->lock < 0)
        return (errno == ENOENT && !flags) ||
               csi_fail(why, CSI_FAILED, "", "cannot open it: %s", strerror(errno));
    db->real_path = realpath(db->path, NULL);
    if (db->real_path)
        db->path = db->real_path;
    if (!flock(db->lock, LOCK_EX | LOCK_NB))
        return true;
    if (errno == EWOULDBLOCK)
        return csi_fail(
            why, CSI_CONFLICT, "",
            "it is in use by another csid. Stop that one, or give this one databases of its own.");
    return csi_fail(why, CSI_FAILED, "", "cannot lock it: %s", strerror(errno));
}

static void connect_to(struct db *db, const char *options, int flags)
{
    struct buffer uri = {0};

    buffer_print(&uri, "file:");
    for (const unsigned char *c = (const unsigned char *)db->path; *c; c++)
        buffer_print(&uri, "%%%02x", *c);
    buffer_print(&uri, "?%s", options);

    int code = sqlite3_open_v2(
        buffer_text(&uri), &db->sql,
        flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_EXRESCODE, NULL);
    buffer_free(&uri);
    if (code)
        db_fail(db, code);
    else
        sqlite3_busy_timeout(db->sql, BUSY_TIMEOUT_MS);
}

static void disconnect(struct db *db)
{
    db_forget_statements(db);
    sqlite3_close(db->sql);
    db->sql = NULL;
}

static void execute(struct db *db, const char *script)
{
    int code = db->failed ? SQLITE_OK : sqlite3_exec(db->sql, script, NULL, NULL, NULL);

    if (code)
        db_fail(db, code);
}

static bool check_readable(struct db *db, struct csi_error *why)
{
    return db_check(db, why) ||
           csi_fail(why, CSI_FAILED, "", "%s It is left untouched.%s", db->why.text,
                    db->halt == DB_DAMAGED ? " Restore it from a backup, or move it away." : "");
}

bool db_check_loaded(struct db *db, struct csi_error *why)
{
    return check_readable(db, why) || prefix_path(db, why);
}

static bool inspect(struct db *db, struct csi_error *why)
{
    const struct db_format *format = db->format;
    char *wal = must_format("%s-wal", db->path);
    struct stat file;

    /* Without a WAL to read, "immutable" keeps SQLite from making one. */
    connect_to(db, stat(wal, &file) || !file.st_size ? "immutable=1" : "", SQLITE_OPEN_READONLY);
    free(wal);
    int64_t id = db_number(db, "PRAGMA application_id", DB_NONE);
    int64_t version = db_number(db, "PRAGMA user_version", DB_NONE);
    int64_t tables = db_number(db, "SELECT count(*) FROM sqlite_schema", DB_NONE);
    if (!fstat(db->lock, &file) && file.st_size <= format->max_checked_size &&
        db_number(db, "SELECT quick_check != 'ok' FROM pragma_quick_check(1)", DB_NONE))
        db_fail(db, SQLITE_CORRUPT);
    disconnect(db);

    if (version > latest_version(format) && (id == format->application_id || !id))
        return csi_fail(why, CSI_CONFLICT, "",
                        "it has format version %lld, which is newer than the %d that this csid "
                        "knows. It is left untouched. Run a newer csid.",
                        (long long)version, latest_version(format));
    if (!check_readable(db, why))
        return false;
    bool is_ours = id == format->application_id && version > 0;
    bool is_empty = !id && !version && !tables;
    if (!is_ours && !is_empty)
        return csi_fail(why, CSI_CONFLICT, "",
                        "it is not a %s database of csid. It is left untouched.", format->name);
    return true;
}

bool db_claim(struct db *db, const struct db_format *format, const char *path,
              struct csi_error *why)
{
    *db = (struct db){.format = format, .path = path};
    if (!lock(db, 0, why))
        return prefix_path(db, why);
    if (db->lock >= 0 && !inspect(db, why))
        return prefix_path(db, why);
    return true;
}

/* Runs all the scripts in one transaction, which db_finish_open() commits, so a database is never
 * left between versions. It uses WAL mode, since the read-only inspect() could not roll back a
 * journal that a crash had left. */
static bool migrate(struct db *db, struct csi_error *why)
{
    int from = (int)db_number(db, "PRAGMA user_version", DB_NONE), to = latest_version(db->format);

    if (from >= to || db->failed)
        return db_check(db, why);

    char *stamp = must_format("PRAGMA user_version = %d; PRAGMA application_id = %d", to,
                              db->format->application_id);
    db->migration = from ? "migrated" : "created";
    execute(db, "PRAGMA journal_mode = WAL");
    db_begin(db);
    for (int version = from; version < to; version++)
        execute(db, db->format->migrations[version]);
    execute(db, stamp);
    free(stamp);
    return db_check(db, why);
}

/* Linux may drop the dirty pages of a sync that fails. The next checkpoint copies the failed
 * checkpoint's pages again, but not those of an earlier one that a reader cut short. Only reopening
 * the WAL restores those, so in that case the database halts. */
static int checkpoint(struct db *db, int mode)
{
    int pages = 0, copied = 0;
    int code =
        db->halt ? SQLITE_MISUSE : sqlite3_wal_checkpoint_v2(db->sql, NULL, mode, &pages, &copied);
    bool failed = !db->halt && code && code != SQLITE_LOCKED && (code & 0xff) != SQLITE_BUSY;

    if (failed && !db->checkpoint_failed)
        log_event(LEVEL_WARNING, "checkpoint-failed", "database=%s error=%s", db->format->name,
                  sqlite3_errstr(code));
    db->checkpoint_failed = failed;
    if (code == SQLITE_IOERR_FSYNC && db->has_unsynced_pages)
        db->halt = DB_UNSYNCED;
    else if ((code & 0xff) == SQLITE_CORRUPT)
        db->halt = DB_DAMAGED;
    else if (code == SQLITE_OK || code == SQLITE_BUSY)
        db->has_unsynced_pages = copied && copied < pages;
    db->wal_overgrown = pages >= OVERGROWN_WAL_PAGES && copied < pages;
    return code;
}

static int on_commit(void *db, sqlite3 *sql, const char *name, int wal_pages)
{
    (void)sql, (void)name;
    if (wal_pages >= CHECKPOINT_PAGES)
        checkpoint(db, SQLITE_CHECKPOINT_PASSIVE);
    return SQLITE_OK;
}

bool db_open(struct db *db, struct csi_error *why)
{
    if (db->lock < 0 && !lock(db, O_CREAT, why))
        return prefix_path(db, why);
    db->opening = true;
    connect_to(db, "", SQLITE_OPEN_READWRITE);
    if (!db_number(db, "PRAGMA page_count", DB_NONE))
        execute(db, "PRAGMA auto_vacuum = INCREMENTAL");
    execute(db, "PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216");
    if (!db->failed) {
        sqlite3_wal_hook(db->sql, on_commit, db);

        /* The -shm file then stays allocated after a stop, so that the daemon can start on a full
         * disk. */
        sqlite3_file_control(db->sql, NULL, SQLITE_FCNTL_PERSIST_WAL, &(int){true});
    }
    return migrate(db, why) || prefix_path(db, why);
}

bool db_open_reader(struct db *reader, struct db *writer, struct csi_error *why)
{
    *reader =
        (struct db){.format = writer->format, .path = writer->path, .writer = writer, .lock = -1};
    connect_to(reader, "", SQLITE_OPEN_READONLY);
    db_number(reader, "PRAGMA user_version", DB_NONE); /* opens its files now, not at first use */
    return db_check(reader, why) || prefix_path(reader, why);
}

void db_wait_for_checkpoint(struct db *reader, const struct csi_interrupt *interrupt)
{
    int waited_ms = 0;

    while (reader->writer->wal_overgrown && !csi_interrupted(interrupt)) {
        if (waited_ms >= CHECKPOINT_WAIT_MS)
            reader->writer->wal_overgrown = false;
        waited_ms += sqlite3_sleep(1);
    }
}

bool db_checkpoint(struct db *db)
{
    sqlite3_busy_timeout(db->sql, 0);
    int code = checkpoint(db, SQLITE_CHECKPOINT_TRUNCATE);
    sqlite3_busy_timeout(db->sql, BUSY_TIMEOUT_MS);
    return code != SQLITE_IOERR_FSYNC;
}

/* A daemon that was killed may have left a commit that was never synced. That commit is served from
 * now on, so it must be made durable. A checkpoint syncs the WAL first, even if the disk is too
 * full for the rest of the checkpoint. */
bool db_finish_open(struct db *db, struct csi_error *why)
{
    if (db->migration && !db_commit(db, why))
        return prefix_path(db, why);
    if (db->migration)
        log_event(LEVEL_INFO, db->migration, "database=%s version=%d", db->path,
                  latest_version(db->format));
    execute(db, "PRAGMA journal_mode = WAL");      /* a restored backup has no WAL */
    db_number(db, "PRAGMA user_version", DB_NONE); /* opens the WAL */
    if (!db_check(db, why))
        return prefix_path(db, why);

    /* `opening` keeps db_close() from trying again. A second sync would succeed without the pages
     * that the first has dropped, and the database would get ahead of the WAL on the disk. */
    if (!db_checkpoint(db))
        return csi_fail(why, CSI_FAILED, "", "%s: it cannot be synced.", db->path);
    db->opening = false;
    return true;
}

void db_open_scratch(struct db *db, const struct db_format *format, const char *path)
{
    *db = (struct db){.format = format, .path = path, .lock = -1};
    connect_to(db, "", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    execute(db, "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
}

void db_close(struct db *db)
{
    if (db->sql && (db->halt || db->opening))
        sqlite3_db_config(db->sql, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    disconnect(db);
    if (db->format && db->lock >= 0)
        close(db->lock);
    free(db->real_path);
    *db = (struct db){0};
}
