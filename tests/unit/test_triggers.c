/* Aperiodic trigger sets and CSI subframe sets. The sizes are those of TS 36.212 5.2.2.6.2 for mode
 * 3-1 with 100 PRBs, which have 13 subbands. With 2 ports: RI has 1 bit, and CQI with PMI has
 * 4 + 26 + 2 = 32 at rank 1 and 8 + 52 + 1 = 61 at rank 2. With 4 ports: 2 bits, then 34 and 64. */
#include "csi/report/judge.h"
#include "csi/report/options.h"
#include "csi/report/request.h"
#include "support/check.h"
#include "support/phone.h"

#define NONE CSI_UNSET
#define EVERY_8TH "1000000010000000100000001000000010000000"
#define EVERY_8TH_FROM_1 "0100000001000000010000000100000001000000"

enum { V1 = 1 << 1, V2 = 1 << 2, V3 = 1 << 3, SECONDARY = 9 };

static struct phone *phone;
static struct csi_process processes[CSI_MAX_PROCESSES];
static struct csi_ue_options options;
static _Alignas(struct csi_plan) char storage[CSI_MAX_PLAN_BYTES];
static struct csi_plan *const plan = (struct csi_plan *)storage;
static struct csi_request request;
static struct csi_triggered triggered;

/* A UE with aperiodic reports alone, and a request for its primary cell. */
static void begin(int mode, int ports)
{
    phone = phone_new(mode, ports, mode >= 9);
    phone->processes[0].periodic = csi_process_default(1).periodic;
    phone->secondary = phone->cell;
    processes[0] = phone->processes[0];
    phone->ue.processes = processes;
    options = csi_ue_options_default();
    request = (struct csi_request){.serving_cell = NONE, .ul_index = NONE};
}

static void begin_tdd(int mode, int tdd_config)
{
    begin(mode, 2);
    phone->cell.tdd_config = tdd_config;
    phone->cell.special_subframe = 7;
}

static struct csi_serving_cell *add_cell(int id, int index)
{
    struct csi_serving_cell *serving = &phone->ue.cells[phone->ue.n_cells++];

    *serving = phone->ue.cells[0];
    serving->id = id;
    serving->index = index;
    serving->cell = &phone->secondary;
    return serving;
}

static void add_process(int cell, int id, int triggers)
{
    int i = phone->ue.n_processes++;

    processes[i] = processes[0];
    processes[i].serving_cell = cell;
    processes[i].id = id;
    options.processes[i].triggers[0] = (uint8_t)triggers;
}

static bool compile(void)
{
    bool valid = csi_plan_compile_with(&phone->ue, &options, plan, &why);

    if (valid)
        assert_int_equal(csi_plan_bytes(plan), csi_plan_size_with(&phone->ue, &options));
    return valid;
}

static bool compile_sets(const char *first, const char *second, const char *release12)
{
    return csi_subframe_sets_parse(first, second, release12, options.subframe_sets, &why) &&
           compile();
}

static bool ask(uint64_t tti, int value)
{
    struct csi_request_cell cells[CSI_MAX_SERVING_CELLS];

    for (int i = 0; i < phone->ue.n_cells; i++)
        cells[i] = csi_request_cell_of(&phone->ue.cells[i]);
    request.tti = tti;
    request.value = value;
    return csi_request_resolve(plan, cells, &request, &triggered, &why);
}

/* Lists what is triggered, as ServCellIndex and process: "0.1 2.1". */
static const char *selected(uint64_t tti, int value)
{
    static char text[4 * CSI_MAX_PROCESSES + 1];
    size_t length = 0;

    assert_accepted(ask(tti, value));
    for (int i = 0; i < triggered.count; i++) {
        const struct csi_stream *stream = triggered.reports[i].stream;

        length += (size_t)snprintf(text + length, sizeof text - length, " %d.%d",
                                   stream->cell_index, stream->process);
    }
    return text + 1;
}

static int set_asked(uint64_t tti, int value)
{
    assert_accepted(ask(tti, value));
    assert_int_equal(triggered.count, 1);
    return triggered.reports[0].set;
}

/* Returns the set that judging gives a report, or 0 if the report is unexpected. */
static int set_judged(uint64_t tti, int stated)
{
    struct csi_report report = {
        tti, NONE, NONE, stated, true, .assumed = {NONE, NONE, NONE}, .said = {CSI_NO_VALUES}};
    struct csi_verdict verdict = csi_plan_judge(plan, &report, &why);

    return verdict.mismatch ? 0 : verdict.due.stream->set;
}

TEST(one_cell_with_one_process_has_a_field_of_one_bit)
{
    begin(4, 2);
    assert_accepted(compile());
    assert_int_equal(csi_plan_bytes(plan), csi_plan_size(&phone->ue));
    assert_int_equal(set_asked(100, 1), NONE);
    assert_int_equal(triggered.tti, 104);
    assert_int_equal(triggered.field_bits, 1);
    assert_int_equal(triggered.size.rank_bits, 1);
    assert_int_equal(triggered.size.cqi_bits, 32);
    assert_int_equal(triggered.max_cqi_bits, 61);
    assert_refused(ask(100, 2), "csi_request", "field of 2 bits");
    assert_refused(ask(100, 0), "csi_request", "1 to 3");
    assert_refused(ask(UINT64_MAX - 3, 1), "tti", "past the last");
}

TEST(table_1a_triggers_the_cell_of_the_grant_or_a_set_of_cells)
{
    begin(4, 2);
    add_cell(SECONDARY, 5);
    add_cell(SECONDARY + 1, 2);
    options.processes[0].triggers[0] = V2;
    add_process(SECONDARY, 1, V2 | V3);
    add_process(SECONDARY + 1, 1, V3);
    assert_accepted(compile());
    assert_string_equal(selected(0, 1), "0.1");
    assert_string_equal(selected(0, 2), "0.1 5.1");
    assert_string_equal(selected(0, 3), "2.1 5.1");
    request.serving_cell = SECONDARY;
    assert_string_equal(selected(0, 1), "5.1");
    assert_string_equal(selected(0, 2), "0.1 5.1");
    request.serving_cell = 77;
    assert_refused(ask(0, 1), "serving_cell", "9 or 10");
}

TEST(table_1b_orders_the_processes_and_adds_their_sizes)
{
    begin(10, 4);
    add_cell(SECONDARY, 1);
    processes[0].id = 3;
    options.processes[0].triggers[0] = V1 | V2;
    add_process(SECONDARY, 1, V2);
    add_process(NONE, 2, V2);
    assert_accepted(compile());
    assert_string_equal(selected(0, 1), "0.3");
    request.ranks = (struct csi_request_list){(const uint32_t[]){2, 1, 4}, 3};
    assert_string_equal(selected(0, 2), "0.2 0.3 1.1");
    assert_int_equal(triggered.size.rank_bits, 3 * 2);
    assert_int_equal(triggered.size.cqi_bits, 64 + 34 + 64);
    assert_int_equal(triggered.max_cqi_bits, 3 * 64);
    assert_int_equal(triggered.reports[2].offset.rank_bits, 2 * 2);
    assert_int_equal(triggered.reports[2].offset.cqi_bits, 64 + 34);
    assert_refused(ask(0, 1), "ranks", "Give 1, one for each");
    request.ranks = (struct csi_request_list){(const uint32_t[]){5}, 1};
    assert_refused(ask(0, 1), "ranks", "1, 2, 3 or 4");
    assert_refused(ask(0, 3), "csi_request", "give 1 or 2");
    request.serving_cell = SECONDARY;
    assert_refused(ask(0, 1), "csi_request", "give 2.");
}

TEST(the_largest_size_covers_every_cri)
{
    begin(9, 2);
    phone->resources[1] = phone->resources[0];
    phone->resources[1].id++;
    phone->resources[1].ports = 4;
    phone->cell.n_csi_rs = processes[0].n_csi_rs = 2;
    processes[0].csi_rs[1] = phone->resources[1].id;
    assert_accepted(compile());
    assert_accepted(ask(0, 1));
    assert_int_equal(triggered.size.rank_bits, 1 + 2);
    assert_int_equal(triggered.size.cqi_bits, 32);
    assert_int_equal(triggered.max_cqi_bits, 64);
    request.cris = (struct csi_request_list){(const uint32_t[]){1}, 1};
    assert_accepted(ask(0, 1));
    assert_int_equal(triggered.size.cqi_bits, 34);
    request.cris = (struct csi_request_list){(const uint32_t[]){2}, 1};
    assert_refused(ask(0, 1), "cris", "at most 1");
}

TEST(a_deactivated_cell_adds_no_bits_and_takes_no_grant)
{
    begin(4, 2);
    add_cell(SECONDARY, 1)->deactivated = true;
    add_process(SECONDARY, 1, 0);
    assert_accepted(compile());
    assert_string_equal(selected(0, 2), "0.1 1.1");
    assert_int_equal(triggered.reports[1].dropped, CSI_DROP_DEACTIVATED);
    assert_int_equal(triggered.size.cqi_bits, 32);
    request.serving_cell = SECONDARY;
    assert_refused(ask(0, 2), "serving_cell", "deactivated");
}

TEST(a_tdd_cell_times_its_own_grants_and_is_not_measured_in_the_uplink)
{
    begin(4, 2);
    phone->secondary.tdd_config = 1; /* DSUUD, and a grant in subframe 1 is for subframe 7 */
    phone->secondary.special_subframe = 0;
    add_cell(SECONDARY, 1);
    add_process(SECONDARY, 1, 0);
    assert_accepted(compile());
    for (int n = 0; n < 5; n++) {
        assert_accepted(ask((uint64_t)n, 2));
        assert_int_equal(triggered.reports[1].dropped, n % 4 ? CSI_DROP_NO_REFERENCE : 0);
        assert_int_equal(triggered.size.cqi_bits, n % 4 ? 32 : 64);
    }
    request.serving_cell = SECONDARY;
    assert_accepted(ask(1, 2));
    assert_int_equal(triggered.tti, 7);
    assert_refused(ask(0, 1), "tti", "no uplink grant");
}

TEST(a_measurement_gap_takes_the_grant_or_the_report)
{
    begin(4, 2);
    phone->ue.gap = (struct csi_gap){0, 10};
    assert_accepted(compile());
    assert_refused(ask(12, 1), "tti", "measurement gap");
    assert_accepted(ask(8, 1));
    assert_int_equal(triggered.reports[0].dropped, CSI_DROP_MEASUREMENT_GAP);
}

/* TS 36.133 8.1.2.1: the UE is tuned away for the 6 subframes of the gap, 10 to 15. In the next
 * subframe it sends nothing, but it receives. */
TEST(a_grant_is_received_in_the_subframe_after_a_gap)
{
    begin(4, 2);
    phone->ue.gap = (struct csi_gap){0, 10};
    assert_accepted(compile());
    assert_refused(ask(15, 1), "tti", "measurement gap");
    assert_accepted(ask(16, 1));
    assert_int_equal(triggered.tti, 20);
    assert_int_equal(triggered.reports[0].dropped, CSI_DROP_NONE);
}

TEST(a_value_triggers_at_most_five_processes)
{
    begin(10, 2);
    add_cell(SECONDARY, 1);
    for (int i = 1; i < 6; i++)
        add_process(i < 3 ? NONE : SECONDARY, i % 3 + 1, 0);
    assert_accepted(compile());
    assert_string_equal(selected(0, 1), "0.1 0.2 0.3");
    assert_refused(ask(0, 2), "csi_request", "all 6 processes");
    for (int i = 0; i < 5; i++)
        options.processes[i].triggers[0] = V3;
    assert_accepted(compile());
    assert_string_equal(selected(0, 3), "0.1 0.2 0.3 1.1 1.2");
    options.processes[5].triggers[0] = V3;
    assert_refused(compile(), "processes[5].triggers", "already triggers 5");
}

TEST(six_cells_have_a_field_of_three_bits_and_no_limit_of_five)
{
    begin(4, 2);
    options.processes[0].triggers[0] = V2;
    for (int i = 1; i < 6; i++)
        add_process(add_cell(SECONDARY + i, i)->id, 1, V2);
    assert_accepted(compile());
    assert_accepted(ask(0, 2));
    assert_int_equal(triggered.field_bits, 3);
    assert_int_equal(triggered.size.cqi_bits, 6 * 32);
}

TEST(triggers_that_the_standard_forbids_are_refused)
{
    begin(10, 2);
    add_process(NONE, 2, V1 | V2);
    options.processes[0].triggers[0] = V1;
    processes[1].ri_reference = 1;
    assert_refused(compile(), "processes[1].triggers", "Add 2 to the triggers of process 1");
    processes[1].ri_reference = NONE;
    processes[1].aperiodic_mode = CSI_APERIODIC_NONE;
    assert_refused(compile(), "processes[1].triggers", "no aperiodic reports");
    options.processes[0].triggers[1] = V2;
    assert_refused(compile(), "processes[0].second_set_triggers", "release12");
}

TEST(a_report_of_a_process_that_nothing_triggers_is_unexpected)
{
    begin(10, 2);
    add_process(NONE, 2, V1);
    assert_accepted(compile());
    assert_int_equal(set_judged(4, NONE), 0);
    assert_holds(why.text, "no CSI request triggers");
}

TEST(with_release_10_sets_the_subframe_of_the_request_selects_the_set)
{
    begin(4, 2);
    assert_accepted(compile_sets(EVERY_8TH, EVERY_8TH_FROM_1, NULL));
    assert_int_equal(set_asked(48, 1), 1);
    assert_int_equal(set_asked(49, 1), 2);
    assert_int_equal(triggered.field_bits, 1);
    assert_refused(ask(50, 1), "tti", "neither subframe set");
    assert_int_equal(set_judged(52, NONE), 1);
    assert_int_equal(set_judged(53, NONE), 2);
    assert_int_equal(set_judged(53, 2), 2);
    assert_int_equal(set_judged(53, 1), 0);
    assert_holds(why.text, "of set 2");
    assert_int_equal(set_judged(54, NONE), 0);
}

/* 70 does not divide 10240, and the pattern begins again at SFN 0. In configuration 0 a report in
 * subframe 2 answers subframe 6, or with the other UL index subframe 5 (TS 36.213 8.0). */
TEST(a_release_10_pattern_follows_the_sfn_and_the_timing_of_tdd)
{
    char first[CSI_MAX_PATTERN_BITS + 1] = "", second[sizeof first] = "";

    memset(first, '0', CSI_MAX_PATTERN_BITS);
    memset(second, '0', CSI_MAX_PATTERN_BITS);
    first[0] = first[5] = second[6] = second[16] = '1';
    begin_tdd(4, 0);
    assert_accepted(compile_sets(first, second, NULL));
    assert_int_equal(set_asked(CSI_SFN_CYCLE, 1), 1);
    assert_int_equal(set_asked(CSI_SFN_CYCLE - 4, 1), 2); /* 10236 mod 70 is 16 */
    assert_int_equal(set_judged(CSI_SFN_CYCLE + 2, NONE), 2);
    assert_int_equal(set_judged(12, NONE), 0);
    assert_holds(why.field, "subframe_set");
    assert_int_equal(set_judged(12, 1), 1);
}

TEST(table_1c_selects_the_release_12_set_by_the_value)
{
    begin_tdd(4, 2);
    assert_accepted(compile_sets(NULL, NULL, "0001100000"));
    assert_int_equal(set_asked(3, 2), 1);
    assert_int_equal(set_judged(7, NONE), 1);
    assert_int_equal(set_judged(7, 2), 0);
    options.processes[0].triggers[0] = V2;
    options.processes[0].triggers[1] = V1 | V3;
    assert_accepted(compile());
    assert_int_equal(set_asked(8, 1), 2);
    assert_int_equal(set_asked(8, 2), 1);
    assert_int_equal(set_asked(8, 3), 2);
    assert_int_equal(set_judged(12, 2), 2);
    assert_int_equal(set_judged(12, NONE), 0);
    options.processes[0].triggers[0] = V3;
    assert_refused(compile(), "second_set_triggers", "only once");
}

TEST(patterns_that_the_standard_forbids_are_refused)
{
    begin(4, 2);
    assert_refused(compile_sets(EVERY_8TH, NULL, NULL), "second", "missing");
    assert_refused(compile_sets(EVERY_8TH, "01x", NULL), "second", "character 3");
    assert_refused(compile_sets(EVERY_8TH EVERY_8TH, "", NULL), "first", "80 bits");
    assert_refused(compile_sets(EVERY_8TH, "01", NULL), "subframe_sets.second", "Give 40");
    assert_refused(compile_sets(EVERY_8TH, EVERY_8TH, NULL), "second", "overlap");
    assert_refused(compile_sets(EVERY_8TH, NULL, "0001100000"), "release12", "one release");
    assert_refused(compile_sets(NULL, NULL, "0001100000"), "release12", "is FDD");
    assert_accepted(compile_sets(EVERY_8TH, EVERY_8TH_FROM_1, NULL));
    add_cell(SECONDARY, 1);
    options.subframe_sets[1] = options.subframe_sets[0];
    assert_refused(compile(), "secondary_cells[0].subframe_sets.first", "only the primary");

    begin_tdd(4, 6);
    assert_refused(compile_sets(EVERY_8TH, EVERY_8TH_FROM_1, NULL), "first", "Give 60");
    begin_tdd(4, 2);
    assert_refused(compile_sets(EVERY_8TH, EVERY_8TH_FROM_1, NULL), "first", "Give 20");
    assert_refused(compile_sets(NULL, NULL, "00011"), "release12", "Give 10");
    assert_refused(compile_sets(NULL, NULL, "0010000100"), "release12", "set 2 has no downlink");
    processes[0].cqi_tables[1] = CSI_CQI_256QAM;
    assert_refused(compile_sets(NULL, NULL, "0001100000"), "second_cqi_table", "Release 10");
}
