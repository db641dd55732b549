/* Copies of the two databases, made while they are written to. */
#ifndef DAEMON_STORE_SNAPSHOT_H
#define DAEMON_STORE_SNAPSHOT_H

#include <stdatomic.h>

#include "daemon/store/retention.h"

enum { SNAPSHOT_LOG, SNAPSHOT_STATE, SNAPSHOT_FILES };

struct snapshot {
    struct db *sources[SNAPSHOT_FILES]; /* only their paths, formats and locks are read */
    const struct retention *limits;
    const atomic_bool *abandoned;

    /* open for reading and without a name, or -1; the caller closes them */
    int files[SNAPSHOT_FILES];
    int64_t bytes;
};

/* The copies lie beside the databases, so that no read stays open while a client is waited for. */
bool snapshot_take(struct snapshot *snapshot, struct csi_error *why);

/* Removes a copy that a crash has left unfinished. */
void snapshot_clean_up(const struct db *source);

#endif
