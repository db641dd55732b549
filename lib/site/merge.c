#include "site/merge.h"

#include <stdlib.h>

#include "api/compare.h"
#include "pb/field.h"
#include "site/describe.h"

static void forget_zero_power(Csi__V1__ZeroPower *present, const Csi__V1__ZeroPower *given)
{
    if (given->has_bitmap)
        present->n_configs = 0;
    if (given->n_configs)
        present->has_bitmap = false;
}

/* An uneven pattern and subframe_config replace each other. */
#define FORGET_TIMING(present, given)                                  \
    forget_timing(&(present)->has_subframe_config, (present)->pattern, \
                  (given)->has_subframe_config, (given)->pattern)

static void forget_timing(protobuf_c_boolean *has_config, Csi__V1__Pattern *pattern,
                          bool gives_config, const Csi__V1__Pattern *given_pattern)
{
    if (given_pattern && given_pattern->has_period)
        *has_config = false;
    if (gives_config && pattern) {
        pattern->has_period = false;
        pattern->n_subframes = 0;
    }
}

/* Whether `given` sets a field to a value that `present` does not have. */
#define CHANGES(present, given, field) \
    ((given)->has_##field && !((present)->has_##field && (present)->field == (given)->field))

void site_forget_chosen_indices(Csi__V1__Periodic *periodic)
{
    periodic->has_cqi_pmi_config_index = periodic->has_pucch_resource = false;
    periodic->has_ri_config_index = false;
    periodic->has_cri_config_index = periodic->has_cri_pucch_resource = false;
    if (periodic->second_set)
        csi__v1__indices__init(periodic->second_set);
}

static void forget_indices(Csi__V1__Periodic *present, const Csi__V1__Periodic *given)
{
    if (CHANGES(present, given, period))
        site_forget_chosen_indices(present);
    if (CHANGES(present, given, ri_multiple))
        present->has_ri_config_index = false;
    if (CHANGES(present, given, cri_multiple))
        present->has_cri_config_index = false;
    if (CHANGES(present, given, cri_on_format1))
        present->has_cri_pucch_resource = false;
    if (CHANGES(present, given, cqi_pmi_config_index))
        present->has_period = false;
    if (CHANGES(present, given, ri_config_index))
        present->has_ri_multiple = false;
    if (CHANGES(present, given, cri_config_index))
        present->has_cri_multiple = false;
}

static void forget_sr(Csi__V1__Ue *present, const Csi__V1__Ue *given)
{
    if (CHANGES(present, given, sr_period))
        present->has_sr_config_index = present->has_sr_resource = false;
    if (CHANGES(present, given, sr_config_index))
        present->has_sr_period = false;
}

static void forget_gap(Csi__V1__MeasurementGap *present, const Csi__V1__MeasurementGap *given)
{
    if (CHANGES(present, given, offset))
        present->has_choose_offset = present->choose_offset = false;
    if (given->choose_offset && !present->choose_offset)
        present->has_offset = false;
    if (present->choose_offset && CHANGES(present, given, pattern))
        present->has_offset = false;
}

static void forget_dmrs(Csi__V1__Cell *present, const Csi__V1__Cell *given)
{
    if (given->dmrs_order) {
        present->has_dmrs_pattern = false;
        present->dmrs_pattern = CSI__V1__DMRS_PATTERN__DMRS_PATTERN_STANDARD;
    }
    if (given->dmrs_pattern)
        present->dmrs_order = NULL;
}

/* Some settings can be given in two ways, such as a period or the indices chosen for it. This
 * clears the way that would contradict the given one. */
static void forget_replaced(void *present, const void *given)
{
    const ProtobufCMessageDescriptor *type = pb_type_of(present);

    if (type == TYPE(cell)) {
        forget_dmrs(present, given);
    } else if (type == TYPE(csi_rs)) {
        FORGET_TIMING((Csi__V1__CsiRs *)present, (const Csi__V1__CsiRs *)given);
    } else if (type == TYPE(zero_power)) {
        FORGET_TIMING((Csi__V1__ZeroPower *)present, (const Csi__V1__ZeroPower *)given);
        forget_zero_power(present, given);
    } else if (type == TYPE(ue)) {
        forget_sr(present, given);
    } else if (type == TYPE(measurement_gap)) {
        forget_gap(present, given);
    } else if (type == TYPE(periodic)) {
        forget_indices(present, given);
    }
}

static void *message_in(const void *message, const pb_field *field, size_t index)
{
    return *(void *const *)pb_field_value(message, field, index);
}

static void copy_values(void *present, const void *given, const pb_field *field,
                        struct arena *arena)
{
    size_t size = sizeof(uint32_t); /* also of a bool or an enum */

    if (field->type == PROTOBUF_C_TYPE_DOUBLE)
        size = sizeof(double);
    else if (field->type == PROTOBUF_C_TYPE_STRING || pb_field_nests(field))
        size = sizeof(void *);
    pb_field_clear(present, field);
    for (size_t i = 0; i < pb_field_count(given, field); i++)
        memcpy(pb_field_add(present, field, arena), pb_field_value(given, field, i), size);
}

static void merge_message(void *present, const void *given, struct arena *arena);

/* An item that is given twice is appended the second time, so that the checks see it twice. */
static void merge_list(void *present, const void *given, const pb_field *field, struct arena *arena)
{
    struct map unmatched = {0};

    for (size_t i = 0; i < pb_field_count(present, field); i++)
        map_put(&unmatched, api_item_key(message_in(present, field, i)),
                message_in(present, field, i));
    for (size_t i = 0; i < pb_field_count(given, field); i++) {
        void *item = message_in(given, field, i);
        void *match = map_put(&unmatched, api_item_key(item), NULL);

        if (match)
            merge_message(match, item, arena);
        else
            *(void **)pb_field_add(present, field, arena) = item;
    }
    map_free(&unmatched);
}

static void merge_message(void *present, const void *given, struct arena *arena)
{
    const ProtobufCMessageDescriptor *type = pb_type_of(present);

    forget_replaced(present, given);
    array_for_each (const pb_field, field, type->fields, type->n_fields) {
        if (!pb_field_count(given, field))
            continue;
        if (!pb_field_nests(field) || !pb_field_count(present, field))
            copy_values(present, given, field, arena);
        else if (pb_field_repeats(field))
            merge_list(present, given, field, arena);
        else
            merge_message(message_in(present, field, 0), message_in(given, field, 0), arena);
    }
}

static Csi__V1__Cell *merge_cell(const struct site_registry *registry, Csi__V1__Cell *given,
                                 struct arena *arena)
{
    const struct site_entry *entry = given->has_id ? map_get(&registry->cells, given->id) : NULL;

    if (!entry)
        return given;

    Csi__V1__Cell *cell = pb_unpack(TYPE(cell), entry->cell->packed, arena);
    merge_message(cell, given, arena);
    return cell;
}

void site_derive_multiples(Csi__V1__Periodic *periodic, const Csi__V1__ProcessState *timing)
{
    int ri_multiple = 0;

    if (periodic->cri_scheme == CSI__V1__CRI_SCHEME__CRI_SCHEME_SINGLE_REPORT)
        return; /* its RI has no index */
    if (periodic->has_ri_config_index)
        ri_multiple = 1 << (periodic->ri_config_index / (uint32_t)csi_ri_table.width);
    SET(periodic, ri_multiple, ri_multiple);
    if (timing->ri_period && periodic->cri_scheme <= CSI__V1__CRI_SCHEME__CRI_SCHEME_OFFSET_FROM_RI)
        SET(periodic, cri_multiple, timing->cri_period / timing->ri_period);
}

static void derive_multiples(Csi__V1__Process *process, const Csi__V1__UeState *state, int cell)
{
    for (size_t i = 0; i < state->n_processes; i++) {
        const Csi__V1__ProcessState *timing = state->processes[i];

        if ((int)timing->serving_cell == cell && timing->process == process->id &&
            timing->subframe_set == 1)
            site_derive_multiples(process->periodic, timing);
    }
}

/* Gives process `index` of `given` the key of the present process that it means, if there is one:
 * its id defaults to its position, and its serving cell to the primary cell. */
static void match_process(Csi__V1__Ue *given, size_t index, const Csi__V1__UeState *state)
{
    Csi__V1__Process *process = given->processes[index];
    int primary = (int)given->cell, cell = GET_OR(process, serving_cell, primary), position = 1;

    for (size_t i = 0; i < index; i++)
        position += GET_OR(given->processes[i], serving_cell, primary) == cell;
    SET(process, id, GET_OR(process, id, position));
    for (size_t i = 0; i < state->ue->n_processes; i++) {
        Csi__V1__Process *present = state->ue->processes[i];

        if (present->id != process->id || GET_OR(present, serving_cell, primary) != cell)
            continue;
        SET_OR_CLEAR(process, serving_cell, GET(present, serving_cell));
        if (process->periodic && process->periodic->has_period && present->periodic &&
            !present->periodic->has_period)
            derive_multiples(present, state, cell);
    }
}

static Csi__V1__Ue *merge_ue(const struct site_registry *registry, Csi__V1__Ue *given,
                             struct arena *arena)
{
    const struct site_entry *entry = map_get(&registry->cells, given->cell);
    const struct site_ue *present = entry ? map_get(&entry->ues, given->rnti) : NULL;

    if (!given->has_cell || !site_ue_is_attached(present) || given->n_processes > CSI_MAX_PROCESSES)
        return given;

    Csi__V1__UeState *state = site_describe_ue(present, false, arena);
    for (size_t i = 0; i < given->n_processes; i++)
        match_process(given, i, state);
    merge_message(state->ue, given, arena);
    return state->ue;
}

Csi__V1__Site *site_merge(const struct site_registry *registry, const Csi__V1__Site *given,
                          struct arena *arena)
{
    Csi__V1__Site *merged = NEW(arena, site);

    for (size_t i = 0; i < given->n_cells; i++)
        PUSH(arena, merged, cells) = merge_cell(registry, given->cells[i], arena);
    for (size_t i = 0; i < given->n_ues; i++)
        PUSH(arena, merged, ues) = merge_ue(registry, given->ues[i], arena);
    merged->scheduler_ues = given->scheduler_ues;
    merged->n_scheduler_ues = given->n_scheduler_ues;
    return merged;
}

/* Returns the index in the given list of the item that became `item`; or the length of the list. */
static size_t find_given(const void *given, const pb_field *field, const void *item)
{
    size_t count = pb_field_count(given, field), found = count;

    for (size_t i = 0; i < count; i++) {
        if (message_in(given, field, i) == item)
            return i;
        if (found == count && api_item_key(message_in(given, field, i)) == api_item_key(item))
            found = i;
    }
    return found;
}

static void translate_path(struct buffer *out, const void *merged, const void *given,
                           const char *path)
{
    const ProtobufCMessageDescriptor *type = pb_type_of(merged);
    size_t length = strcspn(path, ".[");
    const pb_field *list = NULL;
    char *rest = NULL;

    array_for_each (const pb_field, field, type->fields, type->n_fields)
        if (pb_field_nests(field) && !strncmp(field->name, path, length) && !field->name[length])
            list = field;

    size_t index = list && path[length] == '[' ? strtoul(path + length + 1, &rest, 10) : SIZE_MAX;
    if (!rest || *rest != ']' || index >= pb_field_count(merged, list)) {
        buffer_print(out, "%s", path);
        return;
    }

    const void *item = message_in(merged, list, index);
    if (type != TYPE(site)) /* whose entries keep their places */
        index = find_given(given, list, item);
    buffer_print(out, "%s", list->name);
    if (index == pb_field_count(given, list)) {
        api_print_item_key(out, item);
        buffer_print(out, "%s", rest + 1);
    } else if (rest[1] == '.') {
        buffer_print(out, "[%zu].", index);
        translate_path(out, item, message_in(given, list, index), rest + 2);
    } else {
        buffer_print(out, "[%zu%s", index, rest);
    }
}

char *site_merge_path(const Csi__V1__Site *merged, const Csi__V1__Site *given, const char *path,
                      struct arena *arena)
{
    struct buffer text = {0};

    translate_path(&text, merged, given, path);

    char *translated = arena_text(arena, buffer_text(&text));
    buffer_free(&text);
    return translated;
}
