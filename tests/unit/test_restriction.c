/* A UE's layers, subset restriction bitmaps and p-C, and the indices of the Kronecker codebooks. */
#include <stdlib.h>

#include "csi/report/capability.h"
#include "csi/report/caveats.h"
#include "csi/report/judge.h"
#include "csi/report/kronecker.h"
#include "csi/report/payload.h"
#include "signals/codebook.h"
#include "support/check.h"
#include "support/phone.h"

#define NONE CSI_UNSET

static struct csi_process_subsets subsets[CSI_CELL_PROCESSES];
static struct csi_ue_options options;
static struct csi_plan *plan;

static bool compile(struct phone *phone)
{
    static _Alignas(struct csi_plan) char storage[CSI_MAX_PLAN_BYTES];

    plan = (struct csi_plan *)storage;
    options = csi_ue_options_default();
    options.subsets = subsets;
    memset(phone->feedback, 0, sizeof phone->feedback);
    if (!csi_plan_compile_with(&phone->ue, &options, plan, &why))
        return false;
    for (int i = 0; i < plan->n_streams; i++)
        plan->streams[i].feedback = &phone->feedback[i];
    return true;
}

/* CQI at 3, 13 and so on; RI at 2, 42 and so on. */
static struct phone *new_phone(int mode, int ports, int beams)
{
    struct phone *phone = phone_new(mode, ports, beams);

    memset(subsets, 0, sizeof subsets);
    phone_indices(phone->periodic, 10, 323, beams > 1 ? 0 : NONE);
    return phone;
}

/* Returns `size` ones, but for zeros from bit a`first` to bit a`last`. */
static const char *bitmap(int size, int first, int last)
{
    static char texts[4][CSI_MAX_RESTRICTION_BITS + 2];
    static int next;
    char *text = texts[next++ % CSI_COUNT(texts)];

    for (int bit = 0; bit < size; bit++)
        text[size - 1 - bit] = bit >= first && bit <= last ? '0' : '1';
    text[size] = '\0';
    return text;
}

static void restrict_to(const char *bits, const char *i2_bits)
{
    subsets[0] = (struct csi_process_subsets){1, {{NONE, NONE, {bits, i2_bits}}}};
}

static bool allows(int rank, int i1, int i1_2, int pmi)
{
    return csi_stream_allows_pmi(plan, plan->streams, 0, (struct csi_pmi){rank, i1, i1_2, pmi},
                                 &why);
}

static bool is_expected(uint64_t tti, int rank, int i1, int i1_2, int pmi)
{
    struct csi_report report = {
        tti, NONE, NONE, NONE, .assumed = {NONE, NONE, NONE}, .said = {CSI_NO_VALUES}};
    struct csi_values *values = &report.said.wideband;

    values->rank = (int16_t)rank;
    values->i1 = (int16_t)i1;
    values->i1_2 = (int16_t)i1_2;
    values->pmi = (int16_t)pmi;
    if (csi_plan_judge(plan, &report, &why).mismatch)
        return false;
    csi_feedback_absorb(plan->streams->feedback, tti, values, false);
    return true;
}

/* TS 36.212 5.2.2.6, with TS 36.306 4.1 and Table 4.1A-6. */
TEST(ri_follows_the_category_without_suffix)
{
    static const struct {
        struct csi_capability capability;
        int mode, layers;
    } cases[] = {
        {{1, NONE, NONE}, 4, 1},  {{4, NONE, NONE}, 4, 2},    {{5, NONE, NONE}, 4, 4},
        {{6, NONE, 4}, 4, 2},     {{6, NONE, 4}, 8, 2},       {{6, NONE, 4}, 9, 4},
        {{8, NONE, NONE}, 9, 4},  {{8, NONE, 8}, 10, 8},      {{12, 18, NONE}, 9, 2},
        {{NONE, 0, NONE}, 4, 1},  {{NONE, 14, NONE}, 3, 4},   {{NONE, 17, NONE}, 9, 4},
        {{NONE, 20, NONE}, 4, 2}, {{NONE, NONE, 4}, 4, NONE}, {{NONE, NONE, NONE}, 9, NONE},
    };

    for (int i = 0; i < CSI_COUNT(cases); i++) {
        assert_accepted(csi_capability_check(cases[i].capability, &why));
        assert_int_equal(csi_capability_layers(cases[i].capability, cases[i].mode),
                         cases[i].layers);
    }
    assert_false(csi_capability_check((struct csi_capability){13, NONE, NONE}, &why));
    assert_false(csi_capability_check((struct csi_capability){NONE, 8, NONE}, &why));
    assert_false(csi_capability_check((struct csi_capability){NONE, NONE, 1}, &why));
}

TEST(the_layers_are_a_caveat_only_where_ri_could_be_narrower)
{
    static const int cases[][4] = {
        /* mode, ports, max_layers, whether it is a caveat */
        {4, 4, NONE, 1}, {3, 4, NONE, 1}, {8, 4, NONE, 1}, {9, 8, NONE, 1},
        {4, 2, NONE, 0}, {4, 4, 4, 0},    {6, 4, NONE, 0}, {2, 4, NONE, 0},
    };

    for (int i = 0; i < CSI_COUNT(cases); i++) {
        struct phone *phone = new_phone(cases[i][0], cases[i][1], 1);

        phone_indices(phone->periodic, 10, NONE, NONE);
        phone->ue.cells[0].max_layers = cases[i][2];
        assert_accepted(compile(phone));
        assert_int_equal(csi_plan_caveats(&phone->ue, &options, plan), cases[i][3]);
    }
}

/* The formulas of TS 36.213 7.2, items 2 to 5f: the bit, and the rank and index that it bars. */
TEST(each_bit_bars_the_precoder_that_the_standard_gives_it)
{
    enum { PLAIN, ALTERNATIVE, BEAMFORMED };
    static const struct {
        int mode, ports, variant, size, bit, rank, i1, pmi;
    } cases[] = {
        {4, 2, PLAIN, 6, 5, 2, NONE, 1},         {4, 4, PLAIN, 64, 35, 3, NONE, 3},
        {5, 2, PLAIN, 4, 2, 1, NONE, 2},         {6, 4, PLAIN, 16, 15, 1, NONE, 15},
        {8, 2, PLAIN, 6, 4, 2, NONE, 0},         {8, 4, PLAIN, 32, 17, 2, NONE, 1},
        {8, 4, ALTERNATIVE, 64, 18, 2, 2, NONE}, {8, 4, ALTERNATIVE, 64, 50, 2, NONE, 2},
        {9, 4, ALTERNATIVE, 96, 3, 1, 3, NONE},  {9, 4, ALTERNATIVE, 96, 81, 4, NONE, 1},
        {9, 8, PLAIN, 109, 41, 5, 1, NONE},      {9, 8, PLAIN, 109, 108, 4, NONE, 7},
        {9, 2, BEAMFORMED, 6, 1, 1, NONE, 1},    {9, 4, BEAMFORMED, 22, 19, 3, NONE, 3},
        {9, 8, BEAMFORMED, 60, 50, 4, NONE, 2},
    };

    for (int i = 0; i < CSI_COUNT(cases); i++) {
        struct phone *phone = new_phone(cases[i].mode, cases[i].ports, 1);

        phone_indices(phone->periodic, 10, NONE, NONE);
        phone->processes[0].alternative_4tx = cases[i].variant == ALTERNATIVE;
        phone->processes[0].beamformed_codebook = cases[i].variant == BEAMFORMED;
        for (int bit = 0; bit < cases[i].size; bit++) {
            restrict_to(bitmap(cases[i].size, bit, bit), NULL);
            assert_accepted(compile(phone));
            if (csi_beam_allows(plan->streams->format.beams, cases[i].rank))
                assert_int_equal(allows(cases[i].rank, cases[i].i1, NONE, cases[i].pmi),
                                 bit != cases[i].bit);
        }
        restrict_to(bitmap(cases[i].size + 1, 0, 0), NULL);
        assert_false(compile(phone));
        assert_string_equal(why.field, "processes[0].restrictions[0].bits");
    }
}

TEST(bitmaps_set_the_ranks_and_must_agree_with_those_given)
{
    struct phone *phone = new_phone(3, 4, 1);

    restrict_to("0110", NULL);
    assert_accepted(compile(phone));
    assert_int_equal(plan->streams->format.beams[0].ranks, 0x6);
    phone->processes[0].ranks[0] = 1 << 2 | 1 << 3;
    assert_accepted(compile(phone));
    phone->processes[0].ranks[0] = 1 << 2;
    assert_false(compile(phone));
    assert_string_equal(why.field, "processes[0].allowed_ranks");

    phone = new_phone(3, 4, 1);
    phone->ue.cells[0].max_layers = 2;
    restrict_to("1100", NULL);
    assert_false(compile(phone));
    restrict_to("11x1", NULL);
    assert_false(compile(phone));
    restrict_to("1111", "1111");
    assert_false(compile(phone));
}

TEST(each_resource_and_subframe_set_has_its_own_bitmap_and_p_c)
{
    struct phone *phone = new_phone(9, 2, 2);

    phone->periodic->n_sets = 2;
    phone_indices(phone->periodic, 14, 323, 0);
    subsets[0] = (struct csi_process_subsets){
        2, {{1, 2, {"001111"}}, {0, NONE, {"111110"}}}, 4, {-8, -1, 3, 15}};
    assert_accepted(compile(phone));
    for (int set = 0; set < 2; set++)
        for (int cri = 0; cri < 2; cri++) {
            const struct csi_stream *stream = &plan->streams[set];

            assert_int_equal(stream->format.beams[cri].ranks, cri && set ? 1 : 3);
            assert_int_equal(csi_stream_p_c(plan, stream, cri), subsets[0].p_c[2 * cri + set]);
            assert_int_equal(
                csi_stream_allows_pmi(plan, stream, cri, (struct csi_pmi){1, NONE, NONE, 0}, NULL),
                cri);
        }
    subsets[0].n_p_c = 3;
    assert_false(compile(phone));
    subsets[0].n_p_c = 0;
    subsets[0].restrictions[1].cri = NONE;
    assert_false(compile(phone));
    assert_string_equal(why.field, "processes[0].restrictions[1]");
}

/* With (N1, N2, O1, O2) = (2, 2, 4, 4), v(l, m) has bit 8 l + m. In configuration 2 at rank 1, i2 =
 * 4 to 7 selects v(2 i1,1 + 1, 2 i1,2) (TS 36.213 Table 7.2.4-10). */
TEST(class_a_judges_i2_with_the_last_i1)
{
    struct phone *phone = new_phone(9, 8, 1);

    phone->processes[0].class_a.config = 2;
    restrict_to(bitmap(72, 8 * 3 + 4, 8 * 3 + 4), bitmap(56, 15, 15));
    assert_accepted(compile(phone));
    assert_true(is_expected(2, 1, NONE, NONE, NONE));
    assert_true(is_expected(3, NONE, 1, 2, NONE));
    assert_false(is_expected(13, NONE, NONE, NONE, 5));
    assert_non_null(strstr(why.text, "v(3, 4)"));
    assert_false(is_expected(13, NONE, NONE, NONE, 15));
    assert_non_null(strstr(why.text, "b15"));
    assert_true(is_expected(13, NONE, NONE, NONE, 8));
    assert_true(is_expected(33, NONE, NONE, NONE, 5)); /* the i1 of 23 was lost */

    restrict_to(bitmap(72, 0, 15), NULL);
    assert_accepted(compile(phone));
    assert_false(is_expected(3, NONE, 0, 3, NONE));
    assert_true(is_expected(3, NONE, 1, 3, NONE));
}

/* Calls `check` with the format of every array of Table 7.2.4-9, under `emimo` and `config`. */
static int for_each_array(enum csi_emimo emimo, int config,
                          void (*check)(const struct csi_format *))
{
    int count = 0;

    for (int n1 = 2; n1 <= 16; n1++)
        for (int n2 = 1; n1 * n2 <= 16; n2++)
            for (int o = 0; o < 6; o++) {
                struct phone *phone = phone_new(9, 2 * n1 * n2, 1);
                struct csi_format format;

                phone->processes[0].emimo = emimo;
                phone->processes[0].aperiodic_mode = CSI_APERIODIC_3_2;
                phone->processes[0].class_a =
                    (struct csi_class_a){n1, n2, o % 2 ? 8 : 4, o / 2 ? o / 2 * 4 : 1, config};
                phone->cell.bandwidth_prb = 110;
                if (!csi_format_compile(phone->ue.cells, phone->processes, &format, &why))
                    continue;
                check(&format);
                count++;
            }
    return count;
}

static bool lists_beam(const struct csi_dft_beam *beams, int count, struct csi_dft_beam beam)
{
    for (int i = 0; i < count; i++)
        if (beams[i].l == beam.l && beams[i].m == beam.m)
            return true;
    return false;
}

static void check_beams(const struct csi_format *format)
{
    struct sig_codebook codebook = sig_codebook_of(format, 0);
    static struct sig_matrix matrix;

    for (int rank = 1; rank <= CSI_MAX_RANK; rank++)
        for (int n = 0; n < sig_codebook_size(&codebook, rank); n += 13) {
            struct sig_index index = sig_codebook_index(&codebook, rank, n);
            struct csi_dft_beam beams[CSI_MAX_DFT_BEAMS], layers[CSI_MAX_RANK];
            int count = csi_pmi_dft_beams(
                &codebook.array, (struct csi_pmi){rank, index.i1, index.i1_2, index.pmi}, beams);

            assert_accepted(sig_codebook_precoder(&codebook, index, &matrix, &why));
            for (int i = 0; i < rank; i++) {
                layers[i].l = matrix.beams[i].l % (format->array.n1 * format->array.o1);
                layers[i].m = matrix.beams[i].m % (format->array.n2 * format->array.o2);
                assert_true(lists_beam(beams, count, layers[i]));
            }
            for (int i = 0; i < count; i++)
                assert_true(lists_beam(layers, rank, beams[i]));
        }
}

TEST(the_beams_of_a_pmi_are_those_of_its_precoder)
{
    for (int config = 1; config <= 4; config++)
        assert_int_equal(for_each_array(CSI_EMIMO_CLASS_A, config, check_beams),
                         config == 2 || config == 3 ? 21 : 27);
}

static void check_kronecker(const struct csi_format *format)
{
    static const uint8_t types[] = {CSI_TYPE_2A, CSI_TYPE_2B, CSI_TYPE_1A};
    struct sig_codebook codebook = sig_codebook_of(format, 0);
    int family = format->beams[0].codebook;

    codebook.form =
        family == CSI_CODEBOOK_KRONECKER_FULL ? SIG_FULL_KRONECKER : SIG_PARTIAL_KRONECKER;
    for (int rank = 1; rank <= CSI_MAX_RANK; rank++) {
        struct sig_index wanted = sig_codebook_counts(&codebook, rank);
        struct csi_kronecker_counts counts = csi_kronecker_counts(format, family, rank);

        assert_int_equal(counts.i1, wanted.i1);
        assert_int_equal(counts.i1_2, wanted.i1_2);
        assert_int_equal(counts.pmi, wanted.pmi);
        assert_int_equal(counts.pmi_2, wanted.pmi_2);
        assert_int_equal(csi_beam_allows(format->beams, rank), wanted.pmi != 0);
        if (!wanted.pmi)
            continue;
        for (int i = 0; i < CSI_COUNT(types); i++) {
            struct csi_payload payload = {format, {.cqi = types[i]}, {.rank = (uint8_t)rank}};

            assert_in_range(csi_payload_size(&payload), 1, 11);
        }

        struct csi_aperiodic_size size = csi_aperiodic_size(format, 0, rank);
        assert_in_range(size.rank_bits + size.cqi_bits, 1, CSI_MAX_BITS);
    }
}

TEST(kronecker_indices_are_those_of_the_precoders_and_fit_their_reports)
{
    assert_int_equal(for_each_array(CSI_EMIMO_KRONECKER_PARTIAL, 1, check_kronecker), 27);
    assert_int_equal(for_each_array(CSI_EMIMO_KRONECKER_FULL, 1, check_kronecker), 27);
}

/* The table of docs/precoding.md, on 2 x 2 ports and 100 PRBs. */
TEST(kronecker_payloads_have_the_documented_bits)
{
    static const struct {
        bool full;
        uint8_t type, rank;
        const char *bits;
        int pmi, pmi_2;
    } cases[] = {
        {true, CSI_TYPE_2B, 1,
         "1001"
         "1101"
         "11",
         13, 3},
        {true, CSI_TYPE_2B, 2,
         "1001000"
         "101"
         "1",
         5, 2},
        {true, CSI_TYPE_1A, 1,
         "1001"
         "1101"
         "1"
         "01",
         13, 2},
        {true, CSI_TYPE_1A, 3,
         "1001000"
         "1"
         "1"
         "01",
         4, 2},
        {true, CSI_TYPE_JOINT, 2,
         "1001000"
         "01"
         "10"
         "101"
         "11",
         5, 3},
        {false, CSI_TYPE_2B, 5,
         "1001000"
         "111",
         7, NONE},
        {false, CSI_TYPE_1A, 2,
         "1001000"
         "11"
         "01",
         6, NONE},
    };

    for (int i = 0; i < CSI_COUNT(cases); i++) {
        struct phone *phone = new_phone(9, 8, 1);
        struct csi_values values;
        struct csi_bits bits, packed;

        phone->cell.bandwidth_prb = 100;
        phone->processes[0].emimo =
            cases[i].full ? CSI_EMIMO_KRONECKER_FULL : CSI_EMIMO_KRONECKER_PARTIAL;
        assert_accepted(compile(phone));

        struct csi_payload payload = {
            &plan->streams->format, {.cqi = cases[i].type}, {.rank = cases[i].rank}};
        assert_accepted(csi_bits_parse(cases[i].bits, &bits, &why));
        assert_accepted(csi_payload_code(&payload, CSI_UNPACK, &values, &bits, &why));

        int pmi = values.pmi;
        assert_int_equal(csi_pmi_split(payload.format, &pmi), cases[i].pmi_2);
        assert_int_equal(pmi, cases[i].pmi);
        assert_accepted(csi_payload_code(&payload, CSI_PACK, &values, &packed, &why));
        assert_string_equal(packed.text, cases[i].bits);
    }
}
