#include "daemon/store/batch_table.h"

#include "base/memory.h"
#include "daemon/store/columns.h"

struct table {
    sqlite3_vtab base;
    struct db *db;
};

struct cursor {
    sqlite3_vtab_cursor base;
    const struct report_batch *batch;
    size_t row;
};

static int connect_table(sqlite3 *sql, void *db, int count, const char *const *arguments,
                         sqlite3_vtab **out, char **error)
{
    int code = sqlite3_declare_vtab(sql, "CREATE TABLE x (" REPORT_ROW ")");

    (void)count, (void)arguments, (void)error;
    if (code)
        return code;

    struct table *table = must_alloc(sizeof *table);
    table->db = db;
    *out = &table->base;
    return SQLITE_OK;
}

static int disconnect_table(sqlite3_vtab *table)
{
    free(table);
    return SQLITE_OK;
}

static int choose_index(sqlite3_vtab *table, sqlite3_index_info *choice)
{
    (void)table, (void)choice;
    return SQLITE_OK;
}

static int open_cursor(sqlite3_vtab *table, sqlite3_vtab_cursor **out)
{
    struct cursor *cursor = must_alloc(sizeof *cursor);

    cursor->batch = ((struct table *)table)->db->rows;
    *out = &cursor->base;
    return SQLITE_OK;
}

static int close_cursor(sqlite3_vtab_cursor *cursor)
{
    free(cursor);
    return SQLITE_OK;
}

static int rewind_cursor(sqlite3_vtab_cursor *cursor, int index, const char *name, int count,
                         sqlite3_value **values)
{
    (void)index, (void)name, (void)count, (void)values;
    ((struct cursor *)cursor)->row = 0;
    return SQLITE_OK;
}

static int next_row(sqlite3_vtab_cursor *cursor)
{
    ((struct cursor *)cursor)->row++;
    return SQLITE_OK;
}

static int is_at_end(sqlite3_vtab_cursor *base)
{
    const struct cursor *cursor = (struct cursor *)base;

    return cursor->row == cursor->batch->n_reports;
}

static int read_column(sqlite3_vtab_cursor *base, sqlite3_context *result, int column)
{
    const struct cursor *cursor = (struct cursor *)base;

    report_row_give(cursor->batch->reports[cursor->row], column, result);
    return SQLITE_OK;
}

static int read_rowid(sqlite3_vtab_cursor *cursor, sqlite3_int64 *rowid)
{
    *rowid = (sqlite3_int64)((struct cursor *)cursor)->row;
    return SQLITE_OK;
}

void batch_table_add(struct db *db)
{
    static const sqlite3_module module = {
        .xConnect = connect_table,
        .xDisconnect = disconnect_table,
        .xBestIndex = choose_index,
        .xOpen = open_cursor,
        .xClose = close_cursor,
        .xFilter = rewind_cursor,
        .xNext = next_row,
        .xEof = is_at_end,
        .xColumn = read_column,
        .xRowid = read_rowid,
    };
    int code = sqlite3_create_module(db->sql, "submitted", &module, db);

    if (code)
        db_fail(db, code);
}

void batch_table_insert(struct db *db, const struct report_batch *batch)
{
    uint64_t columns = batch->columns;

    db->rows = batch;
    db_run(db, columns_insert(db, &columns), DB_NONE);
}
