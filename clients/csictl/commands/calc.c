/* csictl calc: the Calculator service, without a daemon. */
#include "csi/frame.h"
#include "csictl/command_table.h"
#include "csictl/commands/columns.h"
#include "csictl/commands/omitted_fields.h"

/* The fields that have no bearing on the reports of a single UE that is alone in its cell. */
#define NON_LINK_FIELDS                                                                         \
    NON_CARRIER_FIELDS "link.ue.cell link.ue.rnti paging special_subframe serving_cell csi_rs " \
                       "csi_im zero_power predates_csi_rs ri_reference pucch_resource "         \
                       "simultaneous_ack_nack simultaneous_ack_nack_format3 pucch_format3 "     \
                       "simultaneous_pucch_pusch cqi_table second_cqi_table sr_resource "       \
                       "csi_rs_in_dwpts p_c "

/* The fields of a cell that have no bearing on uplink DMRS and PHICH. */
#define NON_UPLINK_FIELDS                                                                      \
    "id name crs_ports special_subframe paging pmch_subframes mbsfn_subframes pucch_cqi_prbs " \
    "pucch_mixed_shifts pucch_shift_step cell.diversity dmrs_pattern ports power_class "       \
    "neighbours pucch_sr_first pucch_sr_count dmrs_order " PLAN_ONLY_FIELDS

static bool calculate(struct run *run)
{
    const void *response = run_calculate(run, run->request);
    const pb_field *warnings = response ? field_find(pb_type_of(response), "warnings") : NULL;

    if (warnings && pb_field_count(response, warnings))
        run_warn(run, pb_field_value(response, warnings, 0), pb_field_count(response, warnings));
    if (response)
        run_print_rows(run, response);
    return response;
}

static bool pairs(struct run *run)
{
    if (((const Csi__V1__PairsRequest *)run->request)->table ==
        CSI__V1__PAIR_TABLE__PAIR_TABLE_RESOURCE)
        run->columns = "index first_config second_config";
    return calculate(run);
}

/* Prints one window of occasions. The table is opened with the first window, so that a refusal
 * prints no header. The window's messages go in an arena of their own, so that memory stays
 * constant. */
static bool print_occasions(struct run *run, struct table_writer **table)
{
    struct arena outer = run->arena;

    run->arena = (struct arena){0};

    const Csi__V1__OccasionsResponse *response =
        run_calculate(run, run_copy_message(run, run->request));
    if (response && !*table) {
        run_warn(run, response->warnings, response->n_warnings);
        *table = run_open_table(run);
    }
    for (size_t i = 0; response && i < response->n_rows; i++)
        table_writer_add(*table, TABLE_ROW(response->rows[i]));
    arena_free(&run->arena);
    run->arena = outer;
    return !run->status;
}

/* One calculation covers a limited number of subframes, so a longer --count takes several. */
static bool occasions(struct run *run)
{
    Csi__V1__OccasionsRequest *request = run->request;
    struct table_writer *table = NULL;
    int left = GET_OR(request, count, CSI_SFN_CYCLE);

    if (!left)
        return run_fail(run, EXIT_REFUSED, "--count: 0 is no window. Give 1 or more subframes.");
    while (left) {
        SET(request, count, left < CSI_SFN_CYCLE ? left : CSI_SFN_CYCLE);
        if (!print_occasions(run, &table))
            break;
        left -= (int)request->count;
        SET(request, tti, request->tti + request->count);
    }
    if (table)
        table_writer_close(table);
    return !run->status;
}

static bool payload(struct run *run)
{
    const Csi__V1__PayloadResponse *response = run_calculate(run, run->request);

    if (!response)
        return false;
    run_warn(run, response->warnings, response->n_warnings);
    run_print_row(run, TABLE_ROW(response->report, response));
    return true;
}

static bool rank(struct run *run)
{
    const Csi__V1__RankResponse *response = run_calculate(run, run->request);

    if (!response)
        return false;

    struct table_writer *table = run_open_table(run);
    for (size_t i = 0; i < response->n_rows; i++)
        table_writer_add(table, TABLE_ROW(response->rows[i], response->rows[i]->resource));
    table_writer_close(table);
    return true;
}

const struct command calc_commands[] = {
    {"calc pairs", "List a table of the CDM-4 pairs that form CDM-8 groups (EP 3 520 307).",
     "csictl calc pairs --table compact", pairs, TYPE(pairs_request),
     .columns = "index first_config second_config first_group second_group"},
    {"calc pairings",
     "List every valid CDM-8 pairing of some CSI-RS configurations (EP 3 520 307).",
     "csictl calc pairings --configs 1,2,3 --table strict", calculate, TYPE(pairings_request),
     .required = "configs", .columns = "pairs groups"},
    {"calc ports", "List each CSI-RS port's resource elements and weights.",
     "csictl calc ports --ports 32 --cdm cdm8-paired --configs 0,4,1,3", calculate,
     TYPE(ports_request),
     .omitted = NON_CARRIER_FIELDS "subframe_config scrambling_id paging bandwidth_prb pattern",
     .required = "ports configs", .columns = "port subcarrier symbol weight group ?comb"},
    {"calc csi-rs", "List the subframes in which a CSI-RS resource is sent.",
     "csictl calc csi-rs --ports 4 --configs 0 --subframe-config 0 --count 40 --dropped", calculate,
     TYPE(csi_rs_occasions_request), .omitted = NON_CARRIER_FIELDS "scrambling_id",
     .required = "ports configs", .columns = "tti sfn subframe ?reason ?band ?beyond_standard"},
    {"calc occasions", "List the subframes in which a UE reports, and what.",
     "csictl calc occasions --tm 9 --ports 4 --cqi-index 10 --ri-index 162 --resources 2 "
     "--cri-index 2 --count 100",
     occasions, TYPE(occasions_request),
     .omitted = NON_LINK_FIELDS "aperiodic_mode sr_config_index triggers second_set_triggers",
     .columns = "tti sfn subframe content " DUE_COLUMNS},
    {"calc payload", "Pack a report's values into bits, unpack its bits, or give its size.",
     "csictl calc payload --tm 4 --ports 2 --type 2 --assumed-rank 2 --cqi 12 --cqi1 11 --pmi 1",
     payload, TYPE(payload_request),
     .omitted = NON_LINK_FIELDS
     "time report.cell report.rnti sfn subframe attachment process status subframe_set "
     "outcome report.periodic on_pusch content detail sr_config_index sr_period drx "
     "measurement_gap second_set cri_on_format1 cri_pucch_resource triggers "
     "second_set_triggers",
     .columns = "type ?content size ?bits ?cri ?rank ?pti ?cqi ?cqi1 ?spatial_diff ?pmi ?i1 ?i1_2 "
                "?subband ?subband_diffs ?subband_diffs1 ?subband_pmis ?selected_subbands ?pmi_2",
     .ignored = "missed",
     .flag_help = FLAG_HELP(
         {"tti", "instead of --type: take the type of the report that is due in this subframe, "
                 "given as a tti"},
         {"assumed-cri", "the CRI that the UE last reported; default 0"},
         {"assumed-rank", "the rank that the UE last reported; by default the lowest allowed"},
         {"assumed-pti", "the PTI that the UE last reported; default 0"},
         {"type", "the PUCCH report type, 1 to 10, such as 2b, or aperiodic; give this or --tti"})},
    {"calc aperiodic",
     "Show when a request for an aperiodic report is answered, and in how many bits.",
     "csictl calc aperiodic --tm 4 --ports 4 --prb 50 --aperiodic-mode 3-1", calculate,
     TYPE(aperiodic_request),
     .omitted = NON_LINK_FIELDS "link.ue.processes.periodic sr_config_index sr_period drx",
     .columns = APERIODIC_COLUMNS},
    {"calc cqi", "List a CQI table.", "csictl calc cqi --table 256qam", calculate,
     TYPE(cqi_request), .columns = "cqi modulation code_rate efficiency"},
    {"calc sfbc", "Pair the free REs of one symbol for transmit diversity.",
     "csictl calc sfbc --blocked 3,4,9 --rule greedy", calculate, TYPE(sfbc_request),
     .columns = "first second ports ?second_symbol ?beams"},
    {"calc dl-dmrs", "List the resource elements and weights of a downlink DM-RS port.",
     "csictl calc dl-dmrs --port 12 --prb 1 --pattern swapped", calculate,
     TYPE(downlink_dmrs_request), .required = "port", .columns = "subcarrier symbol weight"},
    {"calc dmrs-order", "Check an order of the DM-RS cover for orthogonality and power per symbol.",
     "csictl calc dmrs-order --order dabc", calculate, TYPE(dmrs_order_request),
     .columns = "layers over_time over_frequency symbol_power peak_db"},
    {"calc ul-dmrs", "List the cyclic shift and cover of each uplink layer.",
     "csictl calc ul-dmrs --field 4 --layers 4 --table sets-0-1", calculate,
     TYPE(uplink_dmrs_request),
     .omitted = NON_UPLINK_FIELDS "bandwidth_prb tdd_config phich_ng phich_rule",
     .required = "field", .columns = "layer shift cover"},
    {"calc phich", "Give the PHICH group and sequence of each codeword.",
     "csictl calc phich --prb 50 --ng 1/6 --lowest-prb 18 --field 0", calculate,
     TYPE(phich_request), .omitted = NON_UPLINK_FIELDS "pci delta_ss prb_count plain_cover",
     .required = "lowest-prb field", .columns = "group sequence codeword group_count ?phich_tti",
     .flag_help = FLAG_HELP(
         {"field",
          "the value of the grant's cyclic shift field for DMRS; 0 for a PUSCH without a DCI"})},
    {"calc leakage",
     "Calculate the leakage between the ports of each CDM group.\n"
     "It needs --speed or --doppler, or --delay-spread, or both.",
     "csictl calc leakage --ports 32 --cdm cdm8-paired --configs 0,4,1,3 --doppler 300 "
     "--delay-spread 100",
     calculate, TYPE(leakage_request),
     .omitted = NON_CARRIER_FIELDS "subframe_config scrambling_id paging bandwidth_prb pattern",
     .required = "ports configs", .columns = "group leakage_db"},
    {"calc rank",
     "Rank every valid CSI-RS layout by its worst leakage between ports.\n"
     "It needs --speed or --doppler, or --delay-spread, or both.",
     "csictl calc rank --ports 24 --configs 0,1,2,3 --speed 120 --carrier 2600 --delay-spread 100",
     rank, TYPE(rank_request),
     .omitted = NON_CARRIER_FIELDS "paging bandwidth_prb special_subframe", .required = "ports",
     .columns = "place worst_leakage_db beyond_standard cdm configs ?pair_table ?pairs ?own_pairs"},
    {0},
};
