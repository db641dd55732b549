#include "csictl/rrc/connection.h"

#include <stdlib.h>
#include <string.h>

#include "csi/report/restriction.h"
#include "csictl/rrc/band.h"
#include "csictl/rrc/extension.h"
#include "csictl/rrc/releases.h"

/* The names of each field in the various releases. A field with a `parent` is "Need OR" (TS 36.331
 * 6.1): it is released when a message has the parent without the field. */
static const struct field_rule {
    const char *names, *parent;
} field_rules[RRC_FIELDS] = {
    [RRC_APERIODIC] =
        {"cqi-ReportAperiodic-r10 cqi-ReportModeAperiodic cqi-ReportModeAperiodic-r10",
         "cqi-ReportConfig cqi-ReportConfigSCell-r10"},
    [RRC_PERIODIC] = {"cqi-ReportPeriodic cqi-ReportPeriodic-r10 cqi-ReportPeriodicSCell-r10",
                      NULL},
    [RRC_PMI_RI] = {"pmi-RI-Report-r9 pmi-RI-Report-r10",
                    "cqi-ReportConfig-v920 cqi-ReportConfig-r10 cqi-ReportConfigSCell-r10"},
    [RRC_CQI_MASK] = {"cqi-Mask-r9", "cqi-ReportConfig-v920 cqi-ReportPeriodic-r10"},
    [RRC_ACK_FORMAT3] = {"simultaneousAckNackAndCQI-Format3-r11", "cqi-ReportConfig-v1130"},
    [RRC_CQI_TABLE] = {"altCQI-Table-r12",
                       "cqi-ReportConfigPCell-v1250 cqi-ReportConfigSCell-v1250"},
    [RRC_CQI_1024QAM] = {"altCQI-Table-1024QAM-r15",
                         "cqi-ReportConfig-v1530 cqi-ReportConfigSCell-r15"},
    [RRC_CRI] = {"cri-ReportConfig-r13", "cqi-ReportPeriodic-v1310"},
    [RRC_WIDEBAND_FACTOR] = {"periodicityFactorWB-r13", "cqi-ReportPeriodic-v1320"},
    [RRC_SR] = {"schedulingRequestConfig", NULL},
    [RRC_ANTENNA] = {"antennaInfo antennaInfo-r10", NULL},
    [RRC_TM8_RESTRICTION] = {"codebookSubsetRestriction-v920", "antennaInfo antennaInfo-r10"},
    [RRC_ALTERNATIVE_4TX] = {"alternativeCodebookEnabledFor4TX-r12", NULL},
    [RRC_PUCCH] = {"pucch-ConfigDedicated-v1020", NULL},
    [RRC_PUCCH_13] = {"pucch-ConfigDedicated-r13", NULL},
    [RRC_CSI_RS] = {"csi-RS-r10", NULL},
    [RRC_ZERO_POWER] = {"zeroTxPowerCSI-RS-r10", NULL},
    [RRC_ZERO_POWER_2] = {"zeroTxPowerCSI-RS2-r12", NULL},
    [RRC_EMIMO] = {"eMIMO-Type-r13", NULL},
    [RRC_EMIMO_14] = {"eMIMO-Type-v1480", NULL},
    [RRC_SUBFRAME_SETS] = {"csi-SubframePatternConfig-r10", "cqi-ReportConfig"},
    [RRC_SUBFRAME_SETS_12] = {"csi-SubframePatternConfig-r12", NULL},
    [RRC_TRIGGERED_CELLS] = {"aperiodicCSI-Trigger-r10",
                             "cqi-ReportAperiodic-r10 cqi-ReportConfig"},
    [RRC_TRIGGERED_SETS] = {"cqi-ReportAperiodic-v1250", NULL},
};

/* The names of each list's additions and releases, and of an item's id. Where an item has several
 * of the `ids`, the first of them here counts. */
static const struct list_rule {
    const char *additions, *releases, *ids[3];
} list_rules[RRC_LISTS] = {
    [RRC_NZP] = {"csi-RS-ConfigNZPToAddModList csi-RS-ConfigNZPToAddModListExt",
                 "csi-RS-ConfigNZPToReleaseList csi-RS-ConfigNZPToReleaseListExt",
                 {"csi-RS-ConfigNZPId-v1310", "csi-RS-ConfigNZPId-r11"}},
    [RRC_ZP] = {"csi-RS-ConfigZPToAddModList",
                "csi-RS-ConfigZPToReleaseList",
                {"csi-RS-ConfigZPId-r11"}},
    [RRC_IM] = {"csi-IM-ConfigToAddModList csi-IM-ConfigToAddModListExt",
                "csi-IM-ConfigToReleaseList csi-IM-ConfigToReleaseListExt",
                {"csi-IM-ConfigId-v1310", "csi-IM-ConfigId-v1250", "csi-IM-ConfigId-r11"}},
    [RRC_PROCESSES] = {"csi-ProcessToAddModList",
                       "csi-ProcessToReleaseList",
                       {"csi-ProcessId-r11"}},
    [RRC_PERIODIC_EXTS] = {"cqi-ReportPeriodicProcExtToAddModList",
                           "cqi-ReportPeriodicProcExtToReleaseList",
                           {"cqi-ReportPeriodicProcExtId-r11"}},
};

/* Features that change the reports, and that csid does not have. */
static const char *const unsupported_fields[] = {
    "ce-Mode-r13",
    "eMIMO-Hybrid-r14",
    "advancedCodebookEnabled-r14",
    "semiOpenLoop-r14",
    "csi-RS-NZP-Activation-r14",
    "physicalConfigDedicatedSTTI-r15",
    "laa-SCellConfiguration-r13",
    "eimta-MainConfig-r12",
    "sCellToAddModListSCG-r12",
    "cqi-ReportConfig-r15",
    "csi-RS-Config-r15",
    "cqi-ReportPeriodicSCell-r15",
    "eDRX-Config-CycleStartOffset-r13",
    "gp-ncsg0-r14",
    "gp-ncsg1-r14",
    "gp-ncsg2-r14",
    "gp-ncsg3-r14",
    "gp-nonUniform1-r14",
    "gp-nonUniform2-r14",
    "gp-nonUniform3-r14",
    "gp-nonUniform4-r14",
    "pucch-Cell-r13",
    "format4-MultiCSI-resourceConfiguration-r13",
    "format5-MultiCSI-resourceConfiguration-r13",
    "condReconfigurationToAddModList-r16",
    "a spare value of transmissionMode, antennaPortsCount or cqi-ReportModeAperiodic",
    "an sCellIndex above 7",
};
enum { SPARE_VALUE = CSI_COUNT(unsupported_fields) - 2, HIGH_SCELL_INDEX };
_Static_assert(HIGH_SCELL_INDEX < 32 && CSI_MAX_SERVING_CELLS == 8, "see unsupported_fields");

const struct rrc_node *rrc_connection_message(const struct rrc_packet *packet)
{
    return rrc_find(packet->root,
                    "rrcConnectionSetup rrcConnectionReconfiguration rrcConnectionReestablishment "
                    "rrcConnectionResume rrcConnectionRelease");
}

struct rrc_carrier rrc_carrier_unknown(void)
{
    return (struct rrc_carrier){CSI_UNSET, CSI_UNSET, CSI_UNSET, CSI_UNSET,
                                CSI_UNSET, CSI_UNSET, CSI_UNSET, CSI_UNSET};
}

static void update_if_set(int *known, int value)
{
    if (value != CSI_UNSET)
        *known = value;
}

/* A band or an EARFCN that its first field cannot hold is in a field of a later release. */
static int band_in(const struct rrc_node *node)
{
    const struct rrc_node *high = rrc_find_exactly(node, "dl-CarrierFreq-v9e0");
    int band = rrc_number(node, "freqBandIndicator");

    if (band == RRC_MAX_FBI)
        return rrc_number(node, "freqBandIndicator-v9e0");
    if (band != CSI_UNSET)
        return band;
    return rrc_band_of(high ? high->number : rrc_number(node, "dl-CarrierFreq"));
}

/* TS 36.331 TDD-Config: the field of the latest release counts. */
static int special_subframe_in(const struct rrc_node *node)
{
    int pattern = rrc_text_number(node, "specialSubframePatterns");

    update_if_set(&pattern, rrc_text_number(node, "specialSubframePatterns-v1130"));
    update_if_set(&pattern, rrc_text_number(node, "specialSubframePatterns-v1430 "
                                                  "specialSubframePatterns-v1450"));
    return pattern;
}

void rrc_carrier_update(struct rrc_carrier *carrier, const struct rrc_node *node)
{
    update_if_set(&carrier->pci, rrc_number(node, "targetPhysCellId physCellId"));
    update_if_set(&carrier->bandwidth_prb, rrc_text_number(node, "dl-Bandwidth"));
    update_if_set(&carrier->crs_ports,
                  rrc_text_number(rrc_find(node, "antennaInfoCommon"), "antennaPortsCount"));
    update_if_set(&carrier->tdd_config, rrc_text_number(node, "subframeAssignment"));
    update_if_set(&carrier->special_subframe, special_subframe_in(node));
    update_if_set(&carrier->pucch_cqi_prbs, rrc_number(node, "nRB-CQI"));
    update_if_set(&carrier->pucch_mixed_shifts, rrc_number(node, "nCS-AN"));
    update_if_set(&carrier->band, band_in(node));
}

/* Copies into a new `field` the parts of its `old` value that it leaves out, if they are "Need ON",
 * which means that the UE keeps them (TS 36.331 6.1). */
static void inherit_need_on(struct rrc_node *field, const struct rrc_node *old, struct arena *arena)
{
    static const char need_on[] =
        "eMIMO-Type csi-ConfigIndex cri-ReportConfig periodicityFactorWB csi-IM-ConfigIdList "
        "alternativeCodebookEnabledFor4TXProc csi-RS-ConfigNZP-EMIMO "
        "cqi-ReportAperiodicProc2";

    rrc_for_each (part, old) {
        struct rrc_node **same = &field->first_child;

        while (*same && !rrc_is_exactly(*same, part->name))
            same = &(*same)->next;
        if (*same)
            inherit_need_on(*same, part, arena);
        else if (rrc_is(part, need_on))
            *same = rrc_copy(part, arena);
    }
}

/* Replaces or releases a stored field. If `node` is NULL, the message lacks the field, and it
 * stays. */
static void store_field(const struct rrc_node **stored, const struct rrc_node *node,
                        struct arena *arena)
{
    if (!node)
        return;
    if (rrc_text_is(node, "release")) {
        *stored = NULL;
        return;
    }

    struct rrc_node *copy = rrc_copy(node, arena);
    inherit_need_on(copy, *stored, arena);
    *stored = copy;
}

static bool is_id(int id)
{
    return id > 0 && id < RRC_IDS;
}

static void add_item(const struct rrc_node **list, const struct list_rule *rule,
                     const struct rrc_node *item, struct arena *arena)
{
    int id = CSI_UNSET;

    for (int i = 0; i < CSI_COUNT(rule->ids) && rule->ids[i] && id == CSI_UNSET; i++)
        id = rrc_number(item, rule->ids[i]);
    if (is_id(id))
        store_field(&list[id], item, arena);
}

static void apply_item(const struct rrc_node **list, const struct list_rule *rule, bool adds,
                       const struct rrc_node *item, struct arena *arena)
{
    if (adds)
        add_item(list, rule, item, arena);
    else if (is_id(item->number))
        list[item->number] = NULL;
}

/* Returns false if the node is no list of additions or releases. */
static bool apply_list(struct rrc_serving_cell *cell, const struct rrc_node *node,
                       struct arena *arena)
{
    for (int list = 0; list < RRC_LISTS; list++) {
        const struct list_rule *rule = &list_rules[list];
        bool adds = rrc_is(node, rule->additions);

        if (!adds && !rrc_is(node, rule->releases))
            continue;
        if (!cell->lists[list])
            cell->lists[list] = arena_alloc(arena, sizeof(const struct rrc_node *[RRC_IDS]));
        /* Despite their names, these two are single items. */
        if (rrc_is(node, "csi-IM-ConfigToAddModListExt-r12 csi-IM-ConfigToReleaseListExt-r12"))
            apply_item(cell->lists[list], rule, adds, node, arena);
        else
            rrc_for_each (item, node)
                apply_item(cell->lists[list], rule, adds, item, arena);
        return true;
    }
    return false;
}

static void apply_fields(struct rrc_serving_cell *cell, const struct rrc_node *parent,
                         struct arena *arena)
{
    rrc_for_each (node, parent) {
        if (apply_list(cell, node, arena))
            continue;
        for (int field = 0; field < RRC_FIELDS; field++) {
            if (field_rules[field].parent && rrc_is_exactly(node, field_rules[field].parent))
                cell->fields[field] = NULL;
            if (rrc_is_exactly(node, field_rules[field].names))
                store_field(&cell->fields[field], node, arena);
        }
        apply_fields(cell, node, arena);
    }
}

/* `config` is the cell's physicalConfigDedicated, or NULL if the message has none. */
static void apply_physical_config(struct rrc_serving_cell *cell, const struct rrc_node *config,
                                  struct arena *arena)
{
    rrc_release_replaced(cell, config);

    const struct rrc_serving_cell before = *cell;
    apply_fields(cell, config, arena);
    rrc_release_dependants(cell, &before, config, arena);
}

/* `antennas` is an AntennaInfoDedicated-v10i0, or NULL if the message has none. Its maxLayersMIMO
 * is "Need OR", and an enumeration of twoLayers, fourLayers and eightLayers. */
static void apply_max_layers(struct rrc_serving_cell *cell, const struct rrc_node *antennas)
{
    int index = rrc_number(antennas, "maxLayersMIMO");

    if (antennas)
        cell->max_layers = index >= 0 && index <= 2 ? 2 << index : 0;
}

static void release_secondary_cells(struct rrc_connection *connection, const struct rrc_node *list)
{
    rrc_for_each (index, list)
        if (index->number > 0 && index->number < CSI_MAX_SERVING_CELLS)
            connection->cells[index->number] = (struct rrc_serving_cell){0};
}

static void add_secondary_cells(struct rrc_connection *connection, const struct rrc_node *list,
                                struct arena *arena)
{
    rrc_for_each (item, list) {
        int index = rrc_number(item, "sCellIndex");
        if (index >= CSI_MAX_SERVING_CELLS)
            connection->unsupported_set |= 1U << HIGH_SCELL_INDEX;
        if (index < 1 || index >= CSI_MAX_SERVING_CELLS)
            continue;

        struct rrc_serving_cell *cell = &connection->cells[index];
        const struct rrc_node *identification = rrc_child(item, "cellIdentification");

        /* Only the addition of a cell has its identification (TS 36.331 6.2.2, "SCellAdd"). */
        if (!cell->present || identification)
            *cell = (struct rrc_serving_cell){.present = true, .carrier = rrc_carrier_unknown()};
        rrc_carrier_update(&cell->carrier, identification);
        rrc_carrier_update(&cell->carrier, rrc_child(item, "radioResourceConfigCommonSCell"));
        update_if_set(&cell->carrier.band, rrc_band_of(rrc_number(item, "dl-CarrierFreq-v1090")));
        apply_max_layers(cell, rrc_find(item, "antennaInfoDedicatedSCell"));
        apply_physical_config(cell, rrc_find(item, "physicalConfigDedicatedSCell-r10"), arena);
    }
}

static void apply_secondary_cells(struct rrc_connection *connection, const struct rrc_node *message,
                                  struct arena *arena)
{
    release_secondary_cells(
        connection, rrc_find_exactly(message, "sCellToReleaseList-r10 sCellToReleaseList-r16"));
    release_secondary_cells(connection, rrc_find_exactly(message, "sCellToReleaseListExt-r13"));
    add_secondary_cells(connection,
                        rrc_find_exactly(message, "sCellToAddModList-r10 sCellToAddModList-r16"),
                        arena);
    add_secondary_cells(connection, rrc_find_exactly(message, "sCellToAddModListExt-r13"), arena);
}

/* A handover resets the MAC, and ends the measurement gaps (TS 36.331 5.5.6.1). The secondary cells
 * stay configured (5.3.5.4). */
static void apply_handover(struct rrc_connection *connection, const struct rrc_node *mobility)
{
    const struct rrc_node *identity = rrc_find(mobility, "newUE-Identity");

    connection->rnti = identity ? (int)(strtol(identity->text, NULL, 2) & 0xffff) : 0;
    connection->gap = NULL;
    rrc_release_pucch(connection);
}

/* Leaving RRC_CONNECTED resets the MAC (TS 36.331 5.3.12), and a resume does not restore
 * the secondary cells (5.3.3.2). */
void rrc_connection_suspend(struct rrc_connection *connection)
{
    connection->rnti = 0;
    rrc_release_pucch(connection);
    for (int i = 1; i < CSI_MAX_SERVING_CELLS; i++)
        connection->cells[i] = (struct rrc_serving_cell){0};
}

static void mark_unsupported(uint32_t *set, const struct rrc_node *parent)
{
    rrc_for_each (node, parent) {
        for (int i = 0; i < CSI_COUNT(unsupported_fields); i++) {
            if (strcmp(node->name, unsupported_fields[i]) != 0)
                continue;
            if (rrc_text_is(node, "release") || rrc_text_is(node, "False"))
                *set &= ~(1U << i);
            else
                *set |= 1U << i;
        }
        /* The digit of "spare4" is no mode and no count. */
        if (!strncmp(node->text, "spare", strlen("spare")) &&
            rrc_is(node, "transmissionMode antennaPortsCount cqi-ReportModeAperiodic"))
            *set |= 1U << SPARE_VALUE;
        mark_unsupported(set, node);
    }
}

static void find_unsupported(struct rrc_connection *connection, const struct rrc_node *message)
{
    mark_unsupported(&connection->unsupported_set, message);
    connection->unsupported = NULL;
    for (int i = 0; i < CSI_COUNT(unsupported_fields) && !connection->unsupported; i++)
        if (connection->unsupported_set >> i & 1)
            connection->unsupported = unsupported_fields[i];
}

static void apply_drx(struct rrc_connection *connection, const struct rrc_node *dedicated,
                      struct arena *arena)
{
    if (rrc_text_is(rrc_child(dedicated, "mac-MainConfig"), "defaultValue"))
        connection->drx = NULL;
    store_field(&connection->drx, rrc_find_exactly(dedicated, "drx-Config"), arena);
    if (rrc_find_exactly(dedicated, "drx-Config-v1130 drx-Config-v1310") || !connection->drx)
        connection->drx_cycle = NULL;
    if (rrc_find_exactly(dedicated, "drx-Config-v1130") || !connection->drx)
        connection->drx_short_cycle = NULL;
    if (rrc_find_exactly(dedicated, "drx-Config-r13") || !connection->drx)
        connection->drx_on_duration = NULL;
    store_field(&connection->drx_on_duration, rrc_find_exactly(dedicated, "onDurationTimer-v1310"),
                arena);
    store_field(&connection->drx_cycle,
                rrc_find_exactly(dedicated, "sf60-v1130 sf70-v1130 sf60-v1310"), arena);
    store_field(&connection->drx_short_cycle, rrc_find_exactly(dedicated, "shortDRX-Cycle-v1130"),
                arena);
}

/* A setup and a fullConfig start from the default configuration. So does a re-establishment: the UE
 * releases its secondary cells, applies the default physical and MAC configurations (TS 36.331
 * 5.3.7.2), and ends its measurement gaps (5.5.6.1). It keeps only bearers, security and the other
 * measurements. */
void rrc_connection_apply(struct rrc_connection *connection, const struct rrc_node *message,
                          struct arena *arena)
{
    const struct rrc_node *dedicated =
        rrc_find_exactly(message, "radioResourceConfigDedicated radioResourceConfigDedicated-r13");
    const struct rrc_node *mobility = rrc_find_exactly(message, "mobilityControlInfo");
    struct rrc_serving_cell *primary = &connection->cells[0];

    if (rrc_is(message, "rrcConnectionSetup rrcConnectionReestablishment") ||
        rrc_find(message, "fullConfig"))
        *connection = (struct rrc_connection){
            .rnti = connection->rnti, .seen_setup = true, .capability = connection->capability};
    primary->present = true;
    if (mobility)
        apply_handover(connection, mobility);
    apply_max_layers(
        primary,
        rrc_find_exactly(message, "antennaInfoDedicatedPCell-v10i0 antennaInfoDedicatedPCell-r13"));
    apply_drx(connection, dedicated, arena);
    store_field(&connection->extension, rrc_child(message, RRC_EXTENSION_NAME), arena);
    store_field(&connection->gap, rrc_find_exactly(message, "measGapConfig"), arena);
    apply_physical_config(primary, rrc_find_exactly(dedicated, "physicalConfigDedicated"), arena);
    apply_secondary_cells(connection, message, arena);
    find_unsupported(connection, message);
}

static void move_nodes(const struct rrc_node **nodes, int count, struct arena *arena)
{
    for (int i = 0; i < count; i++)
        if (nodes[i])
            nodes[i] = rrc_copy(nodes[i], arena);
}

void rrc_connection_move(struct rrc_connection *connection, struct arena *arena)
{
    move_nodes(&connection->drx, 1, arena);
    move_nodes(&connection->drx_cycle, 1, arena);
    move_nodes(&connection->drx_short_cycle, 1, arena);
    move_nodes(&connection->drx_on_duration, 1, arena);
    move_nodes(&connection->gap, 1, arena);
    move_nodes(&connection->extension, 1, arena);
    if (connection->capability)
        connection->capability =
            arena_copy(arena, connection->capability, connection->capability->size);
    for (int i = 0; i < CSI_MAX_SERVING_CELLS; i++) {
        struct rrc_serving_cell *cell = &connection->cells[i];

        move_nodes(cell->fields, RRC_FIELDS, arena);
        for (int list = 0; list < RRC_LISTS; list++) {
            if (!cell->lists[list])
                continue;
            cell->lists[list] =
                arena_copy(arena, cell->lists[list], sizeof(const struct rrc_node *[RRC_IDS]));
            move_nodes(cell->lists[list], RRC_IDS, arena);
        }
    }
}

const struct rrc_node *rrc_find_restriction(const struct rrc_node *parent)
{
    const struct rrc_node *bits = rrc_find(
        parent, "codebookSubsetRestriction codebookSubsetRestriction1 codebookSubsetRestriction3");

    if (!bits && rrc_is(parent, "codebookSubsetRestriction"))
        bits = parent;
    if (bits && bits->first_child) /* in Release 8 it is a CHOICE by ports and mode */
        bits = bits->first_child;
    return bits;
}

int rrc_implied_crs_ports(const struct rrc_serving_cell *cell)
{
    const struct rrc_node *tm8 = cell->fields[RRC_TM8_RESTRICTION];
    const struct rrc_node *bits = rrc_find_restriction(tm8 ? tm8 : cell->fields[RRC_ANTENNA]);
    int mode = rrc_text_number(cell->fields[RRC_ANTENNA], "transmissionMode");

    /* From mode 9 on, the codebook is for the ports of CSI-RS. */
    return bits && mode <= 8 ? csi_bitmap_ports(bits->text, mode) : CSI_UNSET;
}
