/* From what RRC has told a UE to the messages of a site. */
#ifndef CSICTL_RRC_TO_SITE_H
#define CSICTL_RRC_TO_SITE_H

#include "api/message.h"
#include "csictl/rrc/connection.h"

/* Sets what the cell does not say yet. */
void rrc_describe_carrier(const struct rrc_carrier *carrier, Csi__V1__Cell *cell);

/* Adds the UE to the site's first cell, with its resources, and with its secondary cells under the
 * ids that follow. What other UEs have added is used again. */
void rrc_add_to_site(const struct rrc_connection *connection, int rnti, Csi__V1__Site *site,
                     struct arena *arena);

#endif
