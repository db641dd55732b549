/* The two-dimensional antenna arrays that the class A codebook covers (TS 36.213 7.2.4). */
#ifndef CSI_REPORT_ARRAY_H
#define CSI_REPORT_ARRAY_H

#include "csi/report/ue.h"

/* Fills the fields of `array` that are 0 with the first choice that suits the others and `ports`,
 * or says why there is none. O2 becomes 1 where N2 is. */
bool csi_class_a_complete(int ports, struct csi_class_a *array, struct csi_error *why);

/* How many values i1,1 and i1,2 can take at this rank. */
int csi_class_a_i11_count(const struct csi_class_a *array, int rank);
int csi_class_a_i12_count(const struct csi_class_a *array, int rank);

#endif
