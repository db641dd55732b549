/* Config.Watch: says which cells and UEs have changed, for the client to read them again. */
#include <assert.h>

#include "daemon/config/service.h"
#include "site/txn_effects.h"

enum { MAX_BACKLOG = 1 << 20, ITEMS_IN_STEP = 64 };

static void on_event(void *context, enum rpc_event event)
{
    struct watcher *watcher = context;

    if (event != RPC_CALL_GONE)
        return;
    unsubscribe(&watcher->subscriber);
    rope_free(&watcher->changes);
    request_end(&watcher->subscriber.request);
}

/* Adds a Change for `cell` to the response. Returns NULL if the watcher's filter or certificate
 * excludes the cell. */
static Csi__V1__Change *add_change(const struct request *watcher, Csi__V1__WatchResponse *response,
                                   int cell)
{
    const Csi__V1__WatchRequest *message = watcher->call.request;

    if (GET_OR(message, cell, cell) != cell || !api_identity_covers(watcher->caller, cell))
        return NULL;

    Csi__V1__Change *change = ADD(&watcher->daemon->scratch, response, changes, change);
    SET(change, cell, cell);
    return change;
}

static void add_cell(const struct request *watcher, Csi__V1__WatchResponse *response,
                     const struct write *write, const struct rebuilt *cell)
{
    Csi__V1__Change *change = add_change(watcher, response, cell->id);

    if (change && cell->deleted)
        SET(change, deleted, true);
    else if (change && write->txn.n_reconfigured > SITE_MAX_RECONFIGURED)
        SET(change, reconfigure, true);
}

static void add_ue(const struct request *watcher, Csi__V1__WatchResponse *response,
                   const struct write *write, const struct site_ue_change *ue)
{
    const struct site_ue *record = ue->written ? ue->written : ue->after;
    bool secondary_changed =
        ue->stale && ue->after && !map_get(&write->update.rebuilt, (uint64_t)ue->cell);
    bool is_changed = ue->written || ue->released || secondary_changed;
    if (!ue->reconfigure && (!is_changed || write->txn.n_ues > VIEW_FEW_UES))
        return;
    assert(ue->released || record); /* a UE to reconfigure stays attached */

    Csi__V1__Change *change = add_change(watcher, response, ue->cell);
    if (!change)
        return;
    SET(change, rnti, ue->rnti);
    SET(change, attachment, (ue->released ? ue->subject : record)->attachment);
    if (ue->released)
        SET(change, deleted, true);
    if (ue->reconfigure)
        SET(change, reconfigure, true);
}

static void add_feedback_change(const struct request *watcher, Csi__V1__WatchResponse *response,
                                struct ue_key ue)
{
    const Csi__V1__WatchRequest *message = watcher->call.request;
    Csi__V1__Change *change = NULL;

    for (size_t i = 0; i < message->n_conditions_of && !change; i++)
        if (message->conditions_of[i] == ue.cell)
            change = add_change(watcher, response, (int)ue.cell);
    if (change) {
        SET(change, rnti, ue.rnti);
        SET(change, condition, true);
    }
}

/* Counts the items to consider for a watcher. The items of a write are its rebuilt cells, followed
 * by its UEs if there are at most VIEW_FEW_UES, or if some are to be listed for a reconfiguration.
 */
static size_t count_items(const struct request *watcher, const struct announcement *announcement)
{
    const Csi__V1__WatchRequest *message = watcher->call.request;
    const struct write *write = announcement->write;

    if (!write)
        return message->n_conditions_of ? announcement_count_ues(announcement) : 0;

    const struct site_txn *txn = &write->txn;
    bool lists_ues = txn->n_ues <= VIEW_FEW_UES ||
                     (txn->n_reconfigured && txn->n_reconfigured <= SITE_MAX_RECONFIGURED);
    return write->update.n_cells + (lists_ues ? txn->n_ues : 0);
}

static void add_item(const struct request *watcher, const struct announcement *announcement,
                     size_t index, Csi__V1__WatchResponse *response)
{
    const struct write *write = announcement->write;

    if (!write)
        add_feedback_change(watcher, response, announcement_ue(announcement, index));
    else if (index < write->update.n_cells)
        add_cell(watcher, response, write, &write->update.cells[index]);
    else
        add_ue(watcher, response, write, write->txn.ues[index - write->update.n_cells]);
}

static void send_changes(struct watcher *watcher, const struct announcement *announcement)
{
    Csi__V1__WatchResponse head = CSI__V1__WATCH_RESPONSE__INIT;
    const struct write *write = announcement->write;

    SET(&head, revision, announcement->revision);
    if (write)
        head.author = (char *)write->request.caller->name;
    if (write && write->txn.from_tti)
        SET(&head, from_tti, write->txn.from_tti);
    pb_pack_onto(&watcher->changes, &head);
    rpc_call_send_rope(watcher->subscriber.request.rpc, &watcher->changes);
}

/* Ends the watch if its client has fallen too far behind. */
static void deliver_some(struct subscriber *subscriber, struct announcement *announcement)
{
    struct watcher *watcher = container_of(subscriber, struct watcher, subscriber);
    struct request *request = &subscriber->request;
    Csi__V1__WatchResponse response = CSI__V1__WATCH_RESPONSE__INIT;
    size_t count = count_items(request, announcement);

    if (rpc_call_backlog(request->rpc) > MAX_BACKLOG) {
        csi_fail(&request->call.why, CSI_STALE, "",
                 "this watch has fallen too far behind. Watch again, and read what it covers "
                 "afresh.");
        request_refuse(request, &request->call.why);
        on_event(watcher, RPC_CALL_GONE);
        return;
    }
    for (int i = 0; i < ITEMS_IN_STEP && announcement->next_item < count; i++)
        add_item(request, announcement, announcement->next_item++, &response);
    pb_pack_onto(&watcher->changes, &response);
    arena_reset(&request->daemon->scratch);
    if (announcement->next_item < count)
        return;
    if (watcher->changes.size)
        send_changes(watcher, announcement);
    announcement_delivered(announcement);
}

static bool check(struct request *request)
{
    const Csi__V1__WatchRequest *message = request->call.request;

    if (message->n_conditions_of > API_MAX_CELLS)
        return csi_refuse(&request->call.why, "conditions_of",
                          "has more than %d cells. Use several watches.", API_MAX_CELLS);
    for (size_t i = 0; i < message->n_conditions_of; i++)
        if (!api_identity_check(request->caller, "conditions_of", (int)message->conditions_of[i],
                                &request->call.why))
            return false;
    return !message->has_cell ||
           api_identity_check(request->caller, "cell", (int)message->cell, &request->call.why);
}

void watch_begin(struct request *request)
{
    struct watcher *watcher = container_of(request, struct watcher, subscriber.request);
    struct daemon *daemon = request->daemon;

    if (!request_accept(request, check))
        return;

    Csi__V1__WatchResponse *response = request->call.response;
    SET(response, revision, daemon->site.revision);
    response->lineage = daemon->state_lineage;
    rpc_call_send(request->rpc, response);
    watcher->subscriber.deliver_some = deliver_some;
    subscribe(&watcher->subscriber);
    rpc_call_watch(request->rpc, on_event, watcher);
}
