#include "api/site/registry.h"

#include <string.h>

void api_registry_free(struct api_registry *registry)
{
    map_for_each (struct api_entry, entry, &registry->cells) {
        map_for_each (struct api_ue, ue, &entry->ues)
            api_ue_free(ue);
        api_cell_free(entry->cell);
        api_entry_free(entry);
    }
    map_free(&registry->cells);
    for (struct api_owner *owner = registry->owners, *next; owner; owner = next) {
        next = owner->next;
        free(owner);
    }
    *registry = (struct api_registry){0};
}

struct api_entry *api_registry_entry(const struct api_registry *registry, int id,
                                     struct csi_error *why)
{
    struct api_entry *entry = map_get(&registry->cells, (uint64_t)id);

    if (!entry)
        csi_fail(why, CSI_NOT_FOUND, "cell", "there is no cell %d.", id);
    return entry;
}

static const struct csi_cell *find_cell(const void *registry, int id, struct csi_error *why)
{
    const struct api_entry *entry = api_registry_entry(registry, id, why);

    return entry ? &entry->cell->cell : NULL;
}

struct api_cell_finder api_registry_finder(const struct api_registry *registry)
{
    return (struct api_cell_finder){find_cell, registry};
}

const struct api_owner *api_registry_owner(struct api_registry *registry, const char *name,
                                           enum api_role role)
{
    struct api_owner *owner = registry->owners;

    while (owner && (owner->role != role || strcmp(owner->name, name) != 0))
        owner = owner->next;
    if (owner)
        return owner;
    owner = must_alloc(sizeof *owner);
    owner->next = registry->owners;
    owner->role = role;
    snprintf(owner->name, sizeof owner->name, "%s", name);
    return registry->owners = owner;
}

struct api_entry *api_entry_new(struct api_cell *cell)
{
    struct api_entry *entry = must_alloc(sizeof *entry);

    entry->cell = cell;
    entry->pool = must(csi_pool_new(&cell->cell));
    return entry;
}

void api_entry_free(struct api_entry *entry)
{
    if (!entry)
        return;
    csi_pool_free(entry->pool);
    map_free(&entry->ues);
    map_free(&entry->ending);
    free(entry);
}

struct api_ue *api_entry_put(struct api_entry *entry, int rnti, struct api_ue *ue)
{
    struct api_ue *old = map_put(&entry->ues, (uint64_t)rnti, ue);
    bool ends = ue && (ue->earlier || !api_ue_is_attached(ue));

    if (ends || entry->ending.count)
        map_put(&entry->ending, (uint64_t)rnti, ends ? ue : NULL);
    for (const struct api_ue *version = old; version; version = version->earlier)
        csi_pool_remove(entry->pool, &version->plan);
    for (const struct api_ue *version = ue; version; version = version->earlier)
        if (!csi_pool_add(entry->pool, &version->plan))
            out_of_memory();
    return old;
}

void *api_unpack_stored(const ProtobufCMessageDescriptor *type, struct bytes packed,
                        struct arena *arena, struct csi_error *why)
{
    struct rpc_status refusal;
    void *message = rpc_unpack_strictly(type, packed, arena, &refusal);

    if (!message)
        csi_fail(why, CSI_FAILED, "", "its stored form is %s.",
                 refusal.code == RPC_INVALID_ARGUMENT ? "of a newer csid, or damaged" : "damaged");
    return message;
}

struct api_ue *api_registry_compile(const struct api_registry *registry, struct bytes packed,
                                    struct api_ue_marks marks, struct arena *scratch,
                                    struct csi_error *why)
{
    Csi__V1__Ue *message = api_unpack_stored(TYPE(ue), packed, scratch, why);
    struct api_ue_draft draft;

    return message && api_ue_read(message, api_registry_finder(registry), &draft, why)
               ? api_ue_new(message, &draft.ue, marks, why)
               : NULL;
}
