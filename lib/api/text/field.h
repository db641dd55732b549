/* Any field of any message, by its descriptor, to and from text. Every int64 is a time. */
#ifndef API_TEXT_FIELD_H
#define API_TEXT_FIELD_H

#include "api/message.h"

typedef ProtobufCFieldDescriptor api_field;

static inline const ProtobufCMessageDescriptor *api_type_of(const void *message)
{
    return ((const ProtobufCMessage *)message)->descriptor;
}

static inline bool api_field_repeats(const api_field *field)
{
    return field->label == PROTOBUF_C_LABEL_REPEATED;
}

static inline bool api_field_nests(const api_field *field)
{
    return field->type == PROTOBUF_C_TYPE_MESSAGE;
}

/* Ignores letter case, and takes a hyphen or a space for an underscore. */
bool api_names_match(const char *given, const char *name);
const api_field *api_field_find(const ProtobufCMessageDescriptor *type, const char *name);

/* How unlike two names are, in edits. */
int api_name_distance(const char *given, const char *name);

/* Refuses a name that the type does not have, with the nearest that it has. `noun` is "key",
 * say. */
bool api_field_refuse_unknown(const ProtobufCMessageDescriptor *type, const char *name,
                              const char *noun, struct csi_error *why);

/* The feature that a name asks for, if it is one that is outside the product; else NULL. */
const char *api_unsupported_feature(const char *name);

/* How many values the field has: 0 or 1 unless it repeats. */
size_t api_field_count(const void *message, const api_field *field);

/* Where value `index` is. That of a string or a message is a pointer. */
const void *api_field_value(const void *message, const api_field *field, size_t index);

/* Makes room for one more value, or marks the only one as present, and returns its place. */
void *api_field_add(void *message, const api_field *field, struct arena *arena);
void api_field_clear(void *message, const api_field *field);

/* Adds the value that a text gives; for a repeated field, the values of a list with commas or
 * spaces between. Numbers may be written as 70, 0x46 or 70.0. A refusal names the field. */
bool api_field_parse(void *message, const api_field *field, const char *text, struct arena *arena,
                     struct csi_error *why);

enum api_style {
    API_EXACT,    /* for programs */
    API_READABLE, /* for people: RNTIs and bitmaps in hex, and fewer decimals */
};

/* One value that is not a message, without any quoting. */
void api_value_print(struct buffer *out, const api_field *field, const void *value,
                     enum api_style style);

/* All the values of a field, with spaces between; if it has none, any default that the schema
 * gives. */
void api_field_print(struct buffer *out, const void *message, const api_field *field,
                     enum api_style style);

/* "a, b or c", or with "|" as `separator`, "a|b|c". */
void api_enum_print_all(struct buffer *out, const ProtobufCEnumDescriptor *type,
                        const char *separator);

#endif
