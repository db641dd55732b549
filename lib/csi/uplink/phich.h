/* The PHICH that answers a PUSCH codeword (TS 36.213 9.1.2), and the rules of EP 2 586 167. */
#ifndef CSI_UPLINK_PHICH_H
#define CSI_UPLINK_PHICH_H

#include "csi/uplink/dmrs.h"

enum { CSI_PHICH_MAX_RESOURCES = 224 }; /* of one PUSCH subframe: Ng = 2 on 110 PRBs */

struct csi_ul_grant {
    int carrier;
    int lowest_prb, n_prbs;
    int layers, codewords;
    int field; /* CSI_UNSET if it is to be chosen */
};

/* The resources that the PUSCH of one subframe shares. */
struct csi_phich_pool {
    const struct csi_ul_config *config;
    int groups, sequences;
    int i_phich;
};

struct csi_phich {
    int group, sequence;
};

/* `ng_sixths` is 1, 3, 6 or 12. */
struct csi_phich_pool csi_phich_pool(const struct csi_cell *cell,
                                     const struct csi_ul_config *config, int ng_sixths,
                                     int i_phich);

/* For PUSCH in a subframe: how much later its PHICH comes, and I_PHICH. Refuses one that is not
 * uplink. */
bool csi_phich_timing(const struct csi_cell *cell, int subframe, int *delay, int *i_phich,
                      struct csi_error *why);

bool csi_ul_grant_check(const struct csi_cell *cell, const struct csi_ul_config *config,
                        const struct csi_ul_grant *grant, struct csi_error *why);

/* Takes a grant that has passed, and the field in place of its own. */
struct csi_phich csi_phich_of(const struct csi_phich_pool *pool, const struct csi_ul_grant *grant,
                              int field, int codeword);

#endif
