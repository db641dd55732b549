/* The values of CSI-RS and DM-RS (TS 36.211 6.10.5 and 6.10.3), and channel estimates from them. */
#ifndef SIGNALS_REFERENCE_H
#define SIGNALS_REFERENCE_H

#include <complex.h>

#include "csi/grid/dmrs.h"
#include "csi/rs/ports.h"

/* One PRB pair of one antenna port, or as it is received. */
struct sig_prb {
    float complex res[CSI_MAX_SYMBOLS][CSI_SUBCARRIERS];
};

/* One occasion of a resource. */
struct sig_csi_rs {
    struct csi_port_map map;
    int bandwidth_prb;
    float complex
        values[CSI_MAX_SYMBOLS][CSI_MAX_PRB]; /* all REs of a symbol and a PRB share one */
};

/* From nothing but what is signalled. Refuses a subframe in which the resource is not sent. One
 * without any timing is sent in all that can carry it. */
bool sig_csi_rs_prepare(const struct csi_cell *cell, const struct csi_rs_resource *resource, int t,
                        struct sig_csi_rs *signal, struct csi_error *why);

/* Ports count from 0 here. Each returns whether the port is sent in that PRB. */
bool sig_csi_rs_write(const struct sig_csi_rs *signal, int port, int prb, struct sig_prb *out);
bool sig_csi_rs_estimate(const struct sig_csi_rs *signal, int port, int prb,
                         const struct sig_prb *received, float complex *channel);

/* The DM-RS of one subframe. */
struct sig_dmrs {
    const struct csi_cell *cell;
    enum csi_dmrs_pattern pattern;
    bool special;
    float complex values[4 * 4 * CSI_MAX_PRB];
};

/* Sets the values of a signal whose other members are set. `scrambling_id` is CSI_UNSET for the
 * PCI. */
void sig_dmrs_prepare(struct sig_dmrs *signal, int subframe, int scrambling_id, int n_scid);

bool sig_dmrs_write(const struct sig_dmrs *signal, int port, int prb, struct sig_prb *out,
                    struct csi_error *why);

enum sig_despreading {
    SIG_OVER_TIME,      /* one subcarrier in both slots */
    SIG_OVER_FREQUENCY, /* it and the group's next one, in the first slot alone (EP 2 583 514) */
};

/* The REs that an estimate comes from. */
struct sig_dmrs_spread {
    int count;
    struct {
        int prb;
        struct csi_dmrs_re at;
    } res[4];
};

/* `number` counts the subcarriers of the port's CDM group over the whole band. */
bool sig_dmrs_spread(const struct sig_dmrs *signal, int port, int number, enum sig_despreading way,
                     struct sig_dmrs_spread *spread, struct csi_error *why);

/* `received` is indexed by PRB. */
float complex sig_dmrs_estimate(const struct sig_dmrs *signal, const struct sig_dmrs_spread *spread,
                                const struct sig_prb *received);

#endif
