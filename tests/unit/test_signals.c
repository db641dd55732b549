/* Reference signals, fading channels, precoders and narrowband cell search. */
#include "csi/report/array.h"
#include "signals/array.h"
#include "signals/channel.h"
#include "signals/narrowband/receiver.h"
#include "signals/reference.h"
#include "support/check.h"
#include "support/reference.h"

#define assert_near(a, b, tolerance)                                                          \
    do {                                                                                      \
        if (!(cabs((double complex)(a) - (b)) <= (tolerance)))                                \
            fail_msg("%s is %g%+gj, not %g%+gj", #a, creal(a), cimag(a), creal(b), cimag(b)); \
    } while (0)

static struct csi_cell cell;
static struct sig_random generator = {1};

TEST(dmrs_values_agree_with_the_peer)
{
    static struct sig_dmrs signal = {.cell = &cell};
    struct sig_prb prb;

    for_each_row ("vectors/dmrs_re.csv", 1664) {
        cell = csi_cell_default();
        cell.pci = 77;
        cell.cp = column_is("cp", "extended") ? CSI_CP_EXTENDED : CSI_CP_NORMAL;
        cell.special_subframe = number_of("special_config");
        cell.tdd_config = cell.special_subframe == CSI_UNSET ? CSI_FDD : 0;
        sig_dmrs_prepare(&signal, 1, CSI_UNSET, 0);
        assert_accepted(sig_dmrs_write(&signal, number_of("port"), number_of("prb"), &prb, &why));
        assert_near(prb.res[number_of("symbol")][number_of("subcarrier")],
                    (number_of("re_sign") + I * number_of("im_sign")) / sqrt(2), 1e-6);
    }
}

static void add_faded(struct sig_prb *received, const struct sig_prb *sent, float complex gain)
{
    for (int n = 0; n < CSI_MAX_SYMBOLS * CSI_SUBCARRIERS; n++)
        received->res[n / 12][n % 12] += gain * sent->res[n / 12][n % 12];
}

static void estimate_layout(void *count, const struct csi_ranked_layout *layout)
{
    static struct sig_csi_rs sender, receiver;
    float complex gains[CSI_RS_MAX_PORTS], estimate;
    struct sig_prb received = {0};

    assert_accepted(sig_csi_rs_prepare(&cell, &layout->resource, 2, &sender, &why));
    assert_accepted(sig_csi_rs_prepare(&cell, &layout->resource, 2, &receiver, &why));
    for (int port = 0; port < layout->resource.ports; port++) {
        struct sig_prb sent = {0};
        assert_true(sig_csi_rs_write(&sender, port, 3, &sent));
        gains[port] = sig_gaussian(&generator, 1);
        add_faded(&received, &sent, gains[port]);
    }
    for (int port = 0; port < layout->resource.ports; port++) {
        assert_true(sig_csi_rs_estimate(&receiver, port, 3, &received, &estimate));
        assert_near(estimate, gains[port], 1e-5);
    }
    ++*(int *)count;
}

TEST(every_csi_rs_layout_gives_back_a_flat_channel)
{
    static const int ports[] = {1, 2, 4, 8, 12, 16, 20, 24, 28, 32};
    int count = 0;

    cell = csi_cell_default();
    cell.bandwidth_prb = 6;
    for (cell.cp = 0; cell.cp <= CSI_CP_EXTENDED; cell.cp++)
        for (int i = 0; i < CSI_COUNT(ports); i++)
            csi_rs_list_layouts(&(struct csi_ranking){&cell, ports[i], UINT32_MAX, ~0U,
                                                      .take = estimate_layout, .context = &count});
    assert_true(count > 1500);
}

TEST(dmrs_gives_back_a_flat_channel_either_way)
{
    static struct sig_dmrs signal = {.cell = &cell};
    struct sig_dmrs_spread spread;
    float complex gains[8];

    for (int n = 0; n < 6; n++) {
        struct sig_prb received[2] = {0};

        cell = csi_cell_default();
        cell.cp = n % 2;
        signal.pattern = n / 2;
        sig_dmrs_prepare(&signal, 4, 99, 1);
        int layers = 8;
        if (cell.cp == CSI_CP_EXTENDED)
            layers = signal.pattern == CSI_DMRS_STANDARD ? 2 : 4;
        for (int layer = 0; layer < layers; layer++) {
            gains[layer] = sig_gaussian(&generator, 1);
            for (int prb = 0; prb < 2; prb++) {
                struct sig_prb sent = {0};
                assert_accepted(sig_dmrs_write(&signal, 7 + layer, prb, &sent, &why));
                add_faded(&received[prb], &sent, gains[layer]);
            }
        }
        for (int layer = 0; layer < layers; layer++)
            for (int number = 0; number < 5; number++)
                for (enum sig_despreading way = SIG_OVER_TIME; way <= SIG_OVER_FREQUENCY; way++) {
                    assert_accepted(
                        sig_dmrs_spread(&signal, 7 + layer, number, way, &spread, &why));
                    assert_near(sig_dmrs_estimate(&signal, &spread, received), gains[layer], 1e-5);
                    assert_true(way == SIG_OVER_TIME ||
                                spread.res[3].at.re.s < csi_slot_symbols(cell.cp));
                }
    }
}

static double leakage_of(int k0, int s0, int k1, int s1, double doppler, double spread)
{
    struct csi_re res[8];

    for (int i = 0; i < 8; i++)
        res[i] = csi_re_at((i < 4 ? k0 : k1) - i / 2 % 2, (i < 4 ? s0 : s1) + i % 2);
    return csi_leakage_db(
        csi_kept_share(res, 8, CSI_CP_NORMAL, (struct csi_fading){doppler, spread}));
}

TEST(the_closed_form_gives_its_check_values)
{
    assert_near(leakage_of(9, 5, 9, 12, 300, 0), -9.2, 0.05);
    assert_near(leakage_of(9, 5, 9, 9, 300, 0), -14.1, 0.05);
    assert_near(leakage_of(11, 9, 9, 9, 300, 0), -26.4, 0.05);
    assert_near(leakage_of(11, 9, 3, 12, 5, 991), -6.6, 0.05);
    assert_near(leakage_of(11, 9, 9, 12, 5, 991), -16.7, 0.05);
}

/* TS 36.101 Table B.2.1-1. */
TEST(the_channels_have_their_delay_spreads_and_fade_as_jakes_says)
{
    struct sig_channel_model model = {SIG_EPA, {300, 0}, 0};
    struct sig_channel channel;
    double complex power = 0, correlation = 0;

    assert_near(sig_delay_spread_ns(&model), 43, 0.5);
    assert_near(sig_delay_spread_ns(&(struct sig_channel_model){SIG_EVA}), 357, 0.5);
    assert_near(sig_delay_spread_ns(&(struct sig_channel_model){SIG_ETU}), 991, 0.5);
    for (int n = 0; n < 10000; n++) {
        sig_channel_draw(&model, &generator, &channel);
        power += sig_power(sig_channel_at(&channel, 0, 0)) / 1e4;
        correlation +=
            sig_channel_at(&channel, 0, 14) * conjf(sig_channel_at(&channel, 0, 0)) / 1e4;
    }
    assert_near(power, 1, 0.04);
    assert_near(correlation, 0.2906, 0.04); /* J0(2 pi 0.3) */
}

TEST(the_three_port_orders)
{
    struct csi_class_a tall = {4, 2}, wide = {2, 4};

    assert_int_equal(sig_port_of(&tall, SIG_ROW_FIRST, 1, 0, 1), 10);
    assert_int_equal(sig_port_of(&tall, SIG_LONGER_FIRST, 1, 0, 0), 1);
    assert_int_equal(sig_port_of(&tall, SIG_SHORTER_FIRST, 1, 0, 0), 2);
    assert_int_equal(sig_port_of(&wide, SIG_LONGER_FIRST, 1, 0, 0), 4);
    assert_int_equal(sig_port_of(&wide, SIG_SHORTER_FIRST, 1, 0, 0), 1);
}

/* In the direction that sig_beam_direction() gives, all ports of a polarisation add in phase. */
TEST(every_precoder_is_orthonormal_and_points_where_it_says)
{
    struct sig_precoder w = {0};

    for (int n = 0; n < 2 * 4 * 2 * 16; n++) {
        struct csi_class_a array = {n % 2 ? 2 : 4, n % 2 ? 4 : 2, 8, 4, n / 2 % 4 + 1};
        struct sig_pmi pmi = {n / 8 % 2 + 1, 3, 2, n / 16 % (array.config == 1 ? 4 : 16)};
        double complex across = 0, gain = 0;

        assert_accepted(csi_class_a_complete(16, &array, &why) &&
                        sig_class_a_precoder(&array, pmi, &w, &why));
        struct sig_direction to = sig_beam_direction(&array, w.beams[0]);
        for (int port = 0; port < 16; port++) {
            int row = port % 8 / array.n2, column = port % array.n2;
            across += w.weights[0][port] * conj(w.weights[pmi.rank - 1][port]);
            gain += (port < 8) * w.weights[0][port] *
                    cexp(I * M_PI *
                         (row * sin(to.degrees[0] * M_PI / 180) +
                          column * sin(to.degrees[1] * M_PI / 180)));
        }
        assert_near(across, pmi.rank == 1, 1e-9);
        assert_near(gain, 8 / sqrt(16 * pmi.rank), 1e-9);
    }
}

static void assert_beams(struct csi_class_a array, struct sig_pmi pmi, const int expected[4])
{
    struct sig_precoder w;

    assert_accepted(sig_class_a_precoder(&array, pmi, &w, &why));
    assert_memory_equal(w.beams, expected, (size_t)pmi.rank * sizeof *w.beams);
}

/* TS 36.213 Tables 7.2.4-10 and -11. */
TEST(the_codebook_has_its_beams_and_the_kronecker_forms_hold_them)
{
    struct csi_class_a array = {4, 2, 8, 4, 3};
    struct sig_precoder standard, partial, full;

    assert_beams(array, (struct sig_pmi){1, 5, 1, 12}, (int[]){13, 3, 0, 0});
    assert_beams((struct csi_class_a){2, 4, 8, 4, 3}, (struct sig_pmi){1, 5, 1, 12},
                 (int[]){11, 5, 0, 0});
    assert_beams(array, (struct sig_pmi){2, 0, 0, 10}, (int[]){1, 1, 2, 0});
    assert_beams((struct csi_class_a){2, 4, 8, 4, 2}, (struct sig_pmi){2, 0, 0, 10},
                 (int[]){0, 1, 8, 1});
    assert_accepted(sig_class_a_precoder(&array, (struct sig_pmi){1, 5, 1, 13}, &standard, &why));
    assert_accepted(sig_kronecker_precoder(&array, &(struct sig_kronecker){false, {5, 1}, {13, 0}},
                                           &partial, &why));
    assert_accepted(sig_kronecker_precoder(&array, &(struct sig_kronecker){true, {5, 1}, {13, 1}},
                                           &full, &why));
    assert_memory_equal(standard.weights[0], partial.weights[0], 16 * sizeof(double complex));
    assert_memory_equal(standard.weights[0], full.weights[0], 16 * sizeof(double complex));
    assert_near(standard.weights[0][8], I / 4, 1e-9);
}

TEST(the_pss_passes_through_its_sequence_and_a_carrier_is_outside_the_centre)
{
    float complex pss[NB_SLOT];
    struct nb_carrier carrier;
    double power = 0;

    nb_pss(&(struct nb_design){.roots = 3}, 1, pss);
    for (int n = 0; n < NB_SLOT; n++)
        power += sig_power(pss[n]) / NB_SLOT;
    assert_near(power, 1, 1e-4);
    assert_near(pss[0], 1, 1e-4);
    assert_near(pss[81], cexp(-I * M_PI * 6 * 7 * 8 / 83), 0.01); /* 7 x 960 / 83 is 80.96 */
    assert_accepted(nb_carrier_find(50, 1, &carrier, &why));
    assert_int_equal(carrier.prb, 28);
    assert_int_equal(carrier.offset_hz, 42500 * 15); /* the mean of subcarriers 37 and 48 */
    assert_accepted(nb_carrier_find(25, -1, &carrier, &why));
    assert_int_equal(carrier.prb, 8);
    assert_refused(nb_carrier_find(25, 10, &carrier, &why), "distance", "1 to 9");
}

/* Each cell id and CP is tried with one of the designs, in rotation. */
TEST(the_narrowband_receiver_finds_every_cell_under_both_cps)
{
    enum { COUNT = 9 * NB_SLOT / 2, DESIGNS = 16 };
    static float complex samples[COUNT];
    struct nb_finding finding;

    for (int d = 0; d < DESIGNS; d++) {
        struct nb_design design = {6, 1 + d % 2, d / 2 % 2 ? 1 : 3, d / 4 % 2, d / 8};
        struct nb_receiver *receiver = nb_receiver_new(&design, 3000);
        size_t frame = nb_frame_samples(&design);

        for (int n = d; n < 2 * 504; n += DESIGNS) {
            struct nb_cell sent = {n % 504, n / 504};
            size_t position = frame / (size_t)(1 + sig_random_below(&generator, design.pairs)) - 8 -
                              (size_t)sig_random_below(&generator, 400);
            double offset = 6000 * sig_uniform(&generator) - 3000;

            memset(samples, 0, sizeof samples);
            nb_transmit(&design, sent, position, samples, COUNT);
            for (int i = 0; i < COUNT; i++)
                samples[i] *= 3 * sig_phasor(0.3 + offset * i / NB_SAMPLE_RATE);
            assert_accepted(nb_search(receiver, samples, design.apart ? COUNT : COUNT - 2 * NB_SLOT,
                                      1, &finding, &why));
            assert_true(finding.found);
            assert_memory_equal(&finding.cell, &sent, sizeof sent);
            assert_int_equal(finding.position, position);
            assert_near(finding.offset_hz, offset, 20);
        }
        nb_receiver_free(receiver);
    }
}

TEST(a_ue_that_has_been_moved_returns_to_its_first_carrier_to_search)
{
    assert_int_equal(nb_tuning_distance((struct nb_tuning){5, 0}, false), 5);
    assert_int_equal(nb_tuning_distance((struct nb_tuning){5, -8}, false), -8);
    assert_int_equal(nb_tuning_distance((struct nb_tuning){5, -8}, true), 5);
}
