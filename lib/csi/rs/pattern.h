/* When and where a resource is sent, beyond what the standard can signal (EP 2 540 022). A pattern
 * of all zeros changes nothing. */
#ifndef CSI_RS_PATTERN_H
#define CSI_RS_PATTERN_H

#include "csi/cell.h"
#include "csi/re.h"

/* The subframes after which everything that decides a cell's CSI-RS repeats. */
enum { CSI_RS_REPEATS_AFTER = 320 };

/* Occasions take turns at the two parts. */
enum csi_band_split { CSI_SPLIT_NONE, CSI_SPLIT_LOWER_UPPER, CSI_SPLIT_OUTER_INNER };
enum csi_band { CSI_BAND_ALL, CSI_BAND_LOWER, CSI_BAND_UPPER, CSI_BAND_OUTER, CSI_BAND_INNER };

enum csi_hopping { CSI_HOP_NONE, CSI_HOP_TOGETHER, CSI_HOP_PER_PORT };

struct csi_rs_pattern {
    int period; /* of an uneven bitmap, which replaces subframe_config */
    uint64_t subframes[CSI_RS_REPEATS_AFTER / 64];
    enum csi_band_split split;
    enum csi_hopping hopping;
    bool hops_as_another; /* as the cell with `hop_pci` does, so as to mute for it */
    int hop_pci;
};

static inline bool csi_pattern_is_set(const struct csi_rs_pattern *pattern)
{
    return pattern->period || pattern->split || pattern->hopping;
}

static inline bool csi_pattern_has(const struct csi_rs_pattern *pattern, int subframe)
{
    return pattern->subframes[subframe / 64] >> subframe % 64 & 1;
}

/* TS 36.211 Table 6.10.5.3-1, in both directions. The second returns -1 for another period. */
enum { CSI_RS_MAX_SUBFRAME_CONFIG = 154 };
bool csi_rs_cycle(int subframe_config, struct csi_cycle *cycle, struct csi_error *why);
int csi_rs_subframe_config(struct csi_cycle cycle);

/* Checks a pattern together with its subframe_config. The others expect both to have passed. */
bool csi_pattern_check(const struct csi_rs_pattern *pattern, int subframe_config,
                       struct csi_error *why);

CSI_INTERNAL bool csi_pattern_due(const struct csi_rs_pattern *pattern, int subframe_config, int t);

/* The part of the band that the occasion in subframe t covers. */
enum csi_band csi_pattern_band(const struct csi_rs_pattern *pattern, int subframe_config, int t);
bool csi_band_has(enum csi_band band, int bandwidth_prb, int prb);

/* Where the REs of the configurations that FDD has move to in subframe t. It is a permutation of
 * them, so the resources of a cell that hop alike stay apart. */
struct csi_hop {
    struct csi_re to[CSI_MAX_SYMBOLS][CSI_SUBCARRIERS];
};
CSI_INTERNAL void csi_pattern_hop(const struct csi_rs_pattern *pattern, const struct csi_cell *cell,
                                  int t, struct csi_hop *hop);

#endif
