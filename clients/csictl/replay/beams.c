/* Gives the CSI-RS resources of a capture ids that hold for a whole cell.
 *
 * RRC numbers resources for each UE, and each configuration is compiled in a site of its own. So
 * two UEs' resources are the same beam if their settings are equal, whatever their numbers. */
#include <string.h>

#include "csictl/replay/replay.h"

/* The resources that a cell has shown, each packed without its id. Entry n has the id n + 1. */
struct seen_resources {
    struct bytes packed[CSI_RS_MAX_ID];
    int count;
    bool has_overflowed;
};

static struct seen_resources *seen_in(struct replay *replay, uint32_t cell)
{
    struct seen_resources *seen = map_get(&replay->resources, cell);

    if (!seen) {
        seen = arena_alloc(&replay->run->arena, sizeof *seen);
        map_put(&replay->resources, cell, seen);
    }
    return seen;
}

/* Returns CSI_UNSET if the resource is new, and the cell has no id left. */
static int id_in_capture(struct replay *replay, uint32_t cell, Csi__V1__CsiRs resource)
{
    struct seen_resources *seen = seen_in(replay, cell);

    resource.has_id = false;

    struct bytes packed = pb_pack(&resource, &replay->scratch);
    for (int i = 0; i < seen->count; i++)
        if (seen->packed[i].size == packed.size &&
            !memcmp(seen->packed[i].data, packed.data, packed.size))
            return i + 1;
    if (seen->count < CSI_RS_MAX_ID) {
        seen->packed[seen->count] = pb_pack(&resource, &replay->run->arena);
        return ++seen->count;
    }
    if (!seen->has_overflowed)
        run_note("note: cell %u has more than %d different CSI-RS resources. The reports of a "
                 "process with any further one get no csi_rs.",
                 cell, CSI_RS_MAX_ID);
    seen->has_overflowed = true;
    return CSI_UNSET;
}

/* A site made from RRC numbers a cell's resources from 1, in their order. */
static void renumber(struct replay *replay, const Csi__V1__Cell *cell, struct site_beams *beams)
{
    for (int cri = 0; cri < beams->count; cri++) {
        int id = id_in_capture(replay, cell->id, *cell->csi_rs[beams->csi_rs[cri] - 1]);

        if (id == CSI_UNSET)
            beams->count = 0;
        else
            beams->csi_rs[cri] = (uint8_t)id;
    }
}

static void tell_of_cell(struct replay *replay, Csi__V1__Cell cell)
{
    const struct seen_resources *seen = seen_in(replay, cell.id);

    cell.csi_rs = NULL;
    cell.n_csi_rs = 0;
    for (int i = 0; i < seen->count; i++) {
        Csi__V1__CsiRs *resource = must(pb_unpack(TYPE(csi_rs), seen->packed[i], &replay->scratch));

        SET(resource, id, i + 1);
        PUSH(&replay->scratch, &cell, csi_rs) = resource;
    }
    replay->listener.on_cell(replay->listener.context, &cell);
}

void replay_number_beams(struct replay *replay, const Csi__V1__Site *site, struct site_ue *compiled)
{
    struct site_beams *beams = (struct site_beams *)site_ue_beams(compiled);

    for (int i = 0; i < compiled->plan.n_streams; i++)
        for (size_t j = 0; j < site->n_cells; j++)
            if (site->cells[j]->id == (uint32_t)compiled->plan.streams[i].serving_cell)
                renumber(replay, site->cells[j], &beams[i]);
    for (size_t i = 0; replay->listener.on_cell && i < site->n_cells; i++)
        tell_of_cell(replay, *site->cells[i]);
}
