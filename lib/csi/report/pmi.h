/* The indices of one precoder, and the DFT beams that they select in a class A codebook. */
#ifndef CSI_REPORT_PMI_H
#define CSI_REPORT_PMI_H

#include "csi/report/format.h"

/* Codebook indices, under the names of struct csi_values. */
struct csi_pmi {
    int rank, i1, i1_2, pmi;
};

/* The v(l, m) of TS 36.213 7.2.4. */
struct csi_dft_beam {
    int l, m;
};

enum { CSI_MAX_DFT_BEAMS = 4 };

static inline struct csi_class_a csi_format_array(const struct csi_format *format)
{
    return (struct csi_class_a){format->array.n1, format->array.n2, format->array.o1,
                                format->array.o2, format->array.config};
}

/* Fills `beams` with those that a class A precoder is made of, in the order of the subscripts of W,
 * and returns their number. At rank 3, the order is that of the lowest i2 that has these beams. A
 * beam may be listed twice. `array` must be complete, and every index must be in its range. */
int csi_pmi_dft_beams(const struct csi_class_a *array, struct csi_pmi pmi,
                      struct csi_dft_beam beams[CSI_MAX_DFT_BEAMS]);

#endif
