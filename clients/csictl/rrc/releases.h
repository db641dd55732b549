/* What a UE releases of its configuration although no message says so, for connection.c. */
#ifndef CSICTL_RRC_RELEASES_H
#define CSICTL_RRC_RELEASES_H

#include "csictl/rrc/connection.h"

/* For a reset of the MAC, which gives up PUCCH. */
void rrc_release_pucch(struct rrc_connection *connection);

/* In the next two, `config` is the cell's physicalConfigDedicated in a message, or NULL. */

/* Releases the fields of Release 8 that `config` replaces. Call it before applying `config`. */
void rrc_release_replaced(struct rrc_serving_cell *cell, const struct rrc_node *config);

/* Releases the indices that have lost their meaning by `config`, which has made `cell` out of
 * `before`. Changed fields are copied into `arena`. */
void rrc_release_dependants(struct rrc_serving_cell *cell, const struct rrc_serving_cell *before,
                            const struct rrc_node *config, struct arena *arena);

#endif
