/* Reports and their batches, in the log database. */
#ifndef DAEMON_STORE_REPORTS_H
#define DAEMON_STORE_REPORTS_H

#include "api/identity.h"
#include "daemon/store/db.h"

struct log_batch {
    const char *sender; /* the identity; "" for a file, which is the same whoever imports it */
    const Csi__V1__SubmitRequest *request;
    struct bytes packed;
    const uint8_t *feeds;            /* for each report; see latest.h */
    const struct csi_error *no_room; /* if only a batch that is known may pass: why; else NULL */
};

/* In a transaction: stores the reports of a batch, with ids from `*last_id` on, unless it has been
 * stored before. Sets the response but for its reports. Refuses a batch that merely has the source
 * and sequence of an earlier one. */
bool reports_store(struct db *db, const struct log_batch *batch, uint64_t *last_id,
                   Csi__V1__SubmitResponse *response, struct csi_error *why);

struct log_range {
    uint64_t first, last; /* `first` is `last` + 1 if the log is empty */
};

struct log_range reports_range(struct db *db);

/* As ReportPage has it. A log that is new, or restored, first gets a name. */
char *reports_lineage(struct db *db, struct arena *arena);

struct log_scan {
    const Csi__V1__ReportFilter *filter; /* may be NULL */
    const struct api_identity *reader;   /* may be NULL */
    uint64_t cursor, last;               /* it reads the ids after the one, up to the other */
    struct arena *arena;

    /* Returns whether to go on. `feeds` is as in the batch. */
    bool (*take)(struct log_scan *scan, Csi__V1__Report *report, unsigned feeds);
};

/* Reads a bounded stretch of the log, so as not to hold up its checkpoints,
 * and moves the cursor. */
void reports_scan(struct db *db, struct log_scan *scan);

#endif
