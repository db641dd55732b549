#include "api/text/listing.h"

#include <string.h>

#include "api/text/json.h"
#include "base/memory.h"
#include "csi/frame.h"

enum { HELD_BACK = 4 << 20, CHUNK = 1 << 16, GUTTER = 2 };

struct column {
    const char *name;
    bool optional, hidden;
    int source;
    const api_field *field;
    int (*part)(uint64_t tti);
    int width;
};

struct api_listing {
    FILE *to;
    enum api_format format;
    char *names;
    struct column *columns;
    int n_columns;
    uint64_t rows;
    uint64_t listed; /* the fields of the first message that are columns */
    bool headed;
    struct buffer out, cell; /* a table's `out` holds its cells, each ended by a zero */
};

struct api_listing *api_listing_open(FILE *to, enum api_format format, const char *columns)
{
    struct api_listing *listing = must_alloc(sizeof *listing);
    char *place;

    *listing = (struct api_listing){.to = to, .format = format, .names = must(strdup(columns))};
    for (char *name = strtok_r(listing->names, " ", &place); name;
         name = strtok_r(NULL, " ", &place)) {
        if (*name == '+' && format == API_TABLE)
            continue;
        struct column column = {.name = name + (*name == '+' || *name == '?'),
                                .optional = *name == '?'};
        if (format == API_CSV)
            buffer_print(&listing->out, "%s%s", listing->n_columns ? "," : "", column.name);
        APPEND(listing->columns, listing->n_columns) = column;
    }
    buffer_print(&listing->out, "%s", format == API_CSV ? "\n" : format == API_JSON ? "[" : "");
    return listing;
}

static bool find_field(struct column *column, const char *name, const void *const *messages)
{
    for (column->source = 0; messages[column->source]; column->source++) {
        column->field = protobuf_c_message_descriptor_get_field_by_name(
            api_type_of(messages[column->source]), name);
        if (column->field && !api_field_nests(column->field))
            return true;
    }
    return false;
}

static void find_fields(struct api_listing *listing, const void *const *messages)
{
    array_for_each (struct column, column, listing->columns, listing->n_columns) {
        if (!find_field(column, column->name, messages)) {
            column->part = strcmp(column->name, "sfn") ? csi_subframe : csi_sfn;
            if (!find_field(column, "tti", messages))
                abort();
        } else if (!column->source) {
            listing->listed |= UINT64_C(1) << (column->field - api_type_of(messages[0])->fields);
        }
    }
}

static void print_cell(struct buffer *out, const struct column *column, const void *message,
                       enum api_style style)
{
    if (column->part)
        buffer_print(out, "%d",
                     column->part(*(const uint64_t *)api_field_value(message, column->field, 0)));
    else
        api_field_print(out, message, column->field, style);
}

static void add_json(struct api_listing *listing, const void *const *messages)
{
    const ProtobufCMessageDescriptor *type = api_type_of(messages[0]);
    struct buffer *out = &listing->out;

    buffer_print(out, "%s{", listing->format == API_JSONL ? "" : listing->rows ? ",\n" : "\n");
    array_for_each (const struct column, column, listing->columns, listing->n_columns) {
        if (!column->part) {
            api_json_print_member(out, messages[column->source], column->field);
            continue;
        }
        buffer_print(out, "\"%s\": ", column->name);
        print_cell(out, column, messages[column->source], API_EXACT);
        buffer_print(out, ", ");
    }
    for (unsigned i = 0; i < type->n_fields; i++)
        if (!(listing->listed >> i & 1))
            api_json_print_member(out, messages[0], &type->fields[i]);
    api_json_close(out);
    buffer_add(out, "\n", listing->format == API_JSONL);
}

/* RFC 4180. An apostrophe keeps a spreadsheet from taking a user's text for a formula, and rows.c
 * takes it off again. Covers, such as +-, are no user's, and are promised as they are. */
static void add_csv_text(struct buffer *out, const char *text, bool is_cover)
{
    bool formula = !is_cover && *text && strchr("=+-@\t\r '", *text);
    bool quoted = formula || text[strcspn(text, ",;\"\r\n\t")];

    buffer_add(out, "\"'", (size_t)quoted + formula);
    for (const char *c = text; *c; c++) {
        buffer_add(out, "\"", *c == '"');
        buffer_add(out, c, 1);
    }
    buffer_add(out, "\"", quoted);
}

static void add_csv(struct api_listing *listing, const void *const *messages)
{
    array_for_each (const struct column, column, listing->columns, listing->n_columns) {
        bool is_text = column->field->type == PROTOBUF_C_TYPE_STRING;

        listing->cell.size = 0;
        print_cell(is_text ? &listing->cell : &listing->out, column, messages[column->source],
                   API_EXACT);
        if (listing->cell.size)
            add_csv_text(&listing->out, buffer_text(&listing->cell),
                         !strncmp(column->name, "cover", 5));
        buffer_add(&listing->out, column + 1 < listing->columns + listing->n_columns ? "," : "\n",
                   1);
    }
}

static int width_of(const char *text)
{
    int width = 0;

    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

static void add_table(struct api_listing *listing, const void *const *messages)
{
    array_for_each (struct column, column, listing->columns, listing->n_columns) {
        const void *message = messages[column->source];
        size_t start = listing->out.size;

        if (column->field->type == PROTOBUF_C_TYPE_STRING) {
            for (size_t i = 0; i < api_field_count(message, column->field); i++) {
                listing->cell.size = 0;
                api_json_print_text(&listing->cell,
                                    *(char *const *)api_field_value(message, column->field, i));
                buffer_add(&listing->out, " ", i > 0);
                buffer_add(&listing->out, listing->cell.data + 1, listing->cell.size - 2);
            }
        } else {
            print_cell(&listing->out, column, message, API_READABLE);
        }
        buffer_add(&listing->out, "", 1);

        int width = width_of((char *)listing->out.data + start);
        if (width > column->width)
            column->width = width;
        column->optional &= !api_field_count(message, column->field);
    }
}

void api_listing_add(struct api_listing *listing, const void *const *messages)
{
    if (!listing->rows)
        find_fields(listing, messages);
    (listing->format == API_TABLE ? add_table
     : listing->format == API_CSV ? add_csv
                                  : add_json)(listing, messages);
    listing->rows++;
    if (listing->out.size > (listing->format == API_TABLE ? HELD_BACK : CHUNK))
        api_listing_flush(listing);
}

/* Writes the cells from `text` on, or with NULL the header. Returns where the next row begins. */
static const char *write_line(struct api_listing *listing, const char *text)
{
    int pending = 0;

    array_for_each (const struct column, column, listing->columns, listing->n_columns) {
        const char *cell = text ? text : column->name;

        if (text)
            text += strlen(text) + 1;
        if (column->hidden)
            continue;
        if (*cell) {
            fprintf(listing->to, "%*s%s", pending, "", cell);
            pending = 0;
        }
        pending += column->width - width_of(cell) + GUTTER;
    }
    fputc('\n', listing->to);
    return text;
}

static void write_table(struct api_listing *listing)
{
    const char *text = buffer_text(&listing->out), *end = text + listing->out.size;

    for (int i = 0; i < listing->n_columns && !listing->headed; i++) {
        struct column *column = &listing->columns[i];
        column->hidden = column->optional;
        if (column->width < width_of(column->name))
            column->width = width_of(column->name);
    }
    if (!listing->headed)
        write_line(listing, NULL);
    listing->headed = true;
    while (text < end)
        text = write_line(listing, text);
}

void api_listing_flush(struct api_listing *listing)
{
    if (listing->format == API_TABLE)
        write_table(listing);
    else
        fwrite(buffer_text(&listing->out), 1, listing->out.size, listing->to);
    listing->out.size = 0;
    fflush(listing->to);
}

void api_listing_close(struct api_listing *listing)
{
    if (listing->format == API_JSON)
        buffer_print(&listing->out, "%s]\n", listing->rows ? "\n" : "");
    api_listing_flush(listing);
    buffer_free(&listing->out);
    buffer_free(&listing->cell);
    free(listing->columns);
    free(listing->names);
    free(listing);
}
