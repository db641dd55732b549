/* Statements and transactions. Opening and closing are in db_file.c. */
#include "daemon/store/db.h"

#include <openssl/sha.h>
#include <string.h>

struct statement {
    sqlite3_stmt *handle;
    int count;
    struct parameter {
        const pb_field *field; /* NULL for the next value */
        int message;
    } parameters[];
};

void db_fail(struct db *db, int code)
{
    int system_error = sqlite3_system_errno(db->sql);
    int kind = code & 0xff;
    bool from_system = system_error && (kind == SQLITE_IOERR || kind == SQLITE_CANTOPEN);

    if (kind == SQLITE_CORRUPT || kind == SQLITE_NOTADB) {
        struct db *writer = db->writer ? db->writer : db;

        writer->halt = DB_DAMAGED;
    }
    if (db->failed)
        return;
    db->failed = true;
    csi_fail(&db->why, kind == SQLITE_FULL ? CSI_EXHAUSTED : CSI_FAILED, "",
             "the %s database: %s%s%s.", db->format->name,
             code == sqlite3_extended_errcode(db->sql) ? sqlite3_errmsg(db->sql)
                                                       : sqlite3_errstr(code),
             from_system ? ": " : "", from_system ? strerror(system_error) : "");
}

static struct parameter find_parameter(const char *name, const struct db_args *args)
{
    for (int i = 0; name && i < CSI_COUNT(args->messages) && args->messages[i]; i++) {
        const pb_field *field = field_find(pb_type_of(args->messages[i]), name + 1);
        if (field && !pb_field_nests(field))
            return (struct parameter){field, i};
    }
    return (struct parameter){0};
}

static struct statement *prepare(struct db *db, const char *sql, const struct db_args *args)
{
    struct statement *statement = map_get(&db->statements, (uintptr_t)sql);
    sqlite3_stmt *handle;

    if (statement)
        return statement;

    int code = sqlite3_prepare_v3(db->sql, sql, -1, SQLITE_PREPARE_PERSISTENT, &handle, NULL);
    if (code) {
        db_fail(db, code);
        return NULL;
    }
    int count = sqlite3_bind_parameter_count(handle);
    statement =
        arena_alloc(&db->arena, sizeof *statement + (size_t)count * sizeof(struct parameter));
    statement->handle = handle;
    statement->count = count;
    for (int i = 0; i < count; i++)
        statement->parameters[i] = find_parameter(sqlite3_bind_parameter_name(handle, i + 1), args);
    map_put(&db->statements, (uintptr_t)sql, statement);
    return statement;
}

struct db_value db_text_of(struct db *db, const void *message, const pb_field *field)
{
    uintptr_t key = 0; /* only the text of a single enum value is cached */

    if (!pb_field_repeats(field))
        key = (uintptr_t)protobuf_c_enum_descriptor_get_value(
            field->descriptor, *(const int *)pb_field_value(message, field, 0));

    const char *cached = key ? map_get(&db->enum_texts, key) : NULL;

    if (cached)
        return (struct db_value)DB_TEXT(cached);
    db->text.size = 0;
    field_print(&db->text, message, field, FIELD_EXACT);
    if (key)
        map_put(&db->enum_texts, key, arena_text(&db->arena, buffer_text(&db->text)));
    return (struct db_value){SQLITE_TEXT, .bytes.data = (uint8_t *)buffer_text(&db->text),
                             .transient = true};
}

static int bind_value(sqlite3_stmt *handle, int index, const struct db_value *value)
{
    switch (value->type) {
    case SQLITE_INTEGER:
        return sqlite3_bind_int64(handle, index, value->number);
    case SQLITE_TEXT:
        return sqlite3_bind_text(handle, index, (const char *)value->bytes.data, -1,
                                 value->transient ? SQLITE_TRANSIENT : SQLITE_STATIC);
    case SQLITE_BLOB:
        return sqlite3_bind_blob64(handle, index,
                                   value->bytes.size ? (const void *)value->bytes.data : "",
                                   value->bytes.size, SQLITE_STATIC);
    default:
        return sqlite3_bind_null(handle, index);
    }
}

sqlite3_stmt *db_query(struct db *db, const char *sql, const struct db_args *args)
{
    const struct statement *statement = db->failed ? NULL : prepare(db, sql, args);
    const struct db_value *value = args->values;

    for (int i = 0; statement && i < statement->count; i++) {
        const struct parameter *parameter = &statement->parameters[i];
        struct db_value own =
            parameter->field ? db_value_of(db, args->messages[parameter->message], parameter->field)
                             : *value++;
        int code = bind_value(statement->handle, i + 1, &own);
        if (code)
            db_fail(db, code);
    }
    return statement ? statement->handle : NULL;
}

bool db_next(struct db *db, sqlite3_stmt *row)
{
    int code = db->failed ? SQLITE_DONE : sqlite3_step(row);

    if (code == SQLITE_ROW)
        return true;
    if (code != SQLITE_DONE)
        db_fail(db, code);
    sqlite3_reset(row);
    return false;
}

void db_run(struct db *db, const char *sql, const struct db_args *args)
{
    for (sqlite3_stmt *row = db_query(db, sql, args); db_next(db, row);)
        continue;
}

int64_t db_number(struct db *db, const char *sql, const struct db_args *args)
{
    sqlite3_stmt *row = db_query(db, sql, args);
    int64_t number = db_next(db, row) ? sqlite3_column_int64(row, 0) : 0;

    /* A write with a RETURNING clause ends only here, and can still fail. */
    int code = sqlite3_reset(row);
    if (code)
        db_fail(db, code);
    return number;
}

void db_read(struct db *db, sqlite3_stmt *row, void *message, struct arena *arena)
{
    const ProtobufCMessageDescriptor *type = pb_type_of(message);
    struct csi_error why;

    for (int i = 0; i < (int)type->n_fields; i++) {
        const pb_field *field = &type->fields[i];
        sqlite3_value *value = sqlite3_column_value(row, i);

        if (sqlite3_value_type(value) == SQLITE_NULL)
            continue;
        if (pb_field_repeats(field) || field->type == PROTOBUF_C_TYPE_ENUM ||
            field->type == PROTOBUF_C_TYPE_STRING) {
            const char *text = (const char *)sqlite3_value_text(value);
            if (!text || !field_parse(message, field, text, arena, &why))
                db_fail(db, SQLITE_CORRUPT);
        } else if (field->type == PROTOBUF_C_TYPE_INT64 || field->type == PROTOBUF_C_TYPE_UINT64) {
            *(int64_t *)pb_field_add(message, field, arena) = sqlite3_value_int64(value);
        } else {
            *(int32_t *)pb_field_add(message, field, arena) = sqlite3_value_int(value);
        }
    }
}

bool db_check_halt(const struct db *db, struct csi_error *why)
{
    static const char *const reasons[] = {
        [DB_DAMAGED] =
            "is damaged, and is left untouched. Restore it from a backup, or move it away",
        [DB_UNSYNCED] =
            "could not be synced. Its WAL holds all of it: mend the disk, and restart csid",
    };
    enum db_halt halt = db->halt;

    return !halt ||
           csi_fail(why, CSI_FAILED, "", "the %s database %s.", db->format->name, reasons[halt]);
}

void db_begin(struct db *db)
{
    if (!db_check_halt(db, &db->why))
        db->failed = true;
    db_run(db, "BEGIN IMMEDIATE", DB_NONE);
}

bool db_check(struct db *db, struct csi_error *why)
{
    if (!db->failed)
        return true;
    *why = db->why;
    db->failed = false;
    return false;
}

/* After some errors, SQLite has rolled back by itself. */
void db_rollback(struct db *db)
{
    if (!sqlite3_get_autocommit(db->sql))
        sqlite3_exec(db->sql, "ROLLBACK", NULL, NULL, NULL);
}

/* A failed commit may have left a whole transaction in the WAL, where a restart would find it. The
 * next commit overwrites it, so memory and disk then agree again. */
bool db_commit(struct db *db, struct csi_error *why)
{
    bool attempted = !db->failed;

    db_run(db, "COMMIT", DB_NONE);
    int code = sqlite3_extended_errcode(db->sql);
    if (db_check(db, why))
        return true;
    db_rollback(db);

    struct csi_error cause = *why;
    if (attempted && code != SQLITE_FULL && code != SQLITE_IOERR_WRITE)
        return csi_fail(why, CSI_UNCERTAIN, "",
                        "%s It is not known whether this was stored. Send it again, unchanged.",
                        cause.text);
    return csi_fail(why, cause.fault, "", "%s Nothing was stored.", cause.text);
}

struct bytes db_digest(struct bytes request, uint8_t digest[DB_DIGEST_SIZE])
{
    uint8_t whole[SHA256_DIGEST_LENGTH];

    SHA256(request.data, request.size, whole);
    return (struct bytes){memcpy(digest, whole, DB_DIGEST_SIZE), DB_DIGEST_SIZE};
}

void db_forget_statements(struct db *db)
{
    map_for_each (struct statement, statement, &db->statements)
        sqlite3_finalize(statement->handle);
    map_free(&db->statements);
    map_free(&db->enum_texts);
    map_free(&db->texts_by_columns);
    arena_free(&db->arena);
    buffer_free(&db->text);
}
