#include "csictl/rrc/to_site.h"

#include "csictl/rrc/importer.h"

#define SET_IF_ABSENT(message, field, value) \
    SET_OR_CLEAR(message, field, GET_OR(message, field, value))

void rrc_describe_carrier(const struct rrc_carrier *carrier, Csi__V1__Cell *cell)
{
    SET_IF_ABSENT(cell, pci, carrier->pci);
    SET_IF_ABSENT(cell, bandwidth_prb, carrier->bandwidth_prb);
    SET_IF_ABSENT(cell, crs_ports, carrier->crs_ports);
    SET_IF_ABSENT(cell, tdd_config, carrier->tdd_config);
    SET_IF_ABSENT(cell, special_subframe, carrier->special_subframe);
    SET_IF_ABSENT(cell, pucch_cqi_prbs, carrier->pucch_cqi_prbs);
    SET_IF_ABSENT(cell, pucch_mixed_shifts, carrier->pucch_mixed_shifts);
}

/* The default mode is 1 with one CRS port, and else 2 (TS 36.331 9.2.4). Returns CSI_UNSET if the
 * mode may have been set before the capture began. */
static int transmission_mode_of(const struct rrc_serving_cell *config, const Csi__V1__Cell *cell,
                                bool seen_setup)
{
    int mode = rrc_text_number(config->fields[RRC_ANTENNA], "transmissionMode");

    if (mode != CSI_UNSET)
        return mode;
    if (!seen_setup && !config->fields[RRC_ANTENNA])
        return CSI_UNSET;
    return GET(cell, crs_ports) == 1 ? 1 : 2;
}

/* Sets the CRS ports of a cell that lacks them, if the UE's configuration gives them away. Mode 1
 * sends on one port. */
static void infer_crs_ports(const struct rrc_serving_cell *config, Csi__V1__Cell *cell)
{
    SET_IF_ABSENT(cell, crs_ports, rrc_implied_crs_ports(config));
    if (rrc_text_number(config->fields[RRC_ANTENNA], "transmissionMode") == 1)
        SET_IF_ABSENT(cell, crs_ports, 1);
}

/* Cells are told apart by their SCellIndex, since the carriers of a site often share a PCI. */
static Csi__V1__Cell *find_secondary_cell(Csi__V1__Site *site, int index, struct arena *arena)
{
    uint32_t id = site->cells[0]->id + (uint32_t)index;

    for (size_t i = 0; i < site->n_cells; i++)
        if (site->cells[i]->id == id)
            return site->cells[i];

    Csi__V1__Cell *cell = ADD(arena, site, cells, cell);
    SET(cell, id, id);
    return cell;
}

/* Points the importer at a serving cell, and completes `cell` with what the UE knows of it. */
static void enter_cell(struct rrc_importer *importer, int index, Csi__V1__Cell *cell)
{
    importer->index = index;
    importer->rrc = &importer->connection->cells[index];
    importer->cell = cell;
    rrc_extension_fill(cell, importer->extension->cells[index], importer->arena);
    if (index)
        rrc_describe_carrier(&importer->rrc->carrier, cell);
    infer_crs_ports(importer->rrc, cell);
    importer->mode = transmission_mode_of(importer->rrc, cell, importer->connection->seen_setup);
}

static void add_secondary_cell(const struct rrc_importer *importer)
{
    const Csi__V1__Ue *extension = importer->extension->ue;
    Csi__V1__SecondaryCell *secondary =
        ADD(importer->arena, importer->ue, secondary_cells, secondary_cell);

    SET(secondary, cell, importer->cell->id);
    SET(secondary, index, importer->index);
    SET_OR_CLEAR(secondary, transmission_mode, importer->mode);
    if (importer->rrc->max_layers)
        SET(secondary, max_layers, importer->rrc->max_layers);
    for (size_t i = 0; i < extension->n_secondary_cells; i++)
        if (extension->secondary_cells[i]->index == secondary->index)
            rrc_extension_fill(secondary, extension->secondary_cells[i], importer->arena);
    secondary->subframe_sets = rrc_import_subframe_sets(importer);
    rrc_import_zero_power(importer, &secondary->n_zero_power, &secondary->zero_power);
    rrc_import_processes(importer);
}

static void add_short_cycle(const struct rrc_connection *connection, Csi__V1__Drx *drx)
{
    const struct rrc_node *cycle = rrc_find(connection->drx, "shortDRX-Cycle");

    if (!cycle)
        return;
    if (connection->drx_short_cycle)
        cycle = connection->drx_short_cycle;
    SET_OR_CLEAR(drx, short_cycle, rrc_own_text_number(cycle));
    SET_OR_CLEAR(drx, short_cycle_timer, rrc_number(connection->drx, "drxShortCycleTimer"));
}

static int on_duration_of(const struct rrc_connection *connection)
{
    if (connection->drx_on_duration)
        return rrc_own_text_number(connection->drx_on_duration);
    return rrc_text_number(connection->drx, "onDurationTimer");
}

static void add_gaps_and_drx(const struct rrc_connection *connection, Csi__V1__Ue *ue,
                             struct arena *arena)
{
    const struct rrc_node *gap = rrc_find(connection->gap, "gapOffset"),
                          *cycle = rrc_find(connection->drx, "longDRX-CycleStartOffset");

    if (gap && gap->first_child) {
        ue->measurement_gap = NEW(arena, measurement_gap);
        SET_OR_CLEAR(ue->measurement_gap, pattern, rrc_own_text_number(gap));
        SET_OR_CLEAR(ue->measurement_gap, offset, gap->first_child->number);
    }
    if (cycle && cycle->first_child) {
        ue->drx = NEW(arena, drx);
        cycle = connection->drx_cycle ? connection->drx_cycle : cycle->first_child;
        SET_OR_CLEAR(ue->drx, cycle, rrc_number_in(cycle->name));
        SET_OR_CLEAR(ue->drx, offset, cycle->number);
        SET_OR_CLEAR(ue->drx, on_duration, on_duration_of(connection));
        SET(ue->drx, cqi_mask, connection->cells[0].fields[RRC_CQI_MASK] != NULL);
        add_short_cycle(connection, ue->drx);
    }
}

/* Leaves the field out if it is false. */
#define SET_IF_TRUE(message, field, condition) \
    ((message)->has_##field = (message)->field = (condition))

void rrc_add_to_site(const struct rrc_connection *connection, int rnti, Csi__V1__Site *site,
                     struct arena *arena)
{
    const struct rrc_serving_cell *config = &connection->cells[0];
    const struct rrc_node *pucch =
        config->fields[config->fields[RRC_PUCCH_13] ? RRC_PUCCH_13 : RRC_PUCCH];
    Csi__V1__Ue *ue = ADD(arena, site, ues, ue);
    struct rrc_extension extension = rrc_extension_of(connection->extension, arena);
    struct rrc_importer importer = {
        .connection = connection, .extension = &extension, .ue = ue, .arena = arena};

    enter_cell(&importer, 0, site->cells[0]);
    SET(ue, cell, importer.cell->id);
    SET(ue, rnti, rnti);
    SET_OR_CLEAR(ue, transmission_mode, importer.mode);
    if (config->max_layers)
        SET(ue, max_layers, config->max_layers);
    SET_OR_CLEAR(ue, sr_config_index, rrc_number(config->fields[RRC_SR], "sr-ConfigIndex"));
    SET_OR_CLEAR(ue, sr_resource, rrc_number(config->fields[RRC_SR], "sr-PUCCH-ResourceIndex"));
    SET_IF_TRUE(ue, simultaneous_ack_nack,
                rrc_number(config->fields[RRC_PERIODIC], "simultaneousAckNackAndCQI") == 1);
    SET_IF_TRUE(ue, simultaneous_ack_nack_format3, config->fields[RRC_ACK_FORMAT3] != NULL);
    SET_IF_TRUE(ue, pucch_format3, rrc_child(rrc_find(pucch, "pucch-Format"), "format3") != NULL);
    SET_IF_TRUE(ue, simultaneous_pucch_pusch, rrc_find(pucch, "simultaneousPUCCH-PUSCH") != NULL);
    add_gaps_and_drx(connection, ue, arena);
    rrc_extension_fill(ue, extension.ue, arena);
    ue->subframe_sets = rrc_import_subframe_sets(&importer);
    rrc_import_zero_power(&importer, &ue->n_zero_power, &ue->zero_power);
    rrc_import_processes(&importer);
    for (int index = 1; index < CSI_MAX_SERVING_CELLS; index++) {
        if (!connection->cells[index].present)
            continue;
        enter_cell(&importer, index, find_secondary_cell(site, index, arena));
        add_secondary_cell(&importer);
    }
    rrc_shorten_triggers(ue);
    rrc_add_capability(connection, ue);
}
