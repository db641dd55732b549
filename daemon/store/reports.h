/* Reports and their batches, in the log database. */
#ifndef DAEMON_STORE_REPORTS_H
#define DAEMON_STORE_REPORTS_H

#include "daemon/store/db.h"
#include "reports/batch.h"

struct log_batch {
    struct report_batch *batch;
    struct bytes packed;              /* its request */
    const struct csi_error *no_space; /* if set, only a batch that is already stored may pass */
};

/* Stores a batch within the caller's transaction, unless it has been stored before. The reports get
 * the ids after `*last_id`, which moves on. Sets all of the response but its reports. Refuses a
 * batch that has the source and sequence of another. */
bool reports_store(struct db *db, const struct log_batch *submitted, uint64_t *last_id,
                   Csi__V1__SubmitResponse *response, struct csi_error *why);

struct log_range {
    uint64_t first, last; /* `first` is `last` + 1 if the log is empty */
};

struct log_range reports_range(struct db *db);

/* The log's lineage, as ReportPage gives it. A log that is new or restored is first given a name.
 */
char *reports_lineage(struct db *db, struct arena *arena);

/* The cells that a filter lets pass, for BETWEEN. `filter` may be NULL. */
struct cell_range {
    uint32_t first, last;
};

static inline struct cell_range cell_range_of(const Csi__V1__ReportFilter *filter)
{
    if (filter && filter->has_cell)
        return (struct cell_range){filter->cell, filter->cell};
    return (struct cell_range){0, CSI_MAX_CELL_ID};
}

struct log_scan {
    const Csi__V1__ReportFilter *filter; /* may be NULL */
    const struct api_identity *reader;   /* limits the cells; may be NULL */
    uint64_t cursor, last;               /* the ids after `cursor` are read, up to `last` */

    /* Returns whether to go on. The report, with its texts and lists, lasts only for the call. */
    bool (*take)(struct log_scan *scan, const struct report *report);
};

/* Reads the next reports and moves the cursor. One call reads a bounded number of ids, so that it
 * does not hold up the log's checkpoints. */
void reports_scan(struct db *db, struct log_scan *scan);

/* search.c. The same, within the caller's transaction; but it skips all that the side tables show
 * not to pass the filter. */
void reports_search(struct db *db, struct log_scan *scan);

#endif
