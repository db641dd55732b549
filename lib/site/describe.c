#include "site/describe.h"

#include "csi/report/kronecker.h"
#include "csi/rs/timing.h"
#include "site/latest_values.h"
#include "site/silence.h"

Csi__V1__CdmPair *site_describe_pair(enum csi_pair_table table, struct csi_pair pair,
                                     bool with_groups, struct arena *arena)
{
    Csi__V1__CdmPair *message = NEW(arena, cdm_pair);

    SET_OR_CLEAR(message, index, csi_pair_index(table, pair));
    SET(message, first_config, pair.first.config);
    SET(message, second_config, pair.second.config);
    if (with_groups) {
        message->first_group = (char *)csi_half_name(pair.first.half);
        message->second_group = (char *)csi_half_name(pair.second.half);
    }
    return message;
}

Csi__V1__Layout *site_describe_layout(const struct csi_rs_resource *resource, struct arena *arena)
{
    Csi__V1__Layout *layout = NEW(arena, layout);
    struct csi_pair_signal signal;
    struct csi_pairing pairing;
    struct csi_cycle cycle;
    struct csi_error why;

    SET_OR_CLEAR(layout, id, resource->id);
    layout->has_beyond_standard = layout->beyond_standard = csi_rs_is_beyond_standard(resource);
    if (csi_rs_cycle(resource->subframe_config, &cycle, &why)) {
        SET(layout, period, cycle.period);
        SET(layout, offset, cycle.offset);
    }
    if (resource->pattern.period)
        SET(layout, period, resource->pattern.period);
    for (int subframe = 0; subframe < resource->pattern.period; subframe++)
        if (csi_pattern_has(&resource->pattern, subframe))
            PUSH(arena, layout, subframes) = (uint32_t)subframe;
    if (resource->cdm != CSI_CDM8_PAIRED || !csi_rs_pairing(resource, &signal, &pairing, &why))
        return layout;
    SET(layout, pair_table, signal.table);
    for (int i = 0; i < signal.n_indices; i++)
        PUSH(arena, layout, pairs) = (uint32_t)signal.indices[i];
    for (int i = 0; i < pairing.n_groups; i++)
        PUSH(arena, layout, groups) =
            site_describe_pair(signal.table, pairing.groups[i], true, arena);
    return layout;
}

size_t site_describe_ports(const struct csi_port_map *map, Csi__V1__PortElement ***elements,
                           struct arena *arena)
{
    size_t count = 0;

    *elements = arena_alloc(arena, (size_t)(map->n_ports * map->group_size) * sizeof **elements);
    for (int port = 0; port < map->n_ports; port++) {
        const struct csi_cdm_group *group = &map->groups[map->ports[port].group];

        for (int i = 0; i < map->group_size; i++) {
            Csi__V1__PortElement *element = (*elements)[count++] = NEW(arena, port_element);
            SET(element, port, CSI_RS_FIRST_PORT + port);
            SET(element, subcarrier, group->res[i].k);
            SET(element, symbol, group->res[i].s);
            SET(element, weight, csi_walsh(map->ports[port].row, i));
            SET(element, group, map->ports[port].group);
            SET_OR_CLEAR(element, comb, map->every_prb > 1 ? group->comb : CSI_UNSET);
        }
    }
    return count;
}

#define SET_SPAN(state, span)                   \
    do {                                        \
        if ((span).first)                       \
            SET(state, from_tti, (span).first); \
        if ((span).last != UINT64_MAX)          \
            SET(state, last_tti, (span).last);  \
    } while (0)

Csi__V1__CellState *site_describe_bare_cell(const struct site_cell *cell, struct arena *arena)
{
    Csi__V1__CellState *state = NEW(arena, cell_state);

    state->cell = pb_unpack(TYPE(cell), cell->packed, arena);
    SET(state, revision, cell->revision);
    SET_SPAN(state, cell->span);
    return state;
}

Csi__V1__Layout *site_describe_cell_layout(const struct site_cell *cell, int index,
                                           bool with_elements, struct arena *arena)
{
    Csi__V1__Layout *layout = site_describe_layout(&cell->cell.csi_rs[index], arena);
    struct csi_port_map map;
    struct csi_error why;

    if (with_elements && csi_rs_map_ports(&cell->cell, &cell->cell.csi_rs[index], &map, &why))
        layout->n_elements = site_describe_ports(&map, &layout->elements, arena);
    return layout;
}

Csi__V1__CellState *site_describe_cell(const struct site_cell *cell, bool with_elements,
                                       struct arena *arena)
{
    Csi__V1__CellState *state = site_describe_bare_cell(cell, arena);

    for (int i = 0; i < cell->cell.n_csi_rs; i++)
        PUSH(arena, state, layouts) = site_describe_cell_layout(cell, i, with_elements, arena);
    return state;
}

/* Of periodic reports, such as "1-1"; NULL without them. */
static const char *mode_name(const struct csi_stream *stream)
{
    static const char *const names[2][2] = {{"1-0", "1-1"}, {"2-0", "2-1"}};

    return stream->timing.cqi.period ? names[stream->timing.parts > 0][stream->format.has_pmi]
                                     : NULL;
}

static void describe_latest(const struct csi_stream *stream, Csi__V1__ProcessState *state)
{
    struct csi_values values = site_latest_values(&stream->format, stream->feedback);
    uint64_t mark = csi_feedback_mark(stream->feedback);
    int pmi = values.pmi, pmi_2 = csi_pmi_split(&stream->format, &pmi);

    SET_OR_CLEAR(state, cri, values.cri);
    SET_OR_CLEAR(state, rank, values.rank);
    SET_OR_CLEAR(state, pti, values.pti);
    SET_OR_CLEAR(state, cqi, values.cqi);
    SET_OR_CLEAR(state, cqi1, values.cqi1);
    SET_OR_CLEAR(state, pmi, pmi);
    SET_OR_CLEAR(state, pmi_2, pmi_2);
    SET_OR_CLEAR(state, i1, values.i1);
    SET_OR_CLEAR(state, i1_2, values.i1_2);
    if (mark)
        SET(state, latest_tti, mark - 1);
}

#define SET_CYCLE(state, kind, cycle)                          \
    do {                                                       \
        if ((cycle).period) {                                  \
            SET(state, kind##_period, (cycle).period);         \
            SET(state, kind##_offset, csi_cycle_first(cycle)); \
        }                                                      \
    } while (0)

static Csi__V1__ProcessState *describe_process(const struct csi_plan *plan,
                                               const struct csi_stream *stream, bool with_latest,
                                               struct arena *arena)
{
    Csi__V1__ProcessState *process = NEW(arena, process_state);
    const struct csi_pucch_place *cri_place = csi_stream_cri_place(plan, stream);

    SET(process, serving_cell, stream->serving_cell);
    SET(process, process, stream->process);
    SET(process, subframe_set, stream->set);
    process->mode = (char *)mode_name(stream);
    SET_OR_CLEAR(process, pucch_resource, process->mode ? stream->pucch.resource : CSI_UNSET);
    SET_OR_CLEAR(process, cri_pucch_resource, cri_place ? cri_place->resource : CSI_UNSET);
    SET_CYCLE(process, cqi, stream->timing.cqi);
    SET_CYCLE(process, ri, stream->timing.ri);
    SET_CYCLE(process, cri, stream->timing.cri);
    if (with_latest)
        describe_latest(stream, process);
    return process;
}

static void describe_pending(const struct site_ue *pending, Csi__V1__UeState *state,
                             struct arena *arena)
{
    state->pending_ue = pb_unpack(TYPE(ue), site_ue_packed(pending), arena);
    if (pending->plan.span.first)
        SET(state, pending_from_tti, pending->plan.span.first);
    array_for_each (const struct csi_stream, s, pending->plan.streams, pending->plan.n_streams)
        PUSH(arena, state, pending_processes) = describe_process(&pending->plan, s, false, arena);
}

Csi__V1__UeState *site_describe_ue(const struct site_ue *ue, bool with_latest, struct arena *arena)
{
    Csi__V1__UeState *state = NEW(arena, ue_state);
    const struct site_ue *pending = site_ue_open_change(ue);

    state->ue = pb_unpack(TYPE(ue), site_ue_packed(ue), arena);
    SET(state, attachment, ue->attachment);
    SET(state, revision, ue->revision);
    state->owner = ue->owner ? (char *)ue->owner->name : NULL;
    SET_SPAN(state, ue->plan.span);
    state->has_pending = state->pending = ue->pending;
    array_for_each (const struct csi_stream, s, ue->plan.streams, ue->plan.n_streams)
        PUSH(arena, state, processes) = describe_process(&ue->plan, s, with_latest, arena);
    if (pending && pending != ue && pending->attachment == ue->attachment)
        describe_pending(pending, state, arena);
    return state;
}

/* The wall clock less the steady one. It follows only steps of the wall clock, and not the jitter
 * of reading two clocks, so that two answers give one report the same time. */
static int64_t wall_clock_offset(void)
{
    static _Thread_local int64_t offset;
    int64_t measured = clock_wall() - clock_steady();

    if (measured > offset + SECOND || measured < offset - SECOND)
        offset = measured;
    return offset;
}

void site_describe_silence(const struct site_ue *latest, Csi__V1__UeState *state)
{
    if (state->attachment != latest->attachment)
        return;
    if (site_ue_is_silent(latest, clock_steady()))
        SET(state, silent, true);
    if (latest->was_heard)
        SET(state, heard_time, latest->quiet_since + wall_clock_offset());
}
