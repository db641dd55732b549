#include "csictl/logs/ue_directory.h"

/* For a file of more cells than this, one listing of all UEs takes fewer calls. */
enum { MAX_SINGLE_CELLS = 64 };

static uint64_t key_of(int cell, int rnti)
{
    return (uint64_t)(uint32_t)cell << 32 | (uint32_t)rnti;
}

static struct stream_id stream_of(const struct known_ue *ue, const Csi__V1__ProcessState *state)
{
    return (struct stream_id){GET_OR(state, serving_cell, ue->cell), GET_OR(state, process, 1),
                              GET_OR(state, subframe_set, 1)};
}

static void add_streams(struct known_ue *ue, Csi__V1__ProcessState *const *processes, size_t count,
                        struct arena *arena)
{
    for (size_t i = 0; i < count; i++) {
        struct stream_id id = stream_of(ue, processes[i]);
        bool is_new = true;

        for (size_t j = 0; j < ue->n_streams; j++)
            is_new &= memcmp(&id, &ue->streams[j], sizeof id) != 0;
        if (is_new)
            PUSH(arena, ue, streams) = id;
    }
}

/* Returns the id of the stream's RI-reference process, or CSI_UNSET. */
static int find_ri_reference(const Csi__V1__Ue *config, struct stream_id stream)
{
    for (size_t i = 0; i < config->n_processes; i++) {
        const Csi__V1__Process *process = config->processes[i];

        if (GET(process, id) == stream.process &&
            GET_OR(process, serving_cell, (int)config->cell) == stream.serving_cell)
            return GET(process, ri_reference);
    }
    return CSI_UNSET;
}

static void add_heirs(struct known_ue *ue, const Csi__V1__UeState *state, struct arena *arena)
{
    for (size_t i = 0; i < state->n_processes; i++) {
        const Csi__V1__ProcessState *timing = state->processes[i];
        struct stream_id stream = stream_of(ue, timing);
        int reference = find_ri_reference(state->ue, stream);

        if (reference != CSI_UNSET && timing->ri_period)
            PUSH(arena, ue, heirs) = (struct known_heir){stream, reference, (int)timing->ri_period,
                                                         (int)timing->ri_offset};
    }
}

static void add_scells(struct known_ue *ue, const Csi__V1__Ue *config, struct arena *arena)
{
    for (size_t i = 0; config && i < config->n_secondary_cells; i++) {
        const Csi__V1__SecondaryCell *scell = config->secondary_cells[i];

        PUSH(arena, ue, scells) =
            (struct known_scell){GET_OR(scell, index, (int)i + 1), (int)scell->cell};
    }
}

static void add_ue(struct ue_directory *directory, const Csi__V1__UeState *state)
{
    struct arena *arena = &directory->run->arena;
    struct known_ue *ue = arena_alloc(arena, sizeof *ue);

    *ue = (struct known_ue){.cell = (int)state->ue->cell,
                            .rnti = (int)state->ue->rnti,
                            .attachment = state->attachment,
                            .from_tti = state->from_tti};
    add_streams(ue, state->processes, state->n_processes, arena);
    add_streams(ue, state->pending_processes, state->n_pending_processes, arena);
    add_heirs(ue, state, arena);
    add_scells(ue, state->ue, arena);
    add_scells(ue, state->pending_ue, arena);
    map_put(&directory->ues, key_of(ue->cell, ue->rnti), ue);
}

/* Fetches the UEs of a cell, or with CSI_UNSET of all cells. A cell that does not exist, or is not
 * the caller's, has none; the daemon says so when it gets that cell's reports. */
static void fetch(struct ue_directory *directory, int cell)
{
    Csi__V1__ListUesRequest request = CSI__V1__LIST_UES_REQUEST__INIT;
    struct run *run = directory->run;

    if (directory->has_all || run->status || !run_client(run))
        return;
    directory->has_all = cell == CSI_UNSET;
    SET_OR_CLEAR(&request, cell, cell);
    while (csid_call(run->client, &request, run_timeout(run), &run->reply)) {
        const Csi__V1__ListUesResponse *page = run->reply.message;

        for (size_t i = 0; i < page->n_ues; i++)
            add_ue(directory, page->ues[i]);
        if (!page->has_cursor)
            return;
        SET(&request, cursor, page->cursor);
    }
    if (run->reply.status.code != RPC_NOT_FOUND && run->reply.status.code != RPC_PERMISSION_DENIED)
        run_fail_call(run, &run->reply.status);
}

static void fetch_once(struct ue_directory *directory, int cell)
{
    if (directory->has_all || map_put(&directory->cells, (uint64_t)cell, directory))
        return;
    fetch(directory, directory->cells.count > MAX_SINGLE_CELLS ? CSI_UNSET : cell);
}

const struct known_ue *ue_directory_find(struct ue_directory *directory, int cell, int rnti)
{
    const struct known_ue *ue = map_get(&directory->ues, key_of(cell, rnti));

    if (ue)
        return ue;
    fetch_once(directory, cell);
    return map_get(&directory->ues, key_of(cell, rnti));
}

/* Returns CSI_UNSET if the daemon has no cell or several, or if the run has failed. */
static int find_only_cell(struct run *run)
{
    const Csi__V1__ListCellsResponse *page = run_call(run, NEW(&run->arena, list_cells_request));

    return page && page->n_cells == 1 ? (int)page->cells[0]->cell->id : CSI_UNSET;
}

/* `answer` has what the report tells, and gets the rest. */
static bool find_only_ue(struct ue_directory *directory, struct known_ue *answer)
{
    const struct known_ue *found = NULL;
    size_t count = 0;

    if (answer->cell == CSI_UNSET)
        fetch(directory, CSI_UNSET);
    else
        fetch_once(directory, answer->cell);
    if (directory->run->status)
        return false;
    map_for_each (const struct known_ue, ue, &directory->ues)
        if ((answer->cell == CSI_UNSET || answer->cell == ue->cell) &&
            (answer->rnti == CSI_UNSET || answer->rnti == ue->rnti)) {
            found = ue;
            count++;
        }
    if (count == 1) {
        *answer = *found;
        return true;
    }
    if (answer->rnti == CSI_UNSET)
        return run_fail(directory->run, EXIT_REFUSED,
                        "the log names no RNTI, and there are %zu UEs that it could be of. Give "
                        "--rnti.",
                        count);
    return run_fail(directory->run, EXIT_REFUSED,
                    "the log names no cell, and %zu cells have a UE %#x. Give --cell.", count,
                    (unsigned)answer->rnti);
}

bool ue_directory_identify(struct ue_directory *directory, int *cell, int *rnti)
{
    if (*cell != CSI_UNSET && *rnti != CSI_UNSET)
        return true;

    struct known_ue *answer = map_get(&directory->answers, key_of(*cell, *rnti));
    if (!answer) {
        answer = arena_alloc(&directory->run->arena, sizeof *answer);
        answer->cell = *cell == CSI_UNSET ? find_only_cell(directory->run) : *cell;
        answer->rnti = *rnti;
        if ((answer->cell == CSI_UNSET || *rnti == CSI_UNSET) && !find_only_ue(directory, answer))
            return false;
        map_put(&directory->answers, key_of(*cell, *rnti), answer);
    }
    *cell = answer->cell;
    *rnti = answer->rnti;
    return true;
}

void ue_directory_free(struct ue_directory *directory)
{
    map_free(&directory->ues);
    map_free(&directory->cells);
    map_free(&directory->answers);
}

int known_ue_serving_cell(const struct known_ue *ue, int index)
{
    for (size_t i = 0; i < ue->n_scells; i++)
        if (ue->scells[i].index == index)
            return ue->scells[i].cell;
    return index ? CSI_UNSET : ue->cell;
}
