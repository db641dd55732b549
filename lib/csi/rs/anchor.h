/* Where each CSI-RS configuration lies in a PRB pair (TS 36.211 6.10.5.2). */
#ifndef CSI_RS_ANCHOR_H
#define CSI_RS_ANCHOR_H

#include "csi/cell.h"
#include "csi/re.h"

enum { CSI_RS_CONFIGS = 32 };

struct csi_rs_anchor {
    int k;    /* k' */
    int s[2]; /* the two symbols that the configuration uses */
};

/* False if the table has no such entry, as for some configurations in special subframes. */
bool csi_rs_anchor(enum csi_cp cp, bool special, int config, struct csi_rs_anchor *anchor);

/* How far below k' the RE pair of ports 15 + 2n and 16 + 2n lies under CDM-2; n is 0 to 3. */
CSI_INTERNAL int csi_rs_pair_drop(enum csi_cp cp, int n);

/* The REs of one configuration with 1, 2, 4 or 8 ports; empty if it has no anchor. */
struct csi_re_set csi_rs_config_res(enum csi_cp cp, bool special, int config, int ports);

/* The configurations, as masks, that exist with so many ports; that FDD has too; and that this
 * cell may use with so many ports. */
CSI_INTERNAL uint32_t csi_rs_configs_with_ports(enum csi_cp cp, int ports);
CSI_INTERNAL uint32_t csi_rs_configs_of_fdd(enum csi_cp cp);
uint32_t csi_rs_configs_in_cell(const struct csi_cell *cell, int ports);

/* Those of csi_rs_configs_in_cell() that the special subframe of a TDD cell can carry. */
CSI_INTERNAL uint32_t csi_rs_configs_in_dwpts(const struct csi_cell *cell, int ports);

#endif
