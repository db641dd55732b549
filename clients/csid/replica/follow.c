/* Follows Replication.Replicate. After a break it takes a new snapshot, and where that disagrees
 * with the scheduler's own UEs, decides who is right. */
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "csid/replica/internal.h"
#include "site/latest_values.h"

#define LONGEST_SILENCE (2 * SECOND) /* of a daemon that speaks ten times a second */
#define FIRST_BACKOFF (10 * MILLISECOND)
#define LAST_BACKOFF (250 * MILLISECOND)

static bool take_greeting(struct csid_replica *replica, const Csi__V1__Greeting *greeting,
                          struct rpc_status *failure)
{
    if (!greeting || !greeting->identity || !greeting->role || !greeting->version)
        return rpc_fail(failure, RPC_INTERNAL, "the daemon's stream has no greeting.");
    if (greeting->rules != SITE_RULES_VERSION)
        return rpc_fail(failure, RPC_FAILED_PRECONDITION,
                        "csid %s follows version %u of the rules, and this libcsid (%s) version "
                        "%d, so they could "
                        "answer differently. Use the same release of both.",
                        greeting->version, greeting->rules, CSID_VERSION, SITE_RULES_VERSION);
    if (replica->owner) {
        if (!strcmp(greeting->identity, replica->author.name) &&
            !strcmp(greeting->role, api_role_names[replica->role]))
            return true;
        return rpc_fail(failure, RPC_PERMISSION_DENIED,
                        "the certificate now names the %s %s, but the UEs belong to %s.",
                        greeting->role, greeting->identity, replica->author.name);
    }
    snprintf(replica->author.name, sizeof replica->author.name, "%s", greeting->identity);
    replica->author.role = API_SCHEDULER;
    for (enum api_role role = 0; role < API_ROLES; role++)
        if (!strcmp(greeting->role, api_role_names[role]))
            replica->role = role;
    replica->owner = site_registry_owner(&replica->registry, replica->author.name, API_SCHEDULER);

    /* Whatever the radio's SFN is, the next tti then lies after the latest report. */
    uint64_t unused = 0;
    if (greeting->latest_tti && greeting->latest_tti < REPLICA_LAST_TTI / 2)
        atomic_compare_exchange_strong(&replica->clock, &unused,
                                       greeting->latest_tti + CSI_SFN_CYCLE / 2 + 1);
    return true;
}

static bool check_update(const struct csid_replica *replica, const Csi__V1__Update *update,
                         struct csi_error *why)
{
    for (size_t i = 0; i < update->n_cells; i++) {
        const Csi__V1__CellVersions *listed = update->cells[i];

        if (!listed->has_id)
            return csi_refuse(why, "cells", "a cell has no id.");
        for (size_t j = 0; j < listed->n_versions; j++)
            if (!listed->versions[j]->cell || listed->versions[j]->cell->id != listed->id)
                return csi_refuse(why, "cells", "a version is not of cell %u.", listed->id);
    }
    for (size_t i = 0; i < update->n_ues; i++) {
        const Csi__V1__UeVersions *listed = update->ues[i];

        if (!site_versions_check(listed, why))
            return false;
        if (!replica_cell(replica, listed->cell))
            return csi_refuse(why, "ues", "cell %u was not asked for.", listed->cell);
        for (size_t j = 0; j < listed->n_versions; j++)
            if (!listed->versions[j]->owner || !listed->versions[j]->owner_role)
                return csi_refuse(why, "ues", "a version has no owner.");
    }
    return true;
}

static struct ue_sync *sync_for(struct csid_replica *replica, const Csi__V1__UeVersions *listed)
{
    return sync_of(replica_cell(replica, listed->cell), (int)listed->rnti);
}

static void confirm(struct ue_sync *sync, const Csi__V1__UeVersions *listed)
{
    size_t size = listed && listed->n_versions ? csi__v1__ue_versions__get_packed_size(listed) : 0;
    uint8_t *data = size ? must(malloc(size)) : NULL;

    if (size)
        csi__v1__ue_versions__pack(listed, data);
    free((void *)sync->confirmed.data);
    sync->confirmed = (struct bytes){data, size};
}

/* How the daemon's versions of the scheduler's own UE compare with the replica's. Versions that
 * have ended do not count, since each side drops them in its own time. */
struct comparison {
    bool differs;
    uint64_t revision; /* of the daemon's latest change to the UE; 0 if it has none */
};

static struct comparison compare_own(const struct ue_sync *sync)
{
    struct csid_replica *replica = sync->cell->replica;
    const Csi__V1__UeVersions *listed = sync_confirmed(sync);
    const struct site_ue *own = sync_own(sync);
    const struct site_ue *local[2] = {site_ue_is_attached(own) ? own : NULL,
                                      site_ue_open_change(own)};
    struct comparison result = {0};

    for (size_t i = 0; i < listed->n_versions; i++) {
        const Csi__V1__UeVersion *version = listed->versions[i];
        const struct site_ue **counterpart = &local[version->pending != 0];

        if (!mirror_is_own(replica, version))
            continue;
        if (version->revision > result.revision)
            result.revision = version->revision;
        if (version->has_last_tti)
            continue;
        if (!*counterpart || (*counterpart)->attachment != version->attachment ||
            (*counterpart)->plan.span.first != version->from_tti ||
            !site_ue_has_message(*counterpart, pb_pack(version->ue, &replica->scratch)))
            result.differs = true;
        *counterpart = NULL;
    }
    result.differs |= local[0] || local[1];
    arena_reset(&replica->scratch);
    return result;
}

/* The scheduler knows best which UEs it serves. So the daemon is right only if it has kept all that
 * the replica has seen, and someone has changed or released the UE since. Else it is told again. */
static void judge_snapshot(struct ue_sync *sync, bool has_lost_writes)
{
    const struct csid_replica *replica = sync->cell->replica;
    bool is_first = replica->stream.n_snapshots == 1;

    if (sync->snapshot != replica->stream.n_snapshots)
        confirm(sync, NULL);
    if (is_first ? !replica->release_old_ues : sync->cell->lease.superseded)
        return;

    struct comparison own = compare_own(sync);
    bool is_news = !has_lost_writes && !sync->cell->missing &&
                   (!own.revision || own.revision > sync->cell->revision);
    if (is_first ? own.revision != 0 : own.differs && !is_news)
        sync_mark_dirty(sync);
}

/* The latest revision that the replica knows of, from the stream or from the answer to a write. */
static uint64_t last_known_revision(const struct csid_replica *replica)
{
    uint64_t revision = replica->stream.revision;

    map_for_each (const struct ue_sync, sync, &replica->awaiting)
        if (sync->awaited_revision > revision)
            revision = sync->awaited_revision;
    return revision;
}

static void adopt_all(struct replica_cell *cell)
{
    size_t count = cell->syncs.count;
    uint64_t *rntis = map_sorted_keys(&cell->syncs);

    for (size_t i = 0; i < count; i++)
        sync_adopt(map_get(&cell->syncs, rntis[i]), &mirror_by_another);
    free(rntis);
}

static const Csi__V1__CellVersions *find_cell(const Csi__V1__Update *update, uint32_t id)
{
    for (size_t i = 0; i < update->n_cells; i++)
        if (update->cells[i]->id == id)
            return update->cells[i];
    return NULL;
}

static const Csi__V1__Lease *find_lease(const Csi__V1__Update *update, uint32_t id)
{
    for (size_t i = 0; i < update->n_leases; i++)
        if (update->leases[i]->cell == id)
            return update->leases[i];
    return NULL;
}

static void apply_snapshot(struct csid_replica *replica, const Csi__V1__Update *update)
{
    uint64_t shared = site_lineage_update(&replica->stream.lineage, update->greeting->lineage);

    replica->stream.shared_revision = shared < update->revision ? shared : update->revision;

    bool has_lost_writes = replica->stream.shared_revision < last_known_revision(replica);
    replica->stream.n_snapshots++;
    mirror_end_waits(replica, true);
    for (size_t i = 0; i < update->n_ues; i++)
        sync_for(replica, update->ues[i])->snapshot = replica->stream.n_snapshots;
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells) {
        cell->missing = !find_cell(update, cell->id);
        map_for_each (struct ue_sync, sync, &cell->syncs)
            judge_snapshot(sync, has_lost_writes);
    }
    mirror_put_cells(replica, update);
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells) {
        adopt_all(cell);
        lease_follow(cell, find_lease(update, cell->id), true);
    }
}

static void apply_change(struct csid_replica *replica, const Csi__V1__Update *update)
{
    /* A write that the replica had given up has arrived after later ones. */
    if (update->has_token && update->token == replica->token)
        for (size_t i = 0; i < update->n_ues; i++) {
            struct ue_sync *sync = sync_for(replica, update->ues[i]);

            if (!sync_is_held(sync) && compare_own(sync).differs)
                sync_mark_dirty(sync);
        }
    mirror_put_cells(replica, update);
    for (size_t i = 0; i < update->n_ues; i++)
        sync_adopt(sync_for(replica, update->ues[i]), &mirror_by_another);
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells) {
        const Csi__V1__Lease *lease = find_lease(update, cell->id);

        if (cell->missing && find_cell(update, cell->id)) {
            cell->missing = false;
            adopt_all(cell);
        }
        if (lease)
            lease_follow(cell, lease, false);
    }
}

static void merge_latest(struct csid_replica *replica, const Csi__V1__LatestValues *message)
{
    const struct replica_cell *cell = replica_cell(replica, message->cell);
    const struct ue_sync *sync = cell ? map_get(&cell->syncs, message->rnti) : NULL;
    struct site_stream_key key;
    struct csi_feedback values;

    if (!sync || !site_latest_values_read(message, &key, &values))
        return;

    struct shared_feedback *feedback = version_feedback(sync->published, key);
    if (feedback)
        feedback_merge(feedback, &values);
}

static void apply(struct csid_replica *replica, const Csi__V1__Update *update)
{
    static const struct rpc_status current = {RPC_OK, "the view is current."};
    bool is_snapshot = !replica->stream.live;

    for (size_t i = 0; i < update->n_ues; i++)
        confirm(sync_for(replica, update->ues[i]), update->ues[i]);
    if (is_snapshot)
        apply_snapshot(replica, update);
    else
        apply_change(replica, update);
    replica->stream.revision = update->revision;
    array_for_each (struct replica_cell, cell, replica->cells, replica->n_cells)
        if (!cell->missing)
            cell->revision = update->revision;
    mirror_end_waits(replica, false);
    for (size_t i = 0; i < update->n_latest; i++)
        merge_latest(replica, update->latest[i]);
    publish_all(replica);
    atomic_store(&replica->confirmed_time, clock_read(CLOCK_MONOTONIC_COARSE));
    if (is_snapshot) {
        replica->stream.live = true;
        replica->stream.backoff = 0;
        replica->stream.failure = current;
        replica_notify(replica, CSID_EVENT_CONNECTED, (struct csid_ue){0}, NULL, &current);
    }
}

/* Packed messages that are joined end to end read as one, in which the last `more` counts. */
static bool take_message(struct csid_replica *replica, struct bytes packed, struct arena *arena,
                         struct rpc_status *failure)
{
    struct buffer *joined = &replica->stream.update;
    Csi__V1__Update *update = pb_unpack(TYPE(update), packed, arena);
    struct csi_error why;

    if (!update)
        return rpc_fail(failure, RPC_INTERNAL, "the daemon's stream is malformed.");
    if (!replica->stream.live && !joined->size &&
        !take_greeting(replica, update->greeting, failure))
        return false;
    if (update->more || joined->size)
        buffer_add(joined, packed.data, packed.size);
    if (update->more)
        return true;
    if (joined->size)
        update = pb_unpack(TYPE(update), buffer_bytes(joined), arena);
    buffer_free(joined);
    if (!update || !check_update(replica, update, &why))
        return rpc_fail(failure, RPC_INTERNAL, "the daemon's stream is malformed: %s",
                        update ? why.text : "");
    apply(replica, update);
    return true;
}

static void on_message(void *context, struct bytes packed)
{
    struct csid_replica *replica = context;
    struct arena arena = {0};
    struct rpc_status failure;

    if (!take_message(replica, packed, &arena, &failure))
        rpc_request_cancel(replica->stream.request, &failure);
    arena_free(&arena);
    replica->stream.heard_time = clock_steady();
}

static void on_end(void *context, const struct rpc_status *status)
{
    struct csid_replica *replica = context;
    int64_t backoff = 2 * replica->stream.backoff + FIRST_BACKOFF;

    replica->stream.request = NULL;
    replica->stream.failure = *status;
    if (!status->code)
        rpc_fail(&replica->stream.failure, RPC_UNAVAILABLE, "the daemon has ended the stream.");
    if (replica->stream.live && !replica->close_time)
        replica_notify(replica, CSID_EVENT_DISCONNECTED, (struct csid_ue){0}, NULL,
                       &replica->stream.failure);
    replica->stream.live = false;
    replica->stream.backoff = backoff < LAST_BACKOFF ? backoff : LAST_BACKOFF;
    replica->stream.retry_time = clock_steady() + replica->stream.backoff;
    buffer_free(&replica->stream.update);
}

void follow_advance(struct csid_replica *replica, int64_t now)
{
    Csi__V1__ReplicateRequest request = CSI__V1__REPLICATE_REQUEST__INIT;
    struct rpc_request_options options = {"/csi.v1.Replication/Replicate", .on_message = on_message,
                                          on_end, replica};

    if (replica->stream.request && now - replica->stream.heard_time > LONGEST_SILENCE) {
        replica->stream.heard_time = now;
        rpc_channel_disconnect(replica->channel, "it has been silent for 2 seconds");
    }
    if (replica->stream.request || now < replica->stream.retry_time)
        return;
    request.cells = replica->ids;
    request.n_cells = (size_t)replica->n_cells;
    replica->stream.request =
        replica_start(replica, &options, pb_pack(&request, &replica->scratch));
    replica->stream.heard_time = now;
}
