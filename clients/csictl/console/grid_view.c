/* A cell's resource grid, with the CDM group and the ports of each CSI-RS element. */
#include "csi/rs/timing.h"
#include "csictl/console/views.h"
#include "site/answers/grid.h"

enum { MAX_PICTURES = 24, FIRST_PORT = 15 };

struct drawing {
    struct question *question;
    const struct site_cell *cell;
    Csictl__GridView *view;
};

static const struct site_cell *give_cell(const void *cell, int id, struct csi_error *why)
{
    (void)id;
    (void)why;
    return cell;
}

static void add_group(Csictl__Subframe *picture, int id, const struct csi_port_map *map, int group,
                      struct arena *arena)
{
    array_for_each (const struct csi_re, re, map->groups[group].res, map->group_size) {
        Csictl__CsiRsElement *element = NEW_OWN(arena, csi_rs_element);

        SET(element, index, CSI_SUBCARRIERS * re->s + re->k);
        SET(element, csi_rs, id);
        SET(element, group, group);
        for (int port = 0; port < map->n_ports; port++)
            if (map->ports[port].group == group)
                PUSH(arena, element, ports) = (uint32_t)(FIRST_PORT + port);
        PUSH(arena, picture, elements) = element;
    }
}

static void add_elements(Csictl__Subframe *picture, const struct csi_cell *cell, int t, int prb,
                         struct arena *arena)
{
    struct csi_port_map map;

    array_for_each (const struct csi_rs_resource, resource, cell->csi_rs, cell->n_csi_rs) {
        if (csi_rs_occasion(cell, resource, t, &map) != CSI_RS_SENT ||
            !csi_band_has(map.band, cell->bandwidth_prb, prb))
            continue;
        for (int group = 0; group < map.n_groups; group++)
            if (map.groups[group].comb == prb % map.every_prb)
                add_group(picture, resource->id, &map, group, arena);
    }
}

/* As `csictl grid --tti t --prb prb` has them, for a UE that knows all of the cell's CSI-RS. */
static bool add_owners(const struct drawing *drawing, Csictl__Subframe *picture, int t, int prb)
{
    struct arena *arena = ARENA(drawing->question);
    Csi__V1__GetGridRequest *request = NEW(arena, get_grid_request);
    Csi__V1__GetGridResponse *response = NEW(arena, get_grid_response);
    Csi__V1__Allocation *allocation = ADD(arena, request, allocations, allocation);
    struct api_call call = {request, response, .arena = arena};

    SET(request, cell, drawing->question->asked.cell);
    SET(request, tti, t);
    SET(request, detail, true);
    SET(allocation, lowest_prb, prb);
    SET(allocation, prb_count, 1);
    if (!grid_answer(&call, &(struct site_reader){give_cell, .context = drawing->cell})) {
        question_note(drawing->question,
                      TEXT(drawing->question, "subframe %d is not drawn: %s", t, call.why.text));
        return false;
    }
    picture->owners = response->grids[0]->prbs[0]->owners;
    picture->n_owners = response->grids[0]->prbs[0]->n_owners;
    return true;
}

static bool have_equal_elements(Csictl__Subframe a, Csictl__Subframe b, struct arena *arena)
{
    a.label = b.label = NULL;
    a.n_owners = b.n_owners = 0;

    struct bytes first = pb_pack(&a, arena), second = pb_pack(&b, arena);
    return first.size == second.size && !memcmp(first.data, second.data, first.size);
}

/* Adds the picture if it has CSI-RS that no earlier one shows, or if it is `needed`. Returns false
 * if there is no room for it. */
static bool add_picture(const struct drawing *drawing, int t, int prb, bool needed)
{
    struct arena *arena = ARENA(drawing->question);
    Csictl__GridView *view = drawing->view;
    Csictl__Subframe *picture = NEW_OWN(arena, subframe);

    add_elements(picture, &drawing->cell->cell, t, prb, arena);
    if (!picture->n_elements && !needed)
        return true;
    for (size_t i = 0; i < view->n_subframes; i++)
        if (have_equal_elements(*view->subframes[i], *picture, arena))
            return true;
    if (view->n_subframes == MAX_PICTURES)
        return false;
    picture->label = arena_format(arena, "SFN %d, subframe %d, PRB %d", t / CSI_SUBFRAMES,
                                  t % CSI_SUBFRAMES, prb);
    if (add_owners(drawing, picture, t, prb))
        PUSH(arena, view, subframes) = picture;
    return true;
}

/* The first three PRBs show every comb of a resource below full density. */
static bool add_pictures(const struct drawing *drawing)
{
    for (int t = 0; t < CSI_RS_REPEATS_AFTER; t++)
        for (int prb = 0; prb < 3; prb++)
            if (!add_picture(drawing, t, prb, false))
                return false;
    return drawing->view->n_subframes || add_picture(drawing, 0, 0, true);
}

void *answer_grid(struct question *question)
{
    const Csi__V1__CellState *state = question_cell(question);
    struct csi_error why;
    struct site_cell *cell = state ? site_cell_new(state->cell, NULL, &why) : NULL;
    struct drawing drawing = {question, cell, NEW_OWN(ARENA(question), grid_view)};

    if (!state)
        question_note(question, "the cell's configuration is not known, so there is no grid.");
    else if (!cell)
        question_note(question, TEXT(question, "there is no grid: %s: %s", why.field, why.text));
    else if (!add_pictures(&drawing))
        question_note(question, TEXT(question,
                                     "only the first %d layouts are here. `csictl grid` "
                                     "draws any subframe.",
                                     MAX_PICTURES));
    site_cell_free(cell);
    TAKE_NOTES(drawing.view, question);
    return drawing.view;
}
