/* What occupies each RE of a grant, and how many carry its data (TS 36.211 6.4). */
#ifndef CSI_GRID_GRID_H
#define CSI_GRID_GRID_H

#include "csi/grid/diversity.h"
#include "csi/grid/dmrs.h"
#include "csi/grid/view.h"

enum csi_scheme {
    CSI_SCHEME_AUTO, /* what the transmission mode uses with these layers */
    CSI_SCHEME_CRS,  /* port 0, or spatial multiplexing on the CRS ports */
    CSI_SCHEME_DIVERSITY,
    CSI_SCHEME_DMRS, /* ports 7 to 14; in mode 7, port 5 */
};

struct csi_grant {
    const struct csi_view *view; /* NULL for a UE that knows all that the cell sends */
    enum csi_scheme scheme;
    int layers;
    int first_port; /* of DM-RS; CSI_UNSET for 7 */
    bool broadcast; /* SI, paging or random access, which is mapped as if there were no CSI-RS */
    enum csi_dmrs_pattern dmrs_pattern;
    struct csi_diversity diversity;
    int n_prbs;
    const int *prbs; /* rising */

    /* Gets each pair and orphan of transmit diversity. May be NULL. */
    void (*take)(void *context, const struct csi_unit *unit);
    void *context;
};

struct csi_grid {
    enum csi_scheme scheme;
    int mapped;    /* the REs that data is mapped to, for each layer: what rate matching counts */
    int punctured; /* those of them that CSI-RS or muting then takes */
    int counts[CSI_OWNERS];
    int pairs, lost_pairs, orphans;
    int lost_dmrs;        /* DM-RS REs that CSI-RS, control or synchronisation takes */
    bool beyond_standard; /* by its rule or its DM-RS pattern */
    int skipped_prbs;     /* with DM-RS, those that hold PBCH or synchronisation signals */
    struct csi_prb_grid {
        struct csi_re_set owners[CSI_OWNERS]; /* each RE is in one; a punctured one is not data */
        struct csi_re_set punctured;
    } prbs[CSI_MAX_PRB]; /* in the order of the grant's */
};

/* A grant to some UE is refused where that could get no PDSCH. Any other then has no data. */
bool csi_grid_fill(const struct csi_subframe *subframe, const struct csi_grant *grant,
                   struct csi_grid *grid, struct csi_error *why);

#endif
