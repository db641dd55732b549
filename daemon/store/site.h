/* Cells, UEs and leases, in the state database. */
#ifndef DAEMON_STORE_SITE_H
#define DAEMON_STORE_SITE_H

#include "daemon/store/db.h"
#include "site/txn.h"

/* Loads all cells, UEs and leases into an empty registry. Fails if the database cannot be read, or
 * a stored record is not valid. */
bool site_load(struct db *db, struct site_registry *registry, struct csi_error *why);

/* Writes the changes of `txn`. Call it inside a database transaction, whose commit reports any
 * error. */
void site_store(struct db *db, const struct site_txn *txn);

/* The stored lineage, with a new entry for this run. */
char *site_load_lineage(struct db *db, struct arena *arena);

/* Call it with the run's first write. A start writes nothing, so that it works on a full disk. */
void site_store_lineage(struct db *db, const char *lineage);

#endif
