#include "api/text/json.h"

#include <string.h>

/* The code of a character that YAML or a terminal would not take as text, else 0. */
static unsigned control_code(const unsigned char *c, int *size)
{
    *size = 1;
    if (*c < ' ' || *c == 0x7f)
        return *c;
    if (c[0] == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0) {
        *size = 2;
        return c[1];
    }
    if ((c[0] == 0xe2 || c[0] == 0xef) && c[1] && c[2]) {
        unsigned code = (c[0] & 0xfU) << 12 | (c[1] & 0x3fU) << 6 | (c[2] & 0x3fU);
        if (code == 0x2028 || code == 0x2029 || code == 0xfeff || code >= 0xfffe) {
            *size = 3;
            return code;
        }
    }
    return 0;
}

void api_json_print_text(struct buffer *out, const char *text)
{
    int size;

    buffer_add(out, "\"", 1);
    for (const unsigned char *c = (const unsigned char *)text; *c; c += size) {
        unsigned code = control_code(c, &size);
        if (code)
            buffer_print(out, "\\u%04x", code);
        else if (*c == '"' || *c == '\\')
            buffer_print(out, "\\%c", *c);
        else
            buffer_add(out, c, 1);
    }
    buffer_add(out, "\"", 1);
}

static void print_value(struct buffer *out, const api_field *field, const void *value)
{
    bool quoted = field->type == PROTOBUF_C_TYPE_ENUM || field->type == PROTOBUF_C_TYPE_INT64 ||
                  field->type == PROTOBUF_C_TYPE_BYTES;

    if (api_field_nests(field)) {
        api_json_print(out, *(void *const *)value);
    } else if (field->type == PROTOBUF_C_TYPE_STRING) {
        api_json_print_text(out, *(char *const *)value);
    } else {
        buffer_add(out, "\"", quoted);
        api_value_print(out, field, value, API_EXACT);
        buffer_add(out, "\"", quoted);
    }
}

void api_json_print_member(struct buffer *out, const void *message, const api_field *field)
{
    size_t count = api_field_count(message, field);

    if (!count && !field->default_value)
        return;
    api_json_print_text(out, field->name);
    buffer_add(out, ": [", 2U + api_field_repeats(field));
    if (!count)
        print_value(out, field, field->default_value);
    for (size_t i = 0; i < count; i++) {
        buffer_add(out, ", ", i ? 2 : 0);
        print_value(out, field, api_field_value(message, field, i));
    }
    buffer_add(out, "]", api_field_repeats(field));
    buffer_add(out, ", ", 2);
}

void api_json_close(struct buffer *out)
{
    if (out->data[out->size - 1] == ' ')
        out->size -= 2;
    buffer_add(out, "}", 1);
}

void api_json_print(struct buffer *out, const void *message)
{
    const ProtobufCMessageDescriptor *type = api_type_of(message);

    buffer_add(out, "{", 1);
    array_for_each (const api_field, field, type->fields, type->n_fields)
        api_json_print_member(out, message, field);
    api_json_close(out);
}
