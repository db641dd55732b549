/* Precoders for two-dimensional arrays of dual-polarised ports: the Kronecker forms of EP 3 125
 * 438, and the class A codebook of TS 36.213 7.2.4. The first dimension counts rows, and the second
 * columns. */
#ifndef SIGNALS_ARRAY_H
#define SIGNALS_ARRAY_H

#include <complex.h>

#include "csi/report/ue.h"
#include "csi/rs/resource.h"

/* Which way the port number runs fastest. One polarisation follows the other. */
enum sig_port_order { SIG_ROW_FIRST, SIG_LONGER_FIRST, SIG_SHORTER_FIRST };

/* From 0. SIG_ROW_FIRST is the standard's order. */
int sig_port_of(const struct csi_class_a *array, enum sig_port_order order, int row, int column,
                int polarisation);

/* A DFT beam: l of O1 N1 in the first dimension, and m of O2 N2 in the second. */
struct sig_beam {
    int l, m;
};

/* For ports half a wavelength apart: the angle between the beam and broadside along
 * each dimension. */
struct sig_direction {
    double degrees[2];
};
struct sig_direction sig_beam_direction(const struct csi_class_a *array, struct sig_beam beam);

struct sig_precoder {
    int n_ports, n_layers;
    struct sig_beam beams[2];
    double complex weights[2][CSI_RS_MAX_PORTS]; /* for each layer, in the standard's order of
                                                    ports; their powers add up to 1 */
};

/* Each takes an array that csi_class_a_complete() has passed. */
struct sig_pmi {
    int rank, i1, i1_2, i2;
};
bool sig_class_a_precoder(const struct csi_class_a *array, struct sig_pmi pmi,
                          struct sig_precoder *precoder, struct csi_error *why);

/* W = W1 W2 of rank 1. W1 is the Kronecker product of four neighbouring beams in each dimension,
 * from beam 2 i1 on. In the full form, W2 is one too: w2[0] = 4 beam + co-phase, and w2[1] = the
 * beam of the second dimension. In the partial form it is not: w2[0] = 4 pick + co-phase, where the
 * pick is one of four beams that lie staggered over both dimensions. */
struct sig_kronecker {
    bool full;
    int w1[2], w2[2];
};
bool sig_kronecker_precoder(const struct csi_class_a *array, const struct sig_kronecker *indices,
                            struct sig_precoder *precoder, struct csi_error *why);

#endif
