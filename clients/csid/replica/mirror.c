/* Keeps the registry equal to the daemon's, but for the RNTIs that are held. */
#include <string.h>

#include "csid/replica/internal.h"

static const struct rpc_status cell_changed = {RPC_FAILED_PRECONDITION,
                                               "one of its cells has been changed or deleted."};

const struct rpc_status mirror_by_another = {RPC_ABORTED,
                                             "another client has changed or released it."};

struct ue_sync *sync_of(struct replica_cell *cell, int rnti)
{
    struct ue_sync *sync = map_get(&cell->syncs, (uint64_t)rnti);

    if (sync)
        return sync;
    sync = must_alloc(sizeof *sync);
    sync->cell = cell;
    sync->rnti = rnti;
    map_put(&cell->syncs, (uint64_t)rnti, sync);
    return sync;
}

static struct site_entry *entry_of(const struct replica_cell *cell)
{
    return map_get(&cell->replica->registry.cells, cell->id);
}

struct site_ue *sync_local(const struct ue_sync *sync)
{
    const struct site_entry *entry = entry_of(sync->cell);

    return entry ? map_get(&entry->ues, (uint64_t)sync->rnti) : NULL;
}

const struct site_ue *sync_own(const struct ue_sync *sync)
{
    return site_ue_latest_of(sync_local(sync), sync->cell->replica->owner);
}

Csi__V1__UeVersions *sync_confirmed(const struct ue_sync *sync)
{
    return pb_unpack(TYPE(ue_versions), sync->confirmed, &sync->cell->replica->scratch);
}

bool mirror_is_own(const struct csid_replica *replica, const Csi__V1__UeVersion *version)
{
    return !strcmp(version->owner, replica->author.name) &&
           !strcmp(version->owner_role, api_role_names[replica->role]);
}

void sync_mark_dirty(struct ue_sync *sync)
{
    sync->dirty = true;
    map_put(&sync->cell->dirty, (uint64_t)sync->rnti, sync);
    sync->cell->replica->record.n_changes++;
}

static uint64_t key_of(const struct ue_sync *sync)
{
    return (uint64_t)sync->cell->id << 16 | (uint64_t)sync->rnti;
}

void sync_await(struct ue_sync *sync, uint64_t revision)
{
    sync->awaited_revision = revision ? revision : 1;
    map_put(&sync->cell->replica->awaiting, key_of(sync), sync);
}

/* In the registry the replica is always a scheduler, so that it can change only its own UEs. */
static const struct site_owner *owner_of(struct csid_replica *replica,
                                         const Csi__V1__UeVersion *version)
{
    if (mirror_is_own(replica, version))
        return replica->owner;

    bool is_rival = !strcmp(version->owner_role, api_role_names[API_SCHEDULER]) &&
                    strcmp(version->owner, replica->author.name) != 0;
    return site_registry_owner(&replica->registry, version->owner,
                               is_rival ? API_SCHEDULER : API_OPERATOR);
}

/* Returns the latest version; or NULL if there is none, or if one no longer fits its cells. */
static struct site_ue *compile(struct csid_replica *replica, const Csi__V1__UeVersions *listed)
{
    struct site_ue *latest = NULL;
    struct site_ue_draft draft;
    struct csi_error why;

    for (size_t i = listed->n_versions; i--;) {
        const Csi__V1__UeVersion *version = listed->versions[i];
        struct site_ue_meta meta = {owner_of(replica, version), version->attachment,
                                    version->revision, SITE_VERSION_SPAN(version),
                                    version->pending};
        struct site_ue *ue = NULL;

        if (site_ue_read(version->ue, site_registry_finder(&replica->registry), &draft, &why))
            ue = site_ue_new(version->ue, &draft.ue, &draft.options, meta, &why);
        if (!ue) {
            site_ue_free(latest);
            return NULL;
        }
        latest = site_ue_insert(latest, ue);
    }
    return latest;
}

static void tell_of_change(const struct ue_sync *sync, const struct site_ue *old,
                           const struct rpc_status *reason)
{
    struct csid_replica *replica = sync->cell->replica;
    const struct site_ue *before = site_ue_latest_of(old, replica->owner), *after = sync_own(sync);

    if (!reason || !site_ue_is_attached(before))
        return;
    if (!site_ue_is_attached(after))
        replica_notify(replica, CSID_EVENT_UE_LOST, sync_key(sync), NULL, reason);
    else if (!site_ue_has_message(after, site_ue_packed(before)) ||
             (site_ue_open_change(before) && !site_ue_open_change(after)))
        replica_notify(replica, CSID_EVENT_UE_CHANGED, sync_key(sync), after, reason);
}

/* Gives the RNTI the listed versions in place of `old`, which is freed. */
static void install(struct ue_sync *sync, const Csi__V1__UeVersions *listed, struct site_ue *old,
                    const struct rpc_status *reason)
{
    struct site_entry *entry = entry_of(sync->cell);

    if (entry)
        site_entry_put(entry, sync->rnti, compile(sync->cell->replica, listed));
    publish_ue(sync, sync->was_recorded);
    tell_of_change(sync, old, reason);
    site_ue_free(old);
}

void sync_adopt(struct ue_sync *sync, const struct rpc_status *reason)
{
    struct csid_replica *replica = sync->cell->replica;

    if (sync_is_held(sync) || sync->cell->missing)
        return;

    const Csi__V1__UeVersions *listed = sync_confirmed(sync);
    if (!site_versions_equal(listed, sync_local(sync), NULL, &replica->scratch))
        install(sync, listed, sync_local(sync), reason);
    sync->was_recorded = false;
    arena_reset(&replica->scratch);
    if (!sync->confirmed.size && !sync->published) {
        map_put(&sync->cell->syncs, (uint64_t)sync->rnti, NULL);
        free(sync);
    }
}

void sync_give_up(struct ue_sync *sync, const struct rpc_status *reason)
{
    struct csid_replica *replica = sync->cell->replica;

    if (sync_is_held(sync) || sync->cell->missing || !site_ue_is_attached(sync_own(sync))) {
        sync_adopt(sync, reason);
        return;
    }

    Csi__V1__UeVersions *listed = sync_confirmed(sync);
    size_t n_others = 0;
    for (size_t i = 0; i < listed->n_versions; i++)
        if (!mirror_is_own(replica, listed->versions[i]))
            listed->versions[n_others++] = listed->versions[i];
    if (n_others == listed->n_versions) {
        sync_adopt(sync, reason);
        return;
    }
    listed->n_versions = n_others;
    install(sync, listed, sync_local(sync), reason);
    sync_mark_dirty(sync);
    arena_reset(&replica->scratch);
}

void mirror_end_waits(struct csid_replica *replica, bool all)
{
    size_t count = replica->awaiting.count;
    uint64_t *keys = count ? map_sorted_keys(&replica->awaiting) : NULL;

    for (size_t i = 0; i < count; i++) {
        struct ue_sync *sync = map_get(&replica->awaiting, keys[i]);

        if (!all && sync->awaited_revision > replica->stream.revision)
            continue;
        map_put(&replica->awaiting, keys[i], NULL);
        sync->awaited_revision = 0;
        if (!all)
            sync_adopt(sync, &mirror_by_another);
    }
    free(keys);
}

struct retired_cell {
    struct retiree retiree;
    struct site_cell *cell;
};

static void free_cell(struct retiree *retiree)
{
    struct retired_cell *retired = container_of(retiree, struct retired_cell, retiree);

    site_cell_free(retired->cell);
    free(retired);
}

static struct site_cell *compile_cell(const Csi__V1__CellVersions *listed)
{
    struct site_cell *latest = NULL;
    struct csi_error why;

    for (size_t i = listed->n_versions; i--;) {
        struct site_cell *cell = site_cell_new(listed->versions[i]->cell, NULL, &why);

        if (!cell) {
            site_cell_free(latest);
            return NULL;
        }
        cell->span = SITE_VERSION_SPAN(listed->versions[i]);
        cell->earlier = latest;
        latest = cell;
    }
    return latest;
}

/* Returns whether the cell differs from what the daemon last sent. */
static bool note_cell(struct csid_replica *replica, const Csi__V1__CellVersions *listed)
{
    struct buffer *known = map_get(&replica->cell_messages, listed->id);
    struct bytes packed = pb_pack(listed, &replica->scratch);

    if (!known) {
        known = must_alloc(sizeof *known);
        map_put(&replica->cell_messages, listed->id, known);
    }
    if (known->size == packed.size && !memcmp(known->data, packed.data, packed.size))
        return false;
    known->size = 0;
    buffer_add(known, packed.data, packed.size);
    return true;
}

/* A UE that is out of the registry while its cells are replaced. */
struct displaced {
    struct ue_sync *sync;
    struct site_ue *old;
};

static bool has_secondary_cells(const struct site_ue *ue)
{
    while (ue && ue->plan.n_cells == 1)
        ue = ue->earlier;
    return ue;
}

static void displace_ues(struct replica_cell *cell, bool all, struct buffer *displaced)
{
    struct site_entry *entry = entry_of(cell);

    if (!entry)
        return;
    map_for_each (struct ue_sync, sync, &cell->syncs)
        if (sync_local(sync) && (all || has_secondary_cells(sync_local(sync)))) {
            struct displaced one = {sync, site_entry_put(entry, sync->rnti, NULL)};

            buffer_add(displaced, &one, sizeof one);
        }
}

static void replace_cell(struct csid_replica *replica, const Csi__V1__CellVersions *listed)
{
    struct replica_cell *cell = replica_cell(replica, listed->id);
    struct retired_cell *retired = must_alloc(sizeof *retired);
    struct site_cell *config = compile_cell(listed);
    struct site_entry *old =
        map_put(&replica->registry.cells, listed->id, config ? site_entry_new(config) : NULL);

    if (cell)
        atomic_store(&cell->config, config);
    retired->cell = old ? old->cell : NULL;
    epoch_retire(&replica->epoch, &retired->retiree, free_cell);
    site_entry_free(old);
}

static void put_back(struct displaced one)
{
    struct ue_sync *sync = one.sync;
    struct csid_replica *replica = sync->cell->replica;
    Csi__V1__UeVersions *listed = sync_confirmed(sync);

    if (sync_is_held(sync) || sync->cell->missing) {
        listed = site_versions_describe((struct ue_key){sync->cell->id, (uint32_t)sync->rnti},
                                        one.old, NULL, &replica->scratch);
        for (size_t i = 0; i < listed->n_versions; i++)
            if (site_ue_of_attachment(one.old, listed->versions[i]->attachment)->owner ==
                replica->owner)
                listed->versions[i]->owner_role = (char *)api_role_names[replica->role];
    }
    install(sync, listed, one.old, &cell_changed);
    arena_reset(&replica->scratch);
}

void mirror_put_cells(struct csid_replica *replica, const Csi__V1__Update *update)
{
    struct buffer displaced = {0};
    bool any = false;

    for (size_t i = 0; i < update->n_cells; i++) {
        struct replica_cell *cell = replica_cell(replica, update->cells[i]->id);

        if (!note_cell(replica, update->cells[i]))
            continue;
        if (cell)
            displace_ues(cell, true, &displaced);
        replace_cell(replica, update->cells[i]);
        any = true;
    }
    for (int i = 0; any && i < replica->n_cells; i++)
        displace_ues(&replica->cells[i], false, &displaced);
    array_for_each (const struct displaced, one, (const struct displaced *)(void *)displaced.data,
                    displaced.size / sizeof(struct displaced))
        put_back(*one);
    buffer_free(&displaced);
}

static void free_syncs(struct replica_cell *cell)
{
    map_for_each (struct ue_sync, sync, &cell->syncs) {
        for (struct ue_version *version = sync->published, *earlier; version; version = earlier) {
            earlier = version->earlier;
            for (int i = 0; i < version->plan.n_streams; i++)
                feedback_drop(version->feedback[i], &cell->replica->epoch);
            free(version);
        }
        free((void *)sync->confirmed.data);
        free(sync);
    }
    map_free(&cell->syncs);
    map_free(&cell->dirty);
}

void mirror_free(struct csid_replica *replica)
{
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells)
        free_syncs(cell);
    epoch_collect(&replica->epoch);
    epoch_collect(&replica->epoch);
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells) {
        for (int i = 0; i < CSI_COUNT(cell->pages); i++)
            free(atomic_load(&cell->pages[i]));
        wheel_free(&cell->wheel);
        condition_store_free(&cell->conditions);
    }
    map_for_each (struct buffer, message, &replica->cell_messages) {
        buffer_free(message);
        free(message);
    }
    map_free(&replica->cell_messages);
    map_free(&replica->awaiting);
    buffer_free(&replica->publishing.changes);
    site_registry_free(&replica->registry);
}
