/* The class A codebook: TS 36.213 Tables 7.2.4-10 to -17. csi_pmi_dft_beams() selects the beams,
 * and this file makes layers of them. */
#include "csi/report/array.h"
#include "csi/report/pmi.h"
#include "signals/codebook_layers.h"

struct sig_index sig_class_a_counts(const struct csi_class_a *array, int rank)
{
    static const int i2_counts[2][CSI_MAX_RANK] = {{4, 4, 2, 2, 1, 1, 1, 1},
                                                   {16, 16, 16, 8, 1, 1, 1, 1}};

    return (struct sig_index){rank, csi_class_a_i11_count(array, rank),
                              csi_class_a_i12_count(array, rank),
                              i2_counts[array->config > 1][rank - 1], 1};
}

/* Table 7.2.4-12: W is [a a b; a -a -b], and W-tilde is [a b b; a b -b]. */
static void add_three_layers(const struct csi_class_a *array, struct sig_index index,
                             const struct sig_beam beams[2], struct sig_layers *layers)
{
    bool is_tilde = array->config == 1 ? index.pmi == 1 : index.pmi % 4 >= 2;
    int first = array->config == 1 ? 0 : index.pmi % 2;

    sig_add_layer(layers, beams[first], 0);
    if (is_tilde)
        sig_add_layer(layers, beams[1 - first], 0);
    else
        sig_add_layer(layers, beams[first], SIG_HALF_TURN);
    sig_add_layer(layers, beams[1 - first], SIG_HALF_TURN);
}

void sig_class_a_layers(const struct csi_class_a *array, struct sig_index index,
                        struct sig_layers *layers)
{
    struct csi_dft_beam selected[CSI_MAX_DFT_BEAMS];
    struct sig_beam beams[CSI_MAX_DFT_BEAMS];
    int count = csi_pmi_dft_beams(
        array, (struct csi_pmi){index.rank, index.i1, index.i1_2, index.pmi}, selected);

    /* In configuration 1, both layers of rank 2 have the one beam. */
    for (int i = 0; i < CSI_MAX_DFT_BEAMS; i++)
        beams[i] = (struct sig_beam){selected[i % count].l, selected[i % count].m};
    if (index.rank == 1) {
        sig_add_layer(layers, beams[0], index.pmi % 4 * SIG_QUARTER_TURN);
    } else if (index.rank == 2) {
        int quarter_turns = array->config == 1 ? index.pmi : index.pmi % 2;

        sig_add_two_layers(layers, beams[0], beams[1], quarter_turns * SIG_QUARTER_TURN);
    } else if (index.rank == 3) {
        add_three_layers(array, index, beams, layers);
    } else if (index.rank == 4) {
        sig_add_four_layers(layers, beams[0], beams[1], index.pmi % 2 * SIG_QUARTER_TURN);
    } else {
        sig_add_paired_layers(layers, index.rank, beams, 0);
    }
}
