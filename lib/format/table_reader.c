#include "format/table_reader.h"

#include <csv.h>
#include <ctype.h>
#include <jansson.h>
#include <string.h>

#include "base/memory.h"
#include "format/number.h"
#include "format/pasted.h"

enum { MAX_COLUMNS = 1024, MAX_TITLE_LINES = 50 };

struct reader {
    struct table_reader *table;
    struct csi_error *why;     /* the latest error */
    struct listed_error chief; /* the error that the reading returns */
    bool detecting_dates;      /* it only looks for a date that shows the date order */
    bool seeking_header;       /* it only looks for the header */
    bool stopped, failed;

    /* CSV only. */
    struct buffer cells; /* the cells of the current row, each followed by a NUL */
    int n_cells, n_columns, lines;
    bool at_end; /* the current row ends the text, without a line break */
    const pb_field *columns[MAX_COLUMNS];
    int most_required;   /* the most required columns that any line has named */
    int best_line;       /* the first line that has named so many */
    const char *missing; /* a required column that this line lacks */
};

/* Records the error in `reader->why`, and decides whether the reading goes on. Returns false. */
static bool report(struct reader *reader)
{
    struct table_reader *table = reader->table;
    bool is_date = reader->why->fault == CSI_CONFLICT;

    if (reader->stopped)
        return false;
    if (!reader->failed || (is_date && reader->chief.why.fault != CSI_CONFLICT))
        reader->chief = (struct listed_error){table->line, *reader->why};
    reader->failed = true;
    if (reader->detecting_dates)
        return false;
    if (table->errors && !is_date)
        error_list_add(table->errors, table->line, reader->why);
    reader->stopped = !table->errors || table->errors->has_more;
    return false;
}

static bool means_no_value(const char *text)
{
    static const char *const words[] = {"", "na", "n/a", "nan", "null", "none", "-"};

    for (int i = 0; i < CSI_COUNT(words) && !isdigit((unsigned char)*text); i++)
        if (field_names_match(text, words[i]))
            return true;
    return false;
}

static bool set_field(struct reader *reader, void *message, const pb_field *field, const char *text)
{
    struct table_reader *table = reader->table;
    bool is_time = field->type == PROTOBUF_C_TYPE_INT64;

    if (reader->detecting_dates && is_time) {
        table->dates = timestamp_date_order(text);
        if (table->dates != DATE_ORDER_UNKNOWN)
            reader->stopped = true;
    }
    if (reader->detecting_dates || means_no_value(text))
        return true;
    if (is_time)
        return timestamp_parse(text, table->dates, pb_field_add(message, field, table->arena),
                               reader->why) ||
               csi_within(reader->why, "%s", field->name);

    /* In CSV, a leading apostrophe escapes a formula; see quote_text() in csv_row.c. */
    if (field->type == PROTOBUF_C_TYPE_STRING && *text == '\'' && reader->n_columns)
        text++;
    return field_parse(message, field, text, table->arena, reader->why);
}

static void *new_row(const struct reader *reader)
{
    return reader->detecting_dates ? NULL
                                   : pb_message_new(reader->table->type, reader->table->arena);
}

static bool end_row(struct reader *reader, void *message)
{
    return reader->detecting_dates || reader->table->take(reader->table, message, reader->why) ||
           report(reader);
}

static const char *next_cell(const char *cell)
{
    return cell + strlen(cell) + 1;
}

static const char *column_name(const struct reader *reader, const char *heading)
{
    return reader->table->rename ? reader->table->rename(heading) : heading;
}

static bool row_has_cell(const struct reader *reader, const char *name)
{
    const char *cell = (const char *)reader->cells.data;

    for (int i = 0; i < reader->n_cells; i++, cell = next_cell(cell))
        if (field_names_match(column_name(reader, cell), name))
            return true;
    return false;
}

/* Counts the required columns that the current row names. Sets `missing` to the first that it does
 * not name, or to NULL. */
static int count_required(const struct reader *reader, const char **missing)
{
    int count = 0;

    *missing = NULL;
    for (const char *const *name = reader->table->required; *name; name++) {
        if (row_has_cell(reader, *name))
            count++;
        else if (!*missing)
            *missing = *name;
    }
    return count;
}

/* A row may end in more empty cells than the header has, unless a thousands separator has very
 * likely made them. */
static bool check_extra_cells(const struct reader *reader)
{
    const char *cell = (const char *)reader->cells.data, *before = "";
    bool has_extra_value = false, may_be_split = false;

    for (int i = 0; i < reader->n_cells; i++, before = cell, cell = next_cell(cell)) {
        if (number_may_be_split(before, cell) && *cell == '0')
            return number_refuse_split(before, cell, reader->why);
        may_be_split |= number_may_be_split(before, cell);
        has_extra_value |= i >= reader->n_columns && *cell;
    }
    return !has_extra_value ||
           csi_refuse(reader->why, "", "the row has %d cells, and the header %d.%s",
                      reader->n_cells, reader->n_columns,
                      may_be_split ? " Has a number a thousands separator?" : "");
}

static bool check_cell_count(const struct reader *reader)
{
    if (reader->n_cells > reader->n_columns)
        return check_extra_cells(reader);
    if (!reader->at_end || reader->n_cells == reader->n_columns)
        return true;
    csi_refuse(reader->why, "",
               "the file ends in the middle of a row, after %d of %d cells. Is it cut off?",
               reader->n_cells, reader->n_columns);
    pasted_explain((const char *)reader->cells.data, reader->why);
    return false;
}

static void read_data_row(struct reader *reader)
{
    const char *cell = (const char *)reader->cells.data, *missing;
    bool is_sound = true;

    if (reader->cells.size == (size_t)reader->n_cells || (*cell == '#' && cell[1] == ' '))
        return; /* only empty cells, or a comment */
    if (!isdigit((unsigned char)*cell) && count_required(reader, &missing) && !missing)
        return; /* a repeated header, where files were concatenated */
    if (!check_cell_count(reader)) {
        report(reader);
        return;
    }

    void *message = new_row(reader);
    for (int i = 0; i < reader->n_cells && i < reader->n_columns; i++, cell = next_cell(cell))
        if (reader->columns[i] && !set_field(reader, message, reader->columns[i], cell))
            is_sound = report(reader);
    if (is_sound)
        end_row(reader, message);
}

static bool read_header_row(struct reader *reader)
{
    const char *cell = (const char *)reader->cells.data, *missing;
    int count = count_required(reader, &missing);

    if (count > reader->most_required) {
        reader->most_required = count;
        reader->best_line = reader->table->line;
        reader->missing = missing;
    }
    if (missing) {
        reader->stopped = reader->lines > MAX_TITLE_LINES;
        return true;
    }
    if (reader->seeking_header) {
        reader->n_columns = reader->n_cells;
        reader->stopped = true;
        return true;
    }
    if (reader->n_cells > MAX_COLUMNS)
        return csi_refuse(reader->why, "", "there are more than %d columns.", MAX_COLUMNS);
    for (int i = 0; i < reader->n_cells; i++, cell = next_cell(cell)) {
        const pb_field *field = field_find(reader->table->type, column_name(reader, cell));

        reader->columns[i] = field;
        for (int j = 0; field && j < i; j++)
            if (reader->columns[j] == field)
                return csi_refuse(reader->why, field->name,
                                  "there are two such columns. Keep one.");
        if (!field && *cell && reader->table->ignore && !reader->detecting_dates &&
            !reader->table->ignore(reader->table, cell, reader->why))
            return false;
    }
    reader->n_columns = reader->n_cells;
    return true;
}

static void on_cell(void *data, size_t size, void *context)
{
    struct reader *reader = context;
    const char *text = size ? data : "";

    /* Trims spaces and no-break spaces (U+00A0). libcsv trims only spaces, and only outside
     * quotes. */
    while (size && (*text == ' ' || !strncmp(text, "\xc2\xa0", 2))) {
        size_t step = *text == ' ' ? 1 : 2;
        text += step;
        size -= step;
    }
    while (size &&
           (text[size - 1] == ' ' || (size > 1 && !strncmp(text + size - 2, "\xc2\xa0", 2))))
        size -= text[size - 1] == ' ' ? 1 : 2;
    buffer_add(&reader->cells, text, size);
    buffer_add(&reader->cells, "", 1);
    reader->n_cells++;
}

static void on_row_end(int terminator, void *context)
{
    struct reader *reader = context;

    (void)terminator;
    if (!reader->stopped && reader->n_columns) {
        read_data_row(reader);
    } else if (!reader->stopped && !read_header_row(reader)) {
        report(reader);
        reader->stopped = true;
    }
    reader->cells.size = 0;
    reader->n_cells = 0;
    if (!reader->stopped)
        reader->table->line = 0;
}

/* Returns the length of the first line, including its LF, CR or CRLF. */
static size_t line_size(const char *text)
{
    size_t size = strcspn(text, "\r\n");

    if (text[size] == '\r' && text[size + 1] == '\n')
        return size + 2;
    return text[size] ? size + 1 : size;
}

/* Unless it is strict, libcsv lets a quote that is not closed swallow the following rows. It is
 * strict only once a row has run past a line's end, so that a stray quote, as in 5" dish, is text.
 */
enum { LENIENT = CSV_APPEND_NULL, STRICT = LENIENT | CSV_STRICT | CSV_STRICT_FINI };

/* Before the header, the cause may only be that the separator being tried is the wrong one. */
static void stop_at_open_quote(struct reader *reader, struct csv_parser *parser)
{
    const char *missing;

    if (csv_error(parser) != CSV_EPARSE)
        out_of_memory();
    count_required(reader, &missing);
    if (reader->n_columns || !missing) {
        csi_refuse(reader->why, "",
                   "a cell of this row begins with a quote, and does not end with one. Close it, "
                   "and double any quote within it.");
        report(reader);
    }
    reader->stopped = true;
    reader->cells.size = 0;
    reader->n_cells = 0;
}

static void parse_csv(struct reader *reader, const char *text, unsigned char separator)
{
    struct csv_parser parser;

    csv_init(&parser, LENIENT);
    csv_set_delim(&parser, separator);
    csv_set_blk_size(&parser, 1 << 16); /* an unclosed quote makes the rest one huge cell */
    reader->stopped = false;
    reader->lines = reader->table->line = 0;
    for (size_t size; *text && !reader->stopped; text += size) {
        size = line_size(text);
        reader->lines++;
        csv_set_opts(&parser, reader->table->line ? STRICT : LENIENT);
        if (!reader->table->line && size > strspn(text, " \t\r\n"))
            reader->table->line = reader->lines;
        if (csv_parse(&parser, text, size, on_cell, on_row_end, reader) != size)
            stop_at_open_quote(reader, &parser);
    }
    reader->at_end = true;
    csv_set_opts(&parser, STRICT);
    if (csv_fini(&parser, on_cell, on_row_end, reader))
        stop_at_open_quote(reader, &parser);
    reader->at_end = false;
    csv_free(&parser);
}

static void refuse_missing_header(struct reader *reader, const char *text)
{
    struct buffer names = {0};

    for (const char *const *name = reader->table->required; *name; name++) {
        if (name != reader->table->required)
            buffer_print(&names, "%s", name[1] ? ", " : " and ");
        buffer_print(&names, "%s", *name);
    }
    csi_refuse(reader->why, "", "%s%s. The header must name the columns %s.",
               reader->missing ? "there is no column " : "there is no header",
               reader->missing ? reader->missing : "", buffer_text(&names));
    buffer_free(&names);
    reader->table->line = 0;
    for (int line = 1; line <= MAX_TITLE_LINES && *text; line++, text += line_size(text)) {
        bool may_be_header = !reader->missing || line == reader->best_line;

        if (may_be_header && pasted_explain(text, reader->why)) {
            reader->table->line = line;
            break;
        }
    }
    reader->stopped = false;
    report(reader);
}

/* Tries each separator until one of them yields a header. */
static void read_csv(struct reader *reader, const char *text)
{
    for (const char *separator = ",;\t|"; *separator && !reader->n_columns && !reader->failed;
         separator++)
        parse_csv(reader, text, (unsigned char)*separator);
    if (!reader->n_columns && !reader->failed)
        refuse_missing_header(reader, text);
}

static void print_json_value(struct buffer *out, const json_t *value)
{
    if (json_is_string(value))
        buffer_print(out, "%s", json_string_value(value));
    else if (json_is_integer(value))
        buffer_print(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        buffer_print(out, "%.17g", json_real_value(value));
    else if (json_is_boolean(value))
        buffer_print(out, "%s", json_is_true(value) ? "true" : "false");
    else if (json_is_object(value))
        buffer_print(out, "{...}");
    for (size_t i = 0; i < json_array_size(value); i++) {
        print_json_value(out, json_array_get(value, i));
        buffer_print(out, " ");
    }
}

static bool read_member(struct reader *reader, void *message, void *member)
{
    const char *key = json_object_iter_key(member);
    const pb_field *field = field_find(reader->table->type, key);

    if (!field)
        return field_refuse_unknown(reader->table->type, key, "key", reader->why);
    reader->cells.size = 0;
    print_json_value(&reader->cells, json_object_iter_value(member));
    return set_field(reader, message, field, buffer_text(&reader->cells));
}

static void read_object(struct reader *reader, json_t *object)
{
    void *message = new_row(reader);
    bool is_sound = json_is_object(object);

    if (!is_sound) {
        csi_refuse(reader->why, "", "each row must be a JSON object.");
        report(reader);
    }
    for (void *member = json_object_iter(object); member;
         member = json_object_iter_next(object, member))
        if (!read_member(reader, message, member))
            is_sound = report(reader);
    if (is_sound)
        end_row(reader, message);
}

/* Reports the row at `text`. Returns how far to skip. Only in JSON Lines is it clear where the next
 * row begins. */
static size_t refuse_json(struct reader *reader, const char *text, const json_error_t *error)
{
    const char *bad_line = text;

    for (int line = 1; line < error->line; line++)
        bad_line += line_size(bad_line);
    csi_refuse(reader->why, "", "this is not valid JSON: %s.", error->text);
    pasted_explain(bad_line, reader->why);
    report(reader);
    if (text[line_size(text)] != '{')
        reader->stopped = true;
    return line_size(text);
}

/* Reads a sequence of objects. Brackets and commas between them are skipped, so JSON Lines and a
 * JSON list read alike. */
static void read_json(struct reader *reader, const char *text, const char *end)
{
    reader->table->line = 1;
    for (size_t size = 0; !reader->stopped;) {
        json_error_t error;

        /* Moves past the previous object and what follows it, counting lines. */
        size += strspn(text + size, "[], \t\r\n");
        for (const char *next = text + size; text < next; text++)
            if (*text == '\n')
                reader->table->line++;
        if (!*text)
            break;

        json_t *object =
            json_loadb(text, (size_t)(end - text),
                       JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &error);
        if (object)
            read_object(reader, object);
        size = object ? (size_t)error.position : refuse_json(reader, text, &error);
        json_decref(object);
    }
}

static bool read_all(struct table_reader *table, struct bytes bytes, bool detecting_dates,
                     struct csi_error *why)
{
    struct csi_error latest = {0};
    struct reader reader = {.table = table, .why = &latest, .detecting_dates = detecting_dates};
    const char *text = (const char *)bytes.data;
    char first = text[strspn(text, "[ \t\r\n")];

    if (first == '{' || first == ']')
        read_json(&reader, text, text + bytes.size);
    else
        read_csv(&reader, text);
    buffer_free(&reader.cells);
    if (reader.failed) {
        table->line = reader.chief.line;
        *why = reader.chief.why;
    }
    return !reader.failed;
}

bool table_reader_read(struct table_reader *table, struct bytes text, struct csi_error *why)
{
    if (table->errors)
        *table->errors = (struct error_list){0};
    return read_all(table, text, false, why);
}

bool table_reader_finds_header(const struct table_reader *table, struct bytes text)
{
    struct table_reader quiet = *table;
    struct csi_error ignored;
    struct reader reader = {.table = &quiet, .why = &ignored, .seeking_header = true};

    quiet.errors = NULL;
    read_csv(&reader, (const char *)text.data);
    buffer_free(&reader.cells);
    return reader.n_columns > 0;
}

void table_reader_detect_date_order(struct table_reader *table, struct bytes text)
{
    struct csi_error ignored;
    int line = table->line;

    read_all(table, text, true, &ignored);
    table->line = line;
}
