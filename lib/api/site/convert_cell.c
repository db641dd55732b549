#include <string.h>

#include "api/site/convert.h"
#include "csi/rs/check.h"

enum { MAX_NAME = 200 };

void api_cell_complete(Csi__V1__Cell *message)
{
    struct csi_cell usual = csi_cell_default();

    SET(message, pci, GET_OR(message, pci, (int)message->id % (CSI_MAX_PCI + 1)));
    SET(message, bandwidth_prb, GET_OR(message, bandwidth_prb, usual.bandwidth_prb));
    SET(message, crs_ports, GET_OR(message, crs_ports, usual.crs_ports));
    if (message->has_tdd_config && !message->has_special_subframe)
        SET(message, special_subframe, csi_default_special_subframe((enum csi_cp)message->cp));
}

bool api_cell_read_carrier(const Csi__V1__Cell *given, struct csi_cell *cell, struct csi_error *why)
{
    Csi__V1__Cell completed = *given, *message = &completed;

    api_cell_complete(message);
    *cell = csi_cell_default();
    cell->id = (int)message->id;
    cell->pci = GET(message, pci);
    cell->bandwidth_prb = GET(message, bandwidth_prb);
    cell->crs_ports = GET(message, crs_ports);
    cell->cp = (enum csi_cp)message->cp;
    cell->tdd_config = GET(message, tdd_config);
    cell->special_subframe = GET(message, special_subframe);
    cell->paging = (enum csi_paging)message->paging;
    cell->pucch = (struct csi_pucch){GET(message, pucch_cqi_prbs), (int)message->pucch_mixed_shifts,
                                     GET_OR(message, pucch_shift_step, 1)};
    if (message->name && strlen(message->name) > MAX_NAME)
        return csi_refuse(why, "name", "takes %zu bytes. Keep it to %d.", strlen(message->name),
                          MAX_NAME);
    return api_list_mask(LIST(message, mbsfn_subframes), 0, CSI_SUBFRAMES - 1,
                         &cell->mbsfn_subframes, why) &&
           api_list_mask(LIST(message, pmch_subframes), 0, CSI_SUBFRAMES - 1, &cell->pmch_subframes,
                         why) &&
           csi_cell_check(cell, why);
}

bool api_resource_read(const Csi__V1__CsiRs *message, struct csi_rs_resource *resource,
                       struct csi_error *why)
{
    *resource = (struct csi_rs_resource){
        .id = GET(message, id),
        .ports = GET(message, ports),
        .cdm = (enum csi_cdm)message->cdm,
        .subframe_config = GET(message, subframe_config),
        .density = (enum csi_density)message->density,
        .scrambling_id = GET(message, scrambling_id),
        .pair_table = (enum csi_pair_table)message->pair_table,
        .own_pairs = message->own_pairs,
    };
    return api_list_copy(LIST(message, configs), resource->configs, CSI_RS_MAX_COMPONENTS,
                         &resource->n_configs, why) &&
           api_list_copy(LIST(message, combs), resource->combs, CSI_RS_MAX_COMPONENTS,
                         &resource->n_combs, why) &&
           api_list_copy(LIST(message, pairs), resource->pairs, CSI_PAIRING_MAX_GROUPS,
                         &resource->n_pairs, why);
}

bool api_cell_read(const Csi__V1__Cell *message, struct csi_cell *cell, struct arena *arena,
                   struct csi_warnings *warnings, struct csi_error *why)
{
    struct csi_rs_resource *resources = arena_alloc(arena, message->n_csi_rs * sizeof *resources);

    if (!NEED(message, id, why) || !api_cell_read_carrier(message, cell, why))
        return false;
    for (size_t i = 0; i < message->n_csi_rs; i++)
        if (!api_resource_read(message->csi_rs[i], &resources[i], why))
            return csi_within(why, "csi_rs[%zu]", i);
    cell->csi_rs = resources;
    cell->n_csi_rs = (int)message->n_csi_rs;
    return csi_rs_check_all(cell, warnings, why);
}
