/* The snapshot with which a stream begins: each cell that was asked for, with its lease and UEs. */
#include "daemon/replication/stream.h"
#include "site/versions.h"

static void add_greeting(struct update *update, uint64_t latest_tti)
{
    const struct api_identity *caller = update->request->caller;
    Csi__V1__Greeting greeting = CSI__V1__GREETING__INIT;
    Csi__V1__Update part = CSI__V1__UPDATE__INIT;

    SET(&greeting, rules, SITE_RULES_VERSION);
    greeting.version = CSID_VERSION;
    greeting.identity = (char *)caller->name;
    greeting.role = (char *)api_role_names[caller->role];
    greeting.lineage = update->request->daemon->state_lineage;
    if (latest_tti)
        SET(&greeting, latest_tti, latest_tti);
    part.greeting = &greeting;
    pb_pack_onto(&update->message, &part);
}

void snapshot_pin(struct stream *stream)
{
    struct request *request = &stream->subscriber.request;
    const Csi__V1__ReplicateRequest *message = request->call.request;
    const struct site_view *site = &request->daemon->site;
    struct snapshot_progress *snapshot = &stream->snapshot;
    uint64_t latest_tti = 0;

    snapshot->view = (struct pinned_view){
        .revision = site->revision, .cells = site->cells, .more_cells = &snapshot->cells};
    snapshot->update = (struct update){request, &stream->followed, .is_snapshot = true,
                                       .cells = &snapshot->view.cells};
    array_for_each (const uint32_t, id, message->cells, message->n_cells) {
        const struct view_cell *cell = map_get(&site->cells, *id);
        uint64_t tti = site_clocks_latest_report(&site->clocks.durable, (int)*id, request->caller);

        update_follow_cell(&snapshot->update, *id)->asked_for = true;
        if (!cell)
            continue;
        map_put(&snapshot->cells, *id, arena_copy(&request->arena, cell, sizeof *cell));
        update_queue_cell(&snapshot->update, *id);
        if (tti > latest_tti)
            latest_tti = tti;
    }
    view_pin(&request->daemon->views, &snapshot->view);
    add_greeting(&snapshot->update, latest_tti);
}

static bool begin_next_cell(struct snapshot_progress *snapshot)
{
    const struct view_cell *cell = map_next(&snapshot->cells, &snapshot->cell_cursor);

    snapshot->cell = cell;
    snapshot->ue_cursor = 0;
    if (cell && cell->lease)
        update_add_lease(&snapshot->update, cell->config->cell.id, cell->lease);
    return cell;
}

bool snapshot_add_item(struct snapshot_progress *snapshot)
{
    if (update_add_queued_cell(&snapshot->update))
        return true;

    const struct site_ue *ue =
        snapshot->cell ? map_next(&snapshot->cell->ues, &snapshot->ue_cursor) : NULL;
    if (!ue)
        return begin_next_cell(snapshot);
    update_add_ue(&snapshot->update, (struct ue_key){(uint32_t)ue->cell, ue->plan.rnti}, ue);
    update_add_latest_values(&snapshot->update, ue);
    return true;
}

void snapshot_unpin(struct snapshot_progress *snapshot)
{
    view_unpin(&snapshot->update.request->daemon->views, &snapshot->view);
    map_free(&snapshot->cells);
    update_free(&snapshot->update);
}
