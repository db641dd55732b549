/* What a cell sends in one downlink subframe, whoever is scheduled in it. */
#ifndef CSI_GRID_SUBFRAME_H
#define CSI_GRID_SUBFRAME_H

#include "csi/rs/muting.h"
#include "csi/rs/ports.h"

/* What an RE is used for. Where several could claim it, the first here has it. */
enum csi_owner {
    CSI_OWNER_NOT_DOWNLINK, /* the guard period, or uplink */
    CSI_OWNER_CRS,
    CSI_OWNER_CONTROL,
    CSI_OWNER_SYNC,
    CSI_OWNER_PBCH,
    CSI_OWNER_PMCH,
    CSI_OWNER_CSI_RS,
    CSI_OWNER_DMRS,
    CSI_OWNER_CSI_IM,
    CSI_OWNER_ZERO_POWER,
    CSI_OWNER_UNUSED, /* free, but PDSCH cannot take it */
    CSI_OWNER_DATA,
    CSI_OWNERS,
};

/* A CSI-RS, zero-power or CSI-IM resource. */
struct csi_signal {
    enum csi_owner owner;
    int id;
    enum csi_band band;
    int every_prb;
    struct csi_re_set res[3]; /* by the PRB's index modulo `every_prb` */
};

struct csi_subframe {
    const struct csi_cell *cell;
    int t;
    int control_symbols;
    int downlink_symbols;
    bool mbsfn;
    bool beyond_standard; /* some signal is paired, or has a pattern */
    struct csi_re_set crs;
    int n_signals;

    /* In place of those, in a paging subframe: what is not sent, but is still expected by UEs whose
     * primary cell is another (TS 36.211 6.10.5.2). */
    int n_withheld;
    struct csi_signal signals[CSI_RS_MAX_RESOURCES + CSI_MAX_ZERO_POWER + CSI_MAX_CSI_IM];
};

/* With a `cfi` of CSI_UNSET, the control region has two symbols. */
bool csi_subframe_lay_out(const struct csi_cell *cell, int t, int cfi,
                          struct csi_subframe *subframe, struct csi_error *why);

/* Sets the owners up to CSI_OWNER_PMCH, which do not overlap. Returns the REs that they leave. */
CSI_INTERNAL struct csi_re_set csi_subframe_fixed(const struct csi_subframe *subframe, int prb,
                                                  struct csi_re_set owners[CSI_OWNERS]);

/* NULL if the signal is not in that PRB. */
const struct csi_re_set *csi_signal_res(const struct csi_signal *signal,
                                        const struct csi_cell *cell, int prb);

/* The REs of one CRS port (TS 36.211 6.10.1.2). */
struct csi_re_set csi_crs_res(const struct csi_cell *cell, int port);

/* The subcarriers of a PRB that are among the central 72, as a mask. */
CSI_INTERNAL unsigned csi_central_subcarriers(const struct csi_cell *cell, int prb);

#endif
