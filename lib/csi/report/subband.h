/* How the band is cut into subbands and bandwidth parts (TS 36.213 7.2.1 and 7.2.2). */
#ifndef CSI_REPORT_SUBBAND_H
#define CSI_REPORT_SUBBAND_H

#include <stdint.h>

enum {
    CSI_MIN_SUBBAND_PRB = 8, /* a narrower cell has no subbands */
    CSI_MAX_SUBBANDS = 14,
};

/* For periodic modes 2-x, and for aperiodic modes 1-2 and 3-x. */
struct csi_subbands {
    int size; /* k, in PRBs; the last subband may be shorter */
    int count;
    int parts;      /* J */
    int label_bits; /* L */
};

struct csi_subbands csi_subbands_of(int prb);

/* The first subband of a bandwidth part; with `part` = J, the number of subbands. */
int csi_part_start(const struct csi_subbands *subbands, int part);

/* For aperiodic modes 2-x, in which the UE picks its best subbands. */
struct csi_selection {
    int size;
    int count;
    int selected;  /* M */
    int positions; /* the ways to select them */
};

struct csi_selection csi_selection_of(int prb);

/* Between the combinatorial index and the chosen subbands, a mask with subband 0 at bit 0.
 * The first takes M subbands, and the second an index below `positions`. */
int csi_selection_position(const struct csi_selection *selection, uint32_t chosen);
uint32_t csi_selection_chosen(const struct csi_selection *selection, int position);

#endif
