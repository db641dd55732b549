/* Validating received reports against the schedule, and the latest feedback that they leave. */
#include "csi/report/judge.h"
#include "support/check.h"
#include "support/phone.h"

#define NONE CSI_UNSET

static struct csi_report report;
static struct csi_verdict verdict;

static struct csi_values *new_report(uint64_t tti)
{
    report = (struct csi_report){
        tti, NONE, NONE, NONE, .assumed = {NONE, NONE, NONE}, .said = {CSI_NO_VALUES}};
    return &report.said.wideband;
}

static enum csi_mismatch submit(struct phone *phone)
{
    verdict = csi_plan_judge(phone->plan, &report, &why);
    if (!verdict.mismatch && !report.aperiodic && !report.historic)
        csi_feedback_absorb(verdict.due.stream->feedback, report.tti, &report.said.wideband, false);
    return verdict.mismatch;
}

/* Parses bits, in which spaces separate the fields. */
static struct csi_bits bits_of(const char *fields)
{
    char text[CSI_MAX_BITS + 1] = "";
    struct csi_bits bits;

    for (char *end = text; *fields; fields++)
        if (*fields != ' ')
            *end++ = *fields;
    assert_accepted(csi_bits_parse(text, &bits, &why));
    return bits;
}

static enum csi_mismatch submit_bits(struct phone *phone, uint64_t tti, const char *fields)
{
    struct csi_bits bits = bits_of(fields);

    new_report(tti);
    report.bits = &bits;
    enum csi_mismatch mismatch = submit(phone);
    report.bits = NULL;
    return mismatch;
}

/* CRI with RI at 2 and 42, RI at 22, CQI at 3, 13 and so on; beams of 4 and 2 ports. */
static struct phone *two_beams(void)
{
    struct phone *phone = phone_new(9, 4, 2);

    phone->resources[1].ports = 2;
    phone_indices(phone->periodic, 10, 162, 1);
    assert_accepted(phone_compile(phone));
    return phone;
}

TEST(bits_are_read_with_the_last_cri_and_rank)
{
    struct phone *phone = two_beams();

    assert_int_equal(submit_bits(phone, 3, "1001 0110"), CSI_MISMATCH_NONE);
    assert_true(report.said.wideband.cqi == 9 && report.said.wideband.pmi == 6);
    assert_int_equal(submit_bits(phone, 42, "1 01"), CSI_MISMATCH_NONE);
    assert_int_equal(submit_bits(phone, 43, "1100 001 1"), CSI_MISMATCH_NONE);
    assert_true(report.said.wideband.cqi == 12 && report.said.wideband.cqi1 == 11);
    assert_true(verdict.knows_condition && verdict.due.assumed.cri == 1 &&
                verdict.due.assumed.rank == 2);
    assert_int_equal(submit_bits(phone, 62, "0"), CSI_MISMATCH_NONE); /* one bit, for two ports */
    assert_int_equal(submit_bits(phone, 63, "11000011"), CSI_MISMATCH_CONTENT);
    assert_holds(why.text, "8 were given, and at rank 1 this report has 6");
    assert_int_equal(submit_bits(phone, 82, "1 11"), CSI_MISMATCH_CONTENT);
    assert_holds(why.text, "4 cannot be sent");
}

TEST(a_late_report_is_read_as_it_was_sent_and_replaces_nothing)
{
    struct phone *phone = two_beams();

    assert_int_equal(submit_bits(phone, 42, "1 01"), CSI_MISMATCH_NONE);
    assert_int_equal(submit_bits(phone, 43, "1100 001 1"), CSI_MISMATCH_NONE);
    assert_int_equal(submit_bits(phone, 33, "0011 0110"), CSI_MISMATCH_NONE);
    assert_int_equal(submit_bits(phone, 22, "11"), CSI_MISMATCH_NONE);
    struct csi_values latest = csi_feedback_values(phone->feedback);
    assert_true(latest.cri == 1 && latest.rank == 2 && latest.cqi == 12 && latest.pmi == 1);
}

TEST(before_the_first_ri_the_lowest_allowed_rank_applies)
{
    struct phone *phone = two_beams();

    phone->processes[0].ranks[0] = 1 << 3 | 1 << 4;
    assert_accepted(phone_compile(phone));
    assert_int_equal(submit_bits(phone, 3, "1001 000 0110"), CSI_MISMATCH_NONE);
    assert_int_equal(verdict.due.assumed.rank, 3);
}

TEST(an_absent_value_is_not_a_zero)
{
    struct phone *phone = two_beams();

    new_report(3)->cqi = 12;
    assert_int_equal(submit(phone), CSI_MISMATCH_NONE);
    new_report(13)->pmi = 3;
    assert_int_equal(submit(phone), CSI_MISMATCH_NONE);
    assert_int_equal(csi_feedback_values(phone->feedback).cqi, 12);
    assert_int_equal(csi_feedback_values(phone->feedback).rank, NONE);
    new_report(23)->cqi = 0;
    assert_int_equal(submit(phone), CSI_MISMATCH_NONE);
    assert_int_equal(csi_feedback_values(phone->feedback).cqi, 0);
}

TEST(a_report_must_be_due_and_hold_what_is_due)
{
    struct phone *phone = two_beams();

    new_report(4)->cqi = 7;
    assert_int_equal(submit(phone), CSI_MISMATCH_NOT_DUE);
    new_report(2)->cqi = 7;
    assert_int_equal(submit(phone), CSI_MISMATCH_CONTENT);
    new_report(22)->cri = 1;
    assert_int_equal(submit(phone), CSI_MISMATCH_CONTENT);
    new_report(2)->cri = 2;
    assert_int_equal(submit(phone), CSI_MISMATCH_CONTENT);
    new_report(3);
    report.process = 2;
    assert_int_equal(submit(phone), CSI_MISMATCH_NO_SUCH_PROCESS);
    phone->ue.drx = (struct csi_drx){.cycle = 20, .offset = 10, .on_duration = 2, .cqi_mask = true};
    assert_accepted(phone_compile(phone));
    new_report(3);
    assert_int_equal(submit(phone), CSI_MISMATCH_DROPPED);
    report.on_pusch = true;
    assert_int_equal(submit(phone), CSI_MISMATCH_NONE);
}

TEST(an_imported_report_ignores_the_latest_feedback)
{
    struct phone *phone = two_beams();
    struct csi_values *values = new_report(3);

    values->cqi = 9;
    values->cqi1 = 8;
    assert_int_equal(submit(phone), CSI_MISMATCH_CONTENT);
    report.historic = true;
    assert_int_equal(submit(phone), CSI_MISMATCH_NONE);
    assert_false(verdict.knows_condition);
    report.assumed.cri = 0;
    report.assumed.rank = 1;
    assert_int_equal(submit(phone), CSI_MISMATCH_CONTENT);
}

TEST(an_aperiodic_report_is_conditioned_on_its_own_cri_and_rank)
{
    struct phone *phone = two_beams();
    struct csi_bits bits = bits_of("1 01 1010 0111 1");

    phone->processes[0].aperiodic_mode = CSI_APERIODIC_1_1;
    assert_accepted(phone_compile(phone));
    new_report(7);
    report.aperiodic = true;
    report.bits = &bits;
    assert_int_equal(submit(phone), CSI_MISMATCH_NONE);
    assert_true(report.said.wideband.cqi == 10 && report.said.wideband.cqi1 == 7);
    assert_true(verdict.knows_condition && verdict.due.assumed.cri == 1 &&
                verdict.due.assumed.rank == 2);
    report.bits = NULL;
}

TEST(a_process_that_loses_its_ri_to_its_reference_takes_that_value)
{
    struct phone *phone = phone_new(10, 4, 1);

    phone_indices(phone->periodic, 10, 1, NONE);
    struct csi_process *second = phone_add_process(phone, 2);
    second->ri_reference = 1;
    phone_indices(&second->periodic, 11, 163, NONE);
    assert_accepted(phone_compile(phone));
    assert_int_equal(submit_bits(phone, 2, "10"), CSI_MISMATCH_NONE);
    assert_int_equal(csi_plan_heirs(&verdict.due, 2), 1 << 1);
    assert_int_equal(csi_values_inherited(&report.said.wideband).rank, 3);
    assert_int_equal(submit_bits(phone, 12, "00"), CSI_MISMATCH_NONE);
    assert_int_equal(csi_plan_heirs(&verdict.due, 12), 0);
}

/* A UE with a gap of 6 subframes, and a CQI of period 10 that falls in the subframe after it. */
static struct phone *cqi_after_gap(int tdd_config, int gap_offset)
{
    struct phone *phone = phone_new(1, 1, 1);
    int first_index = tdd_config == CSI_FDD ? 7 : 6;

    phone->cell.tdd_config = tdd_config;
    phone->ue.gap = (struct csi_gap){0, gap_offset};
    phone_indices(phone->periodic, first_index + (gap_offset + 6) % 10, NONE, NONE);
    assert_accepted(phone_compile(phone));
    return phone;
}

/* TS 36.133 8.1.2.1: with TDD, it is up to the UE whether it sends in the subframe after a gap, if
 * the subframe before the gap is uplink or special. Configuration 0 is DSUUUDSUUU. */
TEST(a_tdd_ue_may_report_after_a_gap_that_follows_an_uplink_subframe)
{
    assert_int_equal(submit_bits(cqi_after_gap(0, 3), 9, "1001"), CSI_MISMATCH_NONE);
    assert_int_equal(submit_bits(cqi_after_gap(0, 2), 8, "1001"), CSI_MISMATCH_NONE);
    assert_int_equal(submit_bits(cqi_after_gap(0, 1), 7, "1001"), CSI_MISMATCH_DROPPED);
    assert_int_equal(submit_bits(cqi_after_gap(CSI_FDD, 3), 9, "1001"), CSI_MISMATCH_DROPPED);
}

TEST(after_a_gap_the_other_reasons_to_drop_a_report_still_hold)
{
    struct phone *phone = cqi_after_gap(0, 3);

    phone->ue.drx = (struct csi_drx){40, 15, 4, .cqi_mask = true};
    assert_accepted(phone_compile(phone));
    assert_int_equal(submit_bits(phone, 9, "1001"), CSI_MISMATCH_DROPPED);

    phone = cqi_after_gap(0, 3);
    phone_add_cell(phone);
    assert_accepted(phone_compile(phone));
    new_report(9)->cqi = 9;
    assert_int_equal(submit(phone), CSI_MISMATCH_NONE);
    report.serving_cell = phone->secondary.id;
    assert_int_equal(submit(phone), CSI_MISMATCH_DROPPED);
}
