/* Flat messages from a file of CSV, JSON Lines or a JSON list, however it was saved. */
#ifndef API_TEXT_ROWS_H
#define API_TEXT_ROWS_H

#include "api/text/field.h"
#include "api/text/time.h"

struct api_rows {
    const ProtobufCMessageDescriptor *type;
    const char *const *required; /* the fields by which the header is known; NULL ends them */
    enum api_dates dates;
    struct arena *arena; /* for the messages; `take` may reset it */

    bool (*take)(struct api_rows *rows, void *message, struct csi_error *why);

    /* Told of each column that is no field, and is left out unless this refuses. May be NULL. */
    bool (*ignore)(struct api_rows *rows, const char *column, struct csi_error *why);

    int line; /* on which the row in hand, or at fault, begins */
};

/* `text` is UTF-8, with a zero after it. In CSV, commas, semicolons, tabs or bars part the cells,
 * lines above the header and empty rows are skipped, and an empty cell is no value. A date that
 * could be read in two ways is refused as CSI_CONFLICT. */
bool api_rows_read(struct api_rows *rows, struct bytes text, struct csi_error *why);

/* Sets `dates` by the first date that can be read in one way only, if there is any. */
void api_rows_survey(struct api_rows *rows, struct bytes text);

#endif
