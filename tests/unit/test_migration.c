#include <unistd.h>

#include "daemon/store/db.h"
#include "support/check.h"

static const char first[] = "CREATE TABLE thing (size); INSERT INTO thing VALUES (7)";
static const char second[] = "ALTER TABLE thing ADD weight; UPDATE thing SET weight = 2 * size";
static char path[] = "/tmp/csid-migration-XXXXXX";

/* Opens the database with these migrations, and returns the number that `sql` selects. Returns -1
 * if the database is refused. */
static int64_t query_number(const char *const *migrations, const char *sql)
{
    struct db_format format = {"test", 1234, true, migrations};
    struct db db;
    int64_t number =
        db_claim(&db, &format, path, &why) && db_open(&db, &why) && db_finish_open(&db, &why)
            ? db_number(&db, sql, DB_NONE)
            : -1;

    db_close(&db);
    return number;
}

#define SCRIPTS(...) ((const char *const[]){__VA_ARGS__, NULL})

TEST(a_database_is_migrated_once_and_wholly_or_not_at_all)
{
    close(mkstemp(path));
    assert_int_equal(query_number(SCRIPTS(first), "SELECT size FROM thing"), 7);

    assert_int_equal(query_number(SCRIPTS(first, second, "NONSENSE"), "SELECT 1"), -1);
    assert_int_equal(
        query_number(SCRIPTS(first), "SELECT count(*) FROM pragma_table_info('thing')"), 1);

    struct db_format format = {"test", 1234, true, SCRIPTS(first, second)};
    struct db unsettled;
    assert_accepted(db_claim(&unsettled, &format, path, &why) && db_open(&unsettled, &why));
    db_close(&unsettled);
    assert_int_equal(query_number(SCRIPTS(first), "SELECT size FROM thing"), 7);

    for (int i = 0; i < 2; i++)
        assert_int_equal(query_number(SCRIPTS(first, second), "SELECT sum(weight) FROM thing"), 14);
    assert_int_equal(query_number(SCRIPTS(first), "SELECT 1"), -1);
    assert_holds(why.text, "newer");
    unlink(path);
}

/* SQLite gives the row of a RETURNING clause before it ends the statement, which can still fail. */
TEST(a_statement_that_fails_after_its_first_row_is_an_error)
{
    static const struct db_format format = {.name = "test"};
    struct db db;

    db_open_scratch(&db, &format, ":memory:");
    db_run(&db, "PRAGMA foreign_keys = ON", DB_NONE);
    db_run(&db,
           "CREATE TABLE thing (id PRIMARY KEY, owner REFERENCES thing"
           " DEFERRABLE INITIALLY DEFERRED)",
           DB_NONE);
    assert_accepted(db_check(&db, &why));
    db_number(&db, "INSERT INTO thing VALUES (1, 2) RETURNING id", DB_NONE);

    bool succeeded = db_check(&db, &why);
    db_close(&db);
    assert_false(succeeded);
    assert_holds(why.text, "FOREIGN KEY");
}
