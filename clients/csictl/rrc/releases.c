#include "csictl/rrc/releases.h"

static bool has_release8_aperiodic(const struct rrc_serving_cell *cell)
{
    return rrc_is_exactly(cell->fields[RRC_APERIODIC], "cqi-ReportModeAperiodic");
}

/* TS 36.331 9.2 and 9.2.4: the default has no periodic reports, and no field from after Release 8.
 * It leaves the aperiodic mode of Release 8 and pmi-RI-Report open, so these stay. */
static void apply_default_cqi_config(struct rrc_serving_cell *cell)
{
    static const enum rrc_field released[] = {
        RRC_PERIODIC,        RRC_CQI_MASK,       RRC_ACK_FORMAT3,
        RRC_CQI_TABLE,       RRC_CQI_1024QAM,    RRC_CRI,
        RRC_WIDEBAND_FACTOR, RRC_SUBFRAME_SETS,  RRC_SUBFRAME_SETS_12,
        RRC_TRIGGERED_CELLS, RRC_TRIGGERED_SETS,
    };

    for (int i = 0; i < CSI_COUNT(released); i++)
        cell->fields[released[i]] = NULL;
    if (!has_release8_aperiodic(cell))
        cell->fields[RRC_APERIODIC] = NULL;
    cell->lists[RRC_IM] = cell->lists[RRC_PROCESSES] = cell->lists[RRC_PERIODIC_EXTS] = NULL;
}

/* TS 36.321 5.9, and TS 36.331 5.3.13. */
void rrc_release_pucch(struct rrc_connection *connection)
{
    for (int i = 0; i < CSI_MAX_SERVING_CELLS; i++) {
        apply_default_cqi_config(&connection->cells[i]);
        connection->cells[i].fields[RRC_SR] = NULL;
    }
}

/* TS 36.331 5.3.10.6. */
void rrc_release_replaced(struct rrc_serving_cell *cell, const struct rrc_node *config)
{
    bool has_release8 = has_release8_aperiodic(cell) ||
                        rrc_is_exactly(cell->fields[RRC_PERIODIC], "cqi-ReportPeriodic");

    if (!has_release8 || !rrc_find_exactly(config, "cqi-ReportConfig-r10"))
        return;
    apply_default_cqi_config(cell);
    cell->fields[RRC_APERIODIC] = NULL;
}

static void remove_descendants(struct rrc_node *node, const char *names)
{
    struct rrc_node **link = &node->first_child;

    while (*link) {
        if (rrc_is(*link, names)) {
            *link = (*link)->next;
        } else {
            remove_descendants(*link, names);
            link = &(*link)->next;
        }
    }
}

/* Replaces a stored field, which may be NULL, by a copy without the parts that have `names`. */
static void release_parts(const struct rrc_node **stored, const char *names, struct arena *arena)
{
    if (!rrc_find(*stored, names))
        return;

    struct rrc_node *copy = rrc_copy(*stored, arena);
    remove_descendants(copy, names);
    *stored = copy;
}

/* TS 36.331 5.3.10.6. The default antenna configuration names no mode, and has no RI. */
static bool keeps_ri_index(const struct rrc_serving_cell *cell)
{
    int mode = rrc_text_number(cell->fields[RRC_ANTENNA], "transmissionMode");

    if (mode == 9 && rrc_text_number(cell->fields[RRC_CSI_RS], "antennaPortsCount") == 1)
        return false;
    if (mode == 8 || mode == 9)
        return cell->fields[RRC_PMI_RI];
    return mode == 3 || mode == 4 || mode == 10;
}

static bool has_subframe_sets(const struct rrc_serving_cell *cell)
{
    return cell->fields[RRC_SUBFRAME_SETS] || cell->fields[RRC_SUBFRAME_SETS_12];
}

void rrc_release_dependants(struct rrc_serving_cell *cell, const struct rrc_serving_cell *before,
                            const struct rrc_node *config, struct arena *arena)
{
    const struct rrc_node **periodic = &cell->fields[RRC_PERIODIC];
    const struct rrc_node **extensions = cell->lists[RRC_PERIODIC_EXTS];

    /* Only an index that was "previously configured" goes, and not one of the same message. */
    if (rrc_find_exactly(config, "antennaInfo antennaInfo-r10") && !keeps_ri_index(cell) &&
        *periodic == before->fields[RRC_PERIODIC])
        release_parts(periodic, "ri-ConfigIndex ri-ConfigIndex2", arena);

    /* TS 36.331 CQI-ReportPeriodic. */
    if (has_subframe_sets(before) && !has_subframe_sets(cell)) {
        release_parts(periodic, "csi-ConfigIndex", arena);
        for (int id = 0; extensions && id < RRC_IDS; id++)
            release_parts(&extensions[id], "csi-ConfigIndex", arena);
    }
}
