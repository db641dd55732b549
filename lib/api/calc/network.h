/* The cells of a site as a network of neighbours. */
#ifndef API_CALC_NETWORK_H
#define API_CALC_NETWORK_H

#include "api/site/convert.h"
#include "csi/network/network.h"

/* Node i is cell i of the site. All is in the arena. */
bool api_network_read(const Csi__V1__Site *site, struct csi_network *network, struct arena *arena,
                      struct csi_error *why);

#endif
