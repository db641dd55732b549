/* EP 3 520 307: using every CDM-4 group of three or four configurations exactly once. */
#ifndef CSI_RS_PAIRING_H
#define CSI_RS_PAIRING_H

#include "csi/error.h"
#include "csi/rs/pairs.h"

enum {
    CSI_PAIRING_MAX_GROUPS = 4,
    CSI_MAX_PAIRINGS = 105, /* the ways to pair off eight things */
};

/* What the network signals. A configuration that no index covers forms an own pair, which joins
 * its two groups; own pairs come last, in the order of `configs`. */
struct csi_pair_signal {
    int n_configs;
    int configs[CSI_PAIRING_MAX_GROUPS];
    enum csi_pair_table table;
    int n_indices;
    int indices[CSI_PAIRING_MAX_GROUPS];
    bool own_pairs; /* whether own pairs are wanted even where they can be avoided */
};

/* The CDM-8 groups in the order of their ports. `first` takes cover elements 0 to 3. */
struct csi_pairing {
    int n_groups;
    struct csi_pair groups[CSI_PAIRING_MAX_GROUPS];
};

struct csi_pairings {
    int count;
    struct csi_pair_signal signals[CSI_MAX_PAIRINGS];
};

/* Fills in the indices of the default pairing. Three configurations have no pairing of whole
 * configurations, so there a `table` of CSI_PAIRS_RESOURCE may become CSI_PAIRS_STRICT. */
bool csi_pairing_choose(struct csi_pair_signal *signal, struct csi_error *why);

/* The receiver's side: the groups from nothing but what is signalled. */
bool csi_pairing_rebuild(const struct csi_pair_signal *signal, struct csi_pairing *pairing,
                         struct csi_error *why);

/* Every valid pairing of the configurations under the table, each with rising indices, in
 * lexicographic order. The indices of `wanted` are ignored. */
bool csi_pairings_list(const struct csi_pair_signal *wanted, struct csi_pairings *pairings,
                       struct csi_error *why);

/* Reorders four distinct configurations so that the first two pair, and the last two. */
void csi_pairing_reorder(const int configs[4], int ordered[4]);

#endif
