/* One connection to an SQLite database, for one thread at a time.
 *
 * Errors are sticky: after a statement has failed, later statements do nothing. So a series of them
 * needs only one db_check() or db_commit(), at its end. */
#ifndef DAEMON_STORE_DB_H
#define DAEMON_STORE_DB_H

#include <sqlite3.h>
#include <stdatomic.h>

#include "api/message.h"
#include "base/map.h"
#include "csi/interrupt.h"
#include "format/field.h"

struct db_format {
    const char *name; /* such as "state" */
    int32_t application_id;
    int64_t max_checked_size; /* a file up to this size gets a quick_check at each start */

    /* SQL scripts, NULL-terminated. Script n migrates version n to n + 1, and never changes once it
     * is released. */
    const char *const *migrations;
};

/* Why a database takes no more writes until it is opened again. */
enum db_halt { DB_RUNNING, DB_DAMAGED, DB_UNSYNCED };

struct db {
    const struct db_format *format;
    const char *path;

    /* Once the file exists, `path` points to this, since SQLite keeps the WAL beside the real
     * file. */
    char *real_path;
    struct db *writer;         /* for a reader, the connection that writes */
    atomic_bool wal_overgrown; /* readers have long kept the WAL from being reset */
    _Atomic enum db_halt halt;
    bool has_unsynced_pages; /* a partial checkpoint has copied pages without a sync */
    bool checkpoint_failed;
    bool opening;          /* between db_open() and db_finish_open() */
    const char *migration; /* the event to log, if db_open() has begun one */
    sqlite3 *sql;
    int lock;              /* a descriptor of the file, which holds the flock(); or -1 */
    struct map statements; /* by the address of their text */
    struct arena arena;
    struct buffer text;
    struct map enum_texts;       /* cached texts of enum values, by descriptor */
    const void *rows;            /* the input of the virtual table in batch_table.c */
    struct map texts_by_columns; /* of the statements in columns.c */
    bool failed;
    struct csi_error why;
};

/* Locks and inspects the file, if it exists, without changing it. Fails if another daemon holds it,
 * or if it is damaged, of another kind or of a newer version. Call db_close() whatever the
 * result. */
bool db_claim(struct db *db, const struct db_format *format, const char *path,
              struct csi_error *why);

/* Opens a claimed database for writing, and creates or migrates it in a transaction that stays
 * open. The caller loads the content, and then calls db_finish_open(). Closing the database before
 * that rolls the migration back. */
bool db_open(struct db *db, struct csi_error *why);

/* As db_check(), for loading after db_open(): the error names the file, and says that it is
 * untouched. */
bool db_check_loaded(struct db *db, struct csi_error *why);

/* Commits any migration, and syncs the WAL. */
bool db_finish_open(struct db *db, struct csi_error *why);

/* Opens a read-only connection to a database that `writer` has open. */
bool db_open_reader(struct db *reader, struct db *writer, struct csi_error *why);

/* Returns false once any connection has found the database damaged, or a failed sync has lost
 * pages. Nothing is written to it from then on. Any thread may call this. */
bool db_check_halt(const struct db *db, struct csi_error *why);

/* A reader calls this between transactions. If the WAL is overgrown, it pauses briefly so that the
 * writer can checkpoint; a reader that never paused would let the WAL grow without limit.
 * `interrupt` ends the pause early. */
void db_wait_for_checkpoint(struct db *reader, const struct csi_interrupt *interrupt);

/* Checkpoints and truncates the WAL, as far as readers allow without waiting. Returns false if a
 * sync fails. */
bool db_checkpoint(struct db *db);

/* Opens a database without a lock, a journal or syncs. That suits a copy, which is useless anyway
 * unless it is complete. */
void db_open_scratch(struct db *db, const struct db_format *format, const char *path);

/* Closes the connection. Close the readers before their writer. */
void db_close(struct db *db);

void db_begin(struct db *db);

/* Commits. On failure, rolls back and sets `why`. The fault CSI_UNCERTAIN means that the
 * transaction may be on disk nevertheless. */
bool db_commit(struct db *db, struct csi_error *why);

/* Ends the transaction without a commit, if one is open, even after an error. A reader ends its
 * transactions so. The error stays for db_check(). */
void db_rollback(struct db *db);

/* Outside a write transaction: returns whether every statement since the last check has
 * succeeded, and clears the error. */
bool db_check(struct db *db, struct csi_error *why);

/* The parameters of a statement. Each ":name" takes the field of that name from the first message
 * that has one, and each "?" takes the next of `values`. */
struct db_args {
    const void *messages[3];
    struct db_value {
        int type; /* SQLITE_INTEGER, SQLITE_TEXT and so on */
        int64_t number;
        struct bytes bytes;
        bool transient; /* the text lasts until the next db_value_of() */
    } values[10];
};

#define DB_NONE (&(struct db_args){0})
#define DB_VALUES(...) (&(struct db_args){.values = {__VA_ARGS__}})
#define DB_INT(value)                                      \
    {                                                      \
        .type = SQLITE_INTEGER, .number = (int64_t)(value) \
    }
#define DB_INT_IF(present, value)                                                    \
    {                                                                                \
        .type = (present) ? SQLITE_INTEGER : SQLITE_NULL, .number = (int64_t)(value) \
    }
#define DB_TEXT(text)                                               \
    {                                                               \
        .type = SQLITE_TEXT, .bytes = {(const uint8_t *)(text), 0 } \
    }
#define DB_BLOB(data)                        \
    {                                        \
        .type = SQLITE_BLOB, .bytes = (data) \
    }

/* Converts a repeated or enum field to the text that csictl shows, which is how it is stored. */
struct db_value db_text_of(struct db *db, const void *message, const pb_field *field);

/* Converts a field to an SQL value; NULL if the field is absent or empty. */
static inline struct db_value db_value_of(struct db *db, const void *message, const pb_field *field)
{
    const void *value = (const char *)message + field->offset;
    const void *quantifier = (const char *)message + field->quantifier_offset;
    const struct db_value null = {.type = SQLITE_NULL};

    if (pb_field_repeats(field))
        return *(const size_t *)quantifier ? db_text_of(db, message, field) : null;
    if (field->type == PROTOBUF_C_TYPE_STRING) {
        const char *text = *(char *const *)value;

        return text ? (struct db_value)DB_TEXT(text) : null;
    }
    if (!*(const protobuf_c_boolean *)quantifier)
        return null;
    if (field->type == PROTOBUF_C_TYPE_ENUM)
        return db_text_of(db, message, field);
    if (field->type == PROTOBUF_C_TYPE_INT64 || field->type == PROTOBUF_C_TYPE_UINT64)
        return (struct db_value)DB_INT(*(const int64_t *)value);
    return (struct db_value)DB_INT(*(const int32_t *)value);
}

/* Runs a statement to its end. Prepared statements are cached by the address of `sql`, so it must
 * be a constant, and must always get messages of the same types. */
void db_run(struct db *db, const char *sql, const struct db_args *args);

/* As db_run(), but returns the statement for db_next() to step through. To stop before the last
 * row, call sqlite3_reset(). */
sqlite3_stmt *db_query(struct db *db, const char *sql, const struct db_args *args);
bool db_next(struct db *db, sqlite3_stmt *row);

/* Runs a query, and returns the first column of its first row; 0 if there is no row. */
int64_t db_number(struct db *db, const char *sql, const struct db_args *args);

static inline uint64_t db_id(sqlite3_stmt *row, int column)
{
    return (uint64_t)sqlite3_column_int64(row, column);
}

static inline struct bytes db_blob(sqlite3_stmt *row, int column)
{
    const uint8_t *data = sqlite3_column_blob(row, column);

    return (struct bytes){data, (size_t)sqlite3_column_bytes(row, column)};
}

/* Fills the fields of an empty message from the row's first columns, one for each field,
 * in order. */
void db_read(struct db *db, sqlite3_stmt *row, void *message, struct arena *arena);

void db_forget_statements(struct db *db);

/* Records a failure: an error code from SQLite, or SQLITE_CORRUPT for bad content that the caller
 * has found. */
void db_fail(struct db *db, int code);

/* The size of a digest, which tells a retry from a different request with the same id. */
enum { DB_DIGEST_SIZE = 16 };

/* Writes a truncated SHA-256 of `request` to `digest`, and returns those bytes. */
struct bytes db_digest(struct bytes request, uint8_t digest[DB_DIGEST_SIZE]);

#endif
