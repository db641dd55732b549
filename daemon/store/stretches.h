/* The log's tables `stretch` and `block`. A stretch is a range of ids, indexed in one transaction.
 * Its row has the times that its reports cover, and it has a block of samples for each cell. */
#ifndef DAEMON_STORE_STRETCHES_H
#define DAEMON_STORE_STRETCHES_H

#include "daemon/store/reports.h"
#include "reports/stats/packing.h"

struct stretch {
    struct log_range ids;
    struct time_span times; /* including the silences that its reports end */
    uint64_t columns;       /* at least those in which any of its reports has a value */
};

/* Within the caller's transaction: saves each block of a stretch, and then the stretch itself,
 * which makes it the last that is indexed. `bytes` is the space that all of it takes. */
void stretches_save_block(struct db *db, const struct stretch *stretch, int cell,
                          struct bytes samples);
void stretches_save(struct db *db, const struct stretch *stretch, int64_t bytes);

/* Within the caller's transaction: deletes the stretches that end at or before `last_id`. */
void stretches_delete(struct db *db, uint64_t last_id);

/* The id up to which the side tables cover the log; at least the id before its first report. */
uint64_t stretches_last_id(struct db *db);

/* Visits the stretches that may hold reports for a filter, oldest first. */
struct stretch_search {
    const Csi__V1__ReportFilter *filter; /* may be NULL; its times are not read */
    const struct api_identity *reader;   /* limits the cells; may be NULL */
    struct time_span times;
    uint64_t cursor; /* the stretches that end after this id are visited, */
    uint64_t last;   /* up to the one that ends with this id */

    bool has_begun;
    uint64_t series_end;
};

/* Finds the next stretch, and moves the cursor to its end. Returns false after the last. */
bool stretches_next(struct db *db, struct stretch_search *search, struct stretch *stretch);

/* Calls `take` with each block of a stretch whose cell the search covers. `take` returns false if
 * the block is damaged. */
void stretches_read(struct db *db, const struct stretch_search *search,
                    const struct stretch *stretch,
                    bool (*take)(void *context, struct block_reader block), void *context);

#endif
