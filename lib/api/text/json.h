/* Messages as JSON, on one line, with the field names and enum spellings of the site file. */
#ifndef API_TEXT_JSON_H
#define API_TEXT_JSON_H

#include "api/text/field.h"

/* In quotes. What it writes is also a YAML string, and is safe on a terminal. */
void api_json_print_text(struct buffer *out, const char *text);

/* `"name": value` and a comma, if the field has a value or a default. */
void api_json_print_member(struct buffer *out, const void *message, const api_field *field);

/* Ends an object whose members were written that way. */
void api_json_close(struct buffer *out);

void api_json_print(struct buffer *out, const void *message);

#endif
