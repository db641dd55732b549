/* Time is divided into windows of `ahead` subframes, and each cell has a ring of windows. The
 * stream responds in order, so a queue matches each response to its query. Correctness rests on one
 * fact: a query that is sent after the notification of a change gets a response that includes that
 * change. */
#include "csid/lookahead.h"

#include "base/clock.h"
#include "base/memory.h"
#include "csid/internal.h"
#include "site/answers/due.h"
#include "site/lineage.h"

#define RETRY_PAUSE (10 * MILLISECOND)
#define LONGEST_SILENCE (250 * MILLISECOND)

enum { WINDOWS = 4, MAX_UNANSWERED = 4096, MAX_WINDOW_ARENA = 4 << 20 };

static const struct rpc_status silence = {RPC_DEADLINE_EXCEEDED,
                                          "the daemon has stopped answering."};

struct window {
    uint64_t number; /* its first tti, divided by `ahead` */
    bool asked, answered;
    int n_awaited; /* answers that are still to come */
    struct arena arena;
    struct due_list subframes[CSID_MAX_AHEAD];
};

struct cell {
    uint32_t id;
    bool absent;      /* the daemon lacks it, so no query is sent until it changes */
    bool had_ues;     /* a report or a write has shown that it has had UEs */
    bool lost;        /* the daemon has lost writes since then, and has not shown a UE again */
    unsigned changes; /* counts the changes to the cell itself */
    struct window windows[WINDOWS];
};

struct query {
    struct cell *cell;
    unsigned changes;
    struct window *window;
    uint64_t number;
    size_t n_rntis; /* RNTIs that follow this struct in the queue; 0 for all UEs */
};

struct csid_lookahead {
    struct rpc_channel *channel;
    const ProtobufCMessageDescriptor *response_type;
    struct rpc_request *watch, *stream;
    bool watching, stopping, freed;
    int unanswered, n_absent;
    int64_t retry_time;
    int64_t waiting_since; /* for the next response, if one is awaited */
    uint64_t revision;     /* of the site, from the latest notification */
    struct site_lineage lineage;
    struct rpc_status status;
    struct buffer queries;
    struct arena scratch;
    uint64_t ahead, tti;
    size_t n_cells;
    struct cell cells[];
};

struct csid_lookahead *csid_lookahead_new(struct csid_client *client, const uint32_t *cells,
                                          size_t n_cells, int ahead)
{
    if (!n_cells || n_cells > CSID_MAX_AHEAD_CELLS || ahead < 1 || ahead > CSID_MAX_AHEAD)
        return NULL;

    struct csid_lookahead *lookahead =
        must_alloc(sizeof *lookahead + n_cells * sizeof(struct cell));
    lookahead->channel = client_channel(client);
    lookahead->response_type = client_due_response(client);
    lookahead->ahead = (uint64_t)ahead;
    lookahead->n_cells = n_cells;
    for (size_t i = 0; i < n_cells; i++)
        lookahead->cells[i].id = cells[i];
    return lookahead;
}

static void stop(struct csid_lookahead *lookahead, const struct rpc_status *why)
{
    if (lookahead->watch)
        rpc_request_cancel(lookahead->watch, why);
    if (lookahead->stream)
        rpc_request_cancel(lookahead->stream, why);
    lookahead->watching = false;
    lookahead->stopping = true;
}

/* If a stream is still open, on_end() calls this again, and the memory is freed once both have
 * ended. */
void csid_lookahead_free(struct csid_lookahead *lookahead)
{
    if (!lookahead)
        return;
    lookahead->freed = true;
    stop(lookahead, &(struct rpc_status){.code = RPC_CANCELLED});
    if (lookahead->watch || lookahead->stream)
        return;
    array_for_each (struct cell, cell, lookahead->cells, lookahead->n_cells)
        for (int i = 0; i < WINDOWS; i++)
            arena_free(&cell->windows[i].arena);
    buffer_free(&lookahead->queries);
    arena_free(&lookahead->scratch);
    free(lookahead);
}

/* Queries one window for the UEs in `rntis`. It queries all UEs instead if the list is empty or too
 * long, or if partial answers have made the window's arena too large. */
static void ask(struct csid_lookahead *lookahead, struct cell *cell, struct window *window,
                struct api_list rntis)
{
    Csi__V1__GetDueRequest request = CSI__V1__GET_DUE_REQUEST__INIT;

    if (lookahead->unanswered == MAX_UNANSWERED) {
        stop(lookahead, &silence);
        return;
    }
    SET(&request, cell, cell->id);
    SET(&request, tti, window->number * lookahead->ahead);
    SET(&request, count, lookahead->ahead);
    request.rntis = (uint32_t *)rntis.values;
    request.n_rntis =
        rntis.count > DUE_MAX_RNTIS || window->arena.size > MAX_WINDOW_ARENA ? 0 : rntis.count;
    rpc_request_send(lookahead->stream, &request);
    buffer_add(&lookahead->queries,
               &(struct query){cell, cell->changes, window, window->number, request.n_rntis},
               sizeof(struct query));
    buffer_add(&lookahead->queries, request.rntis, request.n_rntis * sizeof *request.rntis);
    if (!lookahead->unanswered++)
        lookahead->waiting_since = clock_steady();
    window->asked = true;
    window->n_awaited++;
}

static void ask_ahead(struct csid_lookahead *lookahead)
{
    uint64_t first = (lookahead->tti + 1) / lookahead->ahead;

    for (uint64_t number = first; number <= lookahead->tti / lookahead->ahead + 1; number++)
        array_for_each (struct cell, cell, lookahead->cells, lookahead->n_cells) {
            struct window *window = &cell->windows[number % WINDOWS];

            if (window->number != number) {
                window->number = number;
                window->asked = window->answered = false;
                window->n_awaited = 0;
            }
            if (!window->asked && !cell->absent)
                ask(lookahead, cell, window, (struct api_list){0});
        }
}

static bool has_rnti(const uint32_t *rntis, size_t count, uint32_t rnti)
{
    for (size_t i = 0; i < count; i++)
        if (rntis[i] == rnti)
            return true;
    return false;
}

/* Removes the reports of the given UEs from a window; or all reports, if `count` is 0. */
static void remove_reports(struct window *window, const uint32_t *rntis, size_t count)
{
    array_for_each (struct due_list, list, window->subframes, CSID_MAX_AHEAD) {
        size_t kept = 0;

        for (size_t i = 0; i < list->n_reports && count; i++)
            if (!has_rnti(rntis, count, list->reports[i]->rnti))
                list->reports[kept++] = list->reports[i];
        list->n_reports = kept;
    }
    if (!count)
        arena_reset(&window->arena);
}

static void note_ues(struct cell *cell)
{
    cell->had_ues = true;
    cell->lost = false;
}

/* Sets the status after a response, unless a cell is missing. */
static void note_response(struct csid_lookahead *lookahead)
{
    lookahead->waiting_since = clock_steady();
    if (lookahead->n_absent)
        return;
    lookahead->status.code = RPC_OK;
    array_for_each (const struct cell, cell, lookahead->cells, lookahead->n_cells)
        if (cell->lost && !lookahead->status.code)
            rpc_fail(&lookahead->status, RPC_DATA_LOSS,
                     "the daemon has come back with an older state, and may lack the UEs of cell "
                     "%u. Register them again.",
                     cell->id);
}

static bool store_answer(struct csid_lookahead *lookahead, struct cell *cell, struct window *window,
                         struct bytes packed)
{
    const Csi__V1__GetDueResponse *response =
        pb_unpack(lookahead->response_type, packed, &window->arena);

    for (size_t i = 0; response && i < response->n_reports; i++)
        PUSH(&window->arena, &window->subframes[response->reports[i]->tti % lookahead->ahead],
             reports) = response->reports[i];
    if (response && response->n_reports)
        note_ues(cell);
    return response && response->count == lookahead->ahead;
}

static void on_answer(void *context, struct bytes packed)
{
    static const struct rpc_status malformed = {RPC_INTERNAL, "the response is malformed."};
    struct csid_lookahead *lookahead = context;
    struct query query;
    uint32_t rntis[DUE_MAX_RNTIS];

    if (!lookahead->unanswered) {
        stop(lookahead, &malformed);
        return;
    }
    memcpy(&query, lookahead->queries.data, sizeof query);
    memcpy(rntis, lookahead->queries.data + sizeof query, query.n_rntis * sizeof *rntis);
    buffer_take(&lookahead->queries, sizeof query + query.n_rntis * sizeof *rntis);
    lookahead->unanswered--;
    if (query.window->number == query.number && query.window->n_awaited) {
        remove_reports(query.window, rntis, query.n_rntis);
        query.window->n_awaited--;
        query.window->answered |= !query.n_rntis;
        if (!store_answer(lookahead, query.cell, query.window, packed))
            stop(lookahead, &malformed);
    }
    note_response(lookahead);
}

static void note_cell_change(struct csid_lookahead *lookahead, struct cell *cell)
{
    if (cell->absent)
        lookahead->n_absent--;
    cell->absent = false;
    cell->changes++;
}

static void ask_again(struct csid_lookahead *lookahead, struct cell *cell,
                      const Csi__V1__WatchResponse *notification)
{
    uint32_t rntis[DUE_MAX_RNTIS + 1];
    size_t count = 0;

    for (size_t i = 0; i < notification->n_changes; i++) {
        const Csi__V1__Change *change = notification->changes[i];

        if (change->cell == cell->id && !change->has_rnti)
            note_cell_change(lookahead, cell);
        else if (change->cell == cell->id && !change->deleted)
            note_ues(cell);
    }
    for (size_t i = 0; i < notification->n_changes && count <= DUE_MAX_RNTIS; i++) {
        const Csi__V1__Change *change = notification->changes[i];

        if (!change->has_rnti) /* any cell may be a secondary cell, so query all UEs */
            count = DUE_MAX_RNTIS + 1;
        else if (change->cell == cell->id && !has_rnti(rntis, count, change->rnti))
            rntis[count++] = change->rnti;
    }
    for (struct window *window = cell->windows; window < cell->windows + WINDOWS && count; window++)
        if (window->asked && window->number >= (lookahead->tti + 1) / lookahead->ahead)
            ask(lookahead, cell, window, (struct api_list){NULL, rntis, count});
}

/* A daemon that has started empty, or from a backup, may have counted past the last revision. */
static void note_revision(struct csid_lookahead *lookahead, const Csi__V1__WatchResponse *response)
{
    uint64_t shared = UINT64_MAX;

    if (response->lineage)
        shared = site_lineage_update(&lookahead->lineage, response->lineage);
    if (shared < lookahead->revision || response->revision < lookahead->revision)
        array_for_each (struct cell, cell, lookahead->cells, lookahead->n_cells)
            cell->lost = cell->had_ues;
    lookahead->revision = response->revision;
}

/* No query is sent before the watch's first response, or a change between a query and the start of
 * the watch could be missed. */
static void on_notification(void *context, struct bytes packed)
{
    struct csid_lookahead *lookahead = context;
    const Csi__V1__WatchResponse *notification =
        pb_unpack(TYPE(watch_response), packed, &lookahead->scratch);

    if (notification)
        note_revision(lookahead, notification);
    for (size_t i = 0; notification && i < lookahead->n_cells; i++)
        ask_again(lookahead, &lookahead->cells[i], notification);
    lookahead->watching = !lookahead->stopping;
    if (lookahead->watching && lookahead->stream)
        ask_ahead(lookahead);
    arena_reset(&lookahead->scratch);
}

static void forget_queries(struct csid_lookahead *lookahead)
{
    lookahead->queries.size = 0;
    lookahead->unanswered = 0;
    array_for_each (struct cell, cell, lookahead->cells, lookahead->n_cells)
        for (int i = 0; i < WINDOWS; i++) {
            cell->windows[i].asked = false;
            cell->windows[i].n_awaited = 0;
        }
}

static void on_end(struct csid_lookahead *lookahead, const struct rpc_status *status)
{
    lookahead->status = *status;
    lookahead->retry_time = clock_steady() + RETRY_PAUSE;
    forget_queries(lookahead);
    array_for_each (struct cell, cell, lookahead->cells, lookahead->n_cells)
        note_cell_change(lookahead, cell); /* changes may be missed while there is no watch */
    stop(lookahead, status);
    if (lookahead->freed)
        csid_lookahead_free(lookahead);
}

static void on_watch_end(void *lookahead, const struct rpc_status *status)
{
    ((struct csid_lookahead *)lookahead)->watch = NULL;
    on_end(lookahead, status);
}

/* RPC_NOT_FOUND refers to the oldest unanswered query. That query's cell is marked as absent, and
 * the other cells go on. */
static void on_stream_end(void *context, const struct rpc_status *status)
{
    struct csid_lookahead *lookahead = context;
    struct query query;

    lookahead->stream = NULL;
    if (status->code != RPC_NOT_FOUND || !lookahead->watching || !lookahead->unanswered) {
        on_end(lookahead, status);
        return;
    }
    memcpy(&query, lookahead->queries.data, sizeof query);
    query.cell->absent = query.changes == query.cell->changes;
    lookahead->n_absent += query.cell->absent;
    lookahead->status = *status;
    for (int i = 0; i < WINDOWS; i++)
        query.cell->windows[i].answered = false;
    forget_queries(lookahead);
}

static void start_watch(struct csid_lookahead *lookahead)
{
    Csi__V1__WatchRequest request = CSI__V1__WATCH_REQUEST__INIT;

    for (size_t i = 0; i < lookahead->n_cells; i++)
        PUSH(&lookahead->scratch, &request, conditions_of) = lookahead->cells[i].id;
    lookahead->stopping = false;
    lookahead->waiting_since = clock_steady();
    lookahead->watch = rpc_request_start(
        lookahead->channel,
        &(struct rpc_request_options){"/csi.v1.Config/Watch", .on_message = on_notification,
                                      on_watch_end, lookahead},
        &request);
    arena_reset(&lookahead->scratch);
}

static void start_stream(struct csid_lookahead *lookahead)
{
    lookahead->stream = rpc_request_start(
        lookahead->channel,
        &(struct rpc_request_options){"/csi.v1.Schedule/StreamDue", .stream = true, on_answer,
                                      on_stream_end, lookahead},
        NULL);
}

/* A daemon that is frozen keeps its connections open. The streams stay, since it may only be slow.
 */
static void check_silence(struct csid_lookahead *lookahead)
{
    enum rpc_code code = lookahead->status.code;
    bool is_waiting = lookahead->unanswered || !lookahead->watching;

    if (is_waiting && (code == RPC_OK || code == RPC_DATA_LOSS) &&
        clock_steady() - lookahead->waiting_since > LONGEST_SILENCE)
        lookahead->status = silence;
}

void csid_lookahead_advance(struct csid_lookahead *lookahead, uint64_t tti)
{
    bool was_corked = rpc_channel_cork(lookahead->channel);

    lookahead->tti = tti;
    if (!lookahead->watch && !lookahead->stream && clock_steady() >= lookahead->retry_time)
        start_watch(lookahead);
    if (!lookahead->stream && !lookahead->stopping)
        start_stream(lookahead);
    if (lookahead->watching)
        ask_ahead(lookahead);
    check_silence(lookahead);
    rpc_channel_uncork(lookahead->channel, was_corked);
}

struct csid_subframe csid_lookahead_get(const struct csid_lookahead *lookahead, uint32_t cell,
                                        uint64_t tti)
{
    array_for_each (const struct cell, entry, lookahead->cells, lookahead->n_cells) {
        const struct window *window = &entry->windows[tti / lookahead->ahead % WINDOWS];
        const struct due_list *list = &window->subframes[tti % lookahead->ahead];

        if (entry->id != cell || entry->lost || !window->answered ||
            window->number != tti / lookahead->ahead)
            continue;

        bool is_current = lookahead->watching && window->asked && !window->n_awaited &&
                          tti > lookahead->tti && lookahead->status.code != RPC_DEADLINE_EXCEEDED;
        return (struct csid_subframe){is_current ? CSID_CURRENT : CSID_STALE, list->n_reports,
                                      list->reports};
    }
    return (struct csid_subframe){0};
}

const struct rpc_status *csid_lookahead_status(const struct csid_lookahead *lookahead)
{
    return &lookahead->status;
}
