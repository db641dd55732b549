/* Cells, UEs and the answers to recent writes, in the state database. */
#ifndef DAEMON_STORE_SITE_H
#define DAEMON_STORE_SITE_H

#include "api/site/edit.h"
#include "daemon/store/db.h"

/* Fills an empty registry. */
bool site_load(struct db *db, struct api_registry *registry, struct csi_error *why);

/* The rest are for a transaction. */
void site_store(struct db *db, const struct api_edit *edit);

struct receipt {
    const char *author, *id;
    struct bytes digest, response;
};

/* Looks for an earlier write with the author and id, and if there is one, sets the rest. */
bool site_find_receipt(struct db *db, struct receipt *receipt, struct arena *arena);
void site_store_receipt(struct db *db, const struct receipt *receipt);

#endif
