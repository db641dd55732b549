/* TS 36.213 Tables 7.2.4-10 to -17, without their co-phases, which lib/signals adds. */
#include "csi/report/pmi.h"

enum { P = -1 }; /* the p of Table 7.2.4-11 */

/* The four beams among which i2 selects, as offsets, for codebook configurations 2 to 4. */
static const struct csi_dft_beam low_rank_offsets[2][3][4] = {
    {{{0, 0}, {1, 0}, {0, 1}, {1, 1}},
     {{0, 0}, {2, 0}, {1, 1}, {3, 1}},
     {{0, 0}, {1, 0}, {2, 0}, {3, 0}}},
    {{{0, 0}, {P, 0}, {P, 1}, {0, 1}},
     {{0, 0}, {1, 1}, {2, 0}, {3, 1}},
     {{0, 0}, {1, 0}, {2, 0}, {3, 0}}},
};

/* Which two of the four the layers of rank 2 take, for each i2 / 2: in configuration 2, and in
 * configurations 3 and 4. */
static const int rank2_pairs[2][8][2] = {
    {{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}, {3, 2}, {0, 3}, {1, 2}},
    {{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}, {1, 2}, {0, 3}, {1, 3}},
};

/* Ranks 3 and 4, for configurations 2 to 4: the steps of i1,1 and i1,2, and the offsets among which
 * i2 selects, in quarters of O1 and O2. */
static const struct beam_group {
    struct csi_dft_beam step, offsets[4];
} rank3_groups[3] = {
    {{2, 2}, {{0, 0}, {1, 0}, {0, 1}, {1, 1}}},
    {{4, 2}, {{2, 0}, {3, 0}, {0, 1}, {1, 1}}},
    {{4, 1}, {{0, 0}, {1, 0}, {2, 0}, {3, 0}}},
};

/* Ranks 5 to 8: up to four orthogonal beams, in steps of O1 and O2. */
static const struct csi_dft_beam square[] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
static const struct csi_dft_beam line[] = {{0, 0}, {1, 0}, {2, 0}, {3, 0}};
static const struct csi_dft_beam stagger[] = {{0, 0}, {1, 0}, {2, 1}, {3, 1}};
static const struct csi_dft_beam line_of_12_ports[] = {{0, 0}, {1, 0}, {2, 0}, {0, 1}};
static const struct csi_dft_beam stagger_of_12_ports[] = {{0, 0}, {1, 0}, {2, 1}, {1, 1}};

/* In configurations 3 and 4, the beams of ranks 1, 2 and 5 to 8 lie along the longer side. */
static struct csi_dft_beam along_longer_side(const struct csi_class_a *array,
                                             struct csi_dft_beam offset)
{
    if (array->config > 2 && array->n1 < array->n2)
        return (struct csi_dft_beam){offset.m, offset.l};
    return offset;
}

static int low_rank_beams(const struct csi_class_a *array, struct csi_pmi pmi,
                          struct csi_dft_beam *beams)
{
    if (array->config == 1) {
        beams[0] = (struct csi_dft_beam){pmi.i1, pmi.i1_2};
        return 1;
    }
    for (int layer = 0; layer < pmi.rank; layer++) {
        int selected =
            pmi.rank == 1 ? pmi.pmi / 4 : rank2_pairs[array->config > 2][pmi.pmi / 2][layer];
        struct csi_dft_beam offset = low_rank_offsets[pmi.rank - 1][array->config - 2][selected];

        if (offset.l == P)
            offset.l = array->n1 > array->n2 ? 1 : array->o1;
        offset = along_longer_side(array, offset);
        beams[layer] = (struct csi_dft_beam){2 * pmi.i1 + offset.l, 2 * pmi.i1_2 + offset.m};
    }
    return pmi.rank;
}

/* Each time that i1,1 has gone round the first dimension, the second beam takes its next place. */
static int middle_rank_beams(const struct csi_class_a *array, struct csi_pmi pmi,
                             struct csi_dft_beam *beams)
{
    int round = pmi.i1 / (array->n1 * array->o1);

    beams[0] = (struct csi_dft_beam){pmi.i1, pmi.i1_2};
    if (array->config > 1) {
        const struct beam_group *group = &rank3_groups[array->config - 2];
        struct csi_dft_beam offset = group->offsets[pmi.pmi / (pmi.rank == 3 ? 4 : 2)];

        round = pmi.i1 * group->step.l / (4 * array->n1);
        beams[0].l = (group->step.l * pmi.i1 + offset.l) * array->o1 / 4;
        beams[0].m = (group->step.m * pmi.i1_2 + offset.m) * array->o2 / 4;
    }
    beams[1] = beams[0];
    if (array->n2 > 1 && round == 1)
        beams[1].m += array->o2;
    else
        beams[1].l += (round + 1) * array->o1;
    return 2;
}

static const struct csi_dft_beam *high_rank_pattern(const struct csi_class_a *array)
{
    int ports = 2 * array->n1 * array->n2;

    if (array->n2 == 1)
        return line;
    if (array->config <= 2 || ports == 8)
        return square;
    if (array->config == 3)
        return ports == 12 ? stagger_of_12_ports : stagger;
    return ports == 12 ? line_of_12_ports : line;
}

static int high_rank_beams(const struct csi_class_a *array, struct csi_pmi pmi,
                           struct csi_dft_beam *beams)
{
    const struct csi_dft_beam *pattern = high_rank_pattern(array);
    struct csi_dft_beam first = {pmi.i1, pmi.i1_2};
    int count = (pmi.rank + 1) / 2;

    if (array->config > 1)
        first = (struct csi_dft_beam){pmi.i1 * array->o1 / 4, pmi.i1_2 * array->o2 / 4};
    for (int i = 0; i < count; i++) {
        struct csi_dft_beam offset = along_longer_side(array, pattern[i]);

        beams[i] =
            (struct csi_dft_beam){first.l + offset.l * array->o1, first.m + offset.m * array->o2};
    }
    return count;
}

int csi_pmi_dft_beams(const struct csi_class_a *array, struct csi_pmi pmi,
                      struct csi_dft_beam beams[CSI_MAX_DFT_BEAMS])
{
    int count;

    if (pmi.rank <= 2)
        count = low_rank_beams(array, pmi, beams);
    else if (pmi.rank <= 4)
        count = middle_rank_beams(array, pmi, beams);
    else
        count = high_rank_beams(array, pmi, beams);
    for (int i = 0; i < count; i++) {
        beams[i].l %= array->n1 * array->o1;
        beams[i].m %= array->n2 * array->o2;
    }
    return count;
}
