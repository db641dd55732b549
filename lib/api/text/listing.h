/* Rows of messages as a table, CSV, JSON or JSON Lines, in constant memory. */
#ifndef API_TEXT_LISTING_H
#define API_TEXT_LISTING_H

#include <stdio.h>

#include "api/text/field.h"

enum api_format { API_TABLE, API_CSV, API_JSON, API_JSONL };

struct api_listing;

/* `columns` names fields, with spaces between. A table leaves out one that begins with "+", and one
 * that begins with "?" while it is empty. "sfn" and "subframe" may stand for parts of a "tti". */
struct api_listing *api_listing_open(FILE *to, enum api_format format, const char *columns);

/* Each column comes from the first of the messages that has such a field. In JSON, the other fields
 * of the first message follow. Every row must have messages of the same types. */
void api_listing_add(struct api_listing *listing, const void *const *messages);
#define API_ROW(...) ((const void *const[]){__VA_ARGS__, NULL})

/* Writes what is held back. A table then keeps its columns. */
void api_listing_flush(struct api_listing *listing);
void api_listing_close(struct api_listing *listing);

#endif
