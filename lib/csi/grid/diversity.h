/* Pairing REs for transmit diversity: by TS 36.211 6.4, or by the rules of EP 2 540 022. */
#ifndef CSI_GRID_DIVERSITY_H
#define CSI_GRID_DIVERSITY_H

#include "csi/error.h"
#include "csi/re.h"

enum csi_pairing_rule { CSI_RULE_STANDARD, CSI_RULE_GREEDY, CSI_RULE_GREEDY_ACROSS, CSI_RULE_STBC };

/* What becomes of a free RE that has no partner. */
enum csi_orphans {
    CSI_ORPHANS_EMPTY,
    CSI_ORPHANS_OTHER,       /* it goes to another UE, or to a signal other than data */
    CSI_ORPHANS_TIME,        /* it is joined with an orphan of the next symbol */
    CSI_ORPHANS_SINGLE_PORT, /* it is sent from one port */
};

struct csi_diversity {
    enum csi_pairing_rule rule;
    enum csi_orphans orphans;
    bool whole_quadruplets; /* with 4 ports, the last of an odd number of pairs is given up */
};

bool csi_diversity_check(const struct csi_diversity *diversity, struct csi_error *why);

/* A PRB of an allocation. */
struct csi_free_prb {
    int prb;
    struct csi_re_set free;
};

struct csi_place {
    int index; /* in the allocation */
    struct csi_re re;
};

/* A pair, or an orphan. */
struct csi_unit {
    int size; /* 2 or 1 */
    struct csi_place places[2];
    int n_ports; /* 0 for an orphan that carries none of this UE's data */
    int ports[2];
};

struct csi_diversity_task {
    struct csi_diversity diversity;
    int crs_ports;   /* 2 or 4 */
    unsigned marked; /* the symbols that hold CSI-RS or muted REs */
    int n_prbs;
    const struct csi_free_prb *prbs; /* rising */

    /* Gets each free RE once. */
    void (*take)(void *context, const struct csi_unit *unit);
    void *context;
};

void csi_diversity_pair(const struct csi_diversity_task *task);

/* Whether the standard's rule can use a symbol with these free subcarriers in a PRB. */
CSI_INTERNAL bool csi_pairs_cleanly(unsigned free);

#endif
