/* Config.GetMetrics and GET /metrics: goes through the families of metrics in steps and pages. */
#include "daemon/config/metrics.h"

#include <inttypes.h>

#include "daemon/config/key_page.h"
#include "daemon/config/service.h"

/* A page ends after the cell or client that brings it to FULL_PAGE bytes. A cell has less than
 * 200 KB of lines in one family. Cells are sorted in batches. */
enum { FULL_PAGE = 1 << 20, CELLS_IN_BATCH = 4096 };

enum { TEXT_FIELD = 1 }; /* of Metrics */

/* A cursor holds a section, and in its low bits the item from which to go on. A section is one
 * family. An item is a cell's id, or a place in the table of clients. */
enum { ITEM_BITS = 32 };

/* How far the text has come. */
struct exposition {
    struct scrape scrape;
    uint64_t section, next_item;
    bool has_header;
    struct key_page batch;
    size_t n_written; /* cells of the batch */
    uint64_t ids[CELLS_IN_BATCH];
};

void metrics_write_header(struct buffer *out, const char *name, const char *type, const char *help)
{
    buffer_print(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void metrics_write_label(struct buffer *out, const char *text)
{
    for (const char *c = text ? text : ""; *c; c++) {
        if (strchr("\\\"\n", *c))
            buffer_add(out, "\\", 1);
        buffer_add(out, *c == '\n' ? "n" : c, 1);
    }
}

/* The families of the cells come first. Returns NULL past the last section. */
static const struct metric_family *family_of(uint64_t section)
{
    size_t n_of_cells = 0;

    while (metrics_of_cells(n_of_cells))
        n_of_cells++;
    return section < n_of_cells ? metrics_of_cells((size_t)section)
                                : metrics_of_daemon((size_t)section - n_of_cells);
}

static void go_to(struct exposition *exposition, uint64_t section, uint64_t item)
{
    struct steps *steps = exposition->scrape.steps;

    exposition->scrape.family = family_of(section);
    exposition->section = section;
    exposition->next_item = item;
    exposition->has_header = item > 0;
    exposition->n_written = 0;
    exposition->batch = (struct key_page){.map = &steps->view.cells,
                                          .first = item,
                                          .keys = exposition->ids,
                                          .capacity = CELLS_IN_BATCH};
}

/* Goes on with the current cell. Returns false if the family has no more cells. */
static bool write_cell(struct exposition *exposition)
{
    struct scrape *scrape = &exposition->scrape;
    struct key_page *batch = &exposition->batch;

    batch->covered_by = scrape->steps->request.caller;
    if (!key_page_step(batch))
        return true;
    if (exposition->n_written == batch->count) {
        if (batch->count < batch->capacity)
            return false;
        go_to(exposition, exposition->section, exposition->next_item);
        return true;
    }

    uint64_t id = batch->keys[exposition->n_written];
    if (scrape->family->write_cell(scrape, map_get(batch->map, id))) {
        scrape->position = scrape->sum = 0;
        exposition->n_written++;
        exposition->next_item = id + 1;
    }
    return true;
}

/* A caller that is limited to some cells sees only the clients that have no other cells. */
static bool may_see(const struct api_identity *caller, const struct api_identity *client)
{
    if (!client->n_cells)
        return !caller->n_cells;
    for (int i = 0; i < client->n_cells; i++)
        if (!api_identity_covers(caller, client->cells[i]))
            return false;
    return true;
}

/* Returns false if the family has no more clients. */
static bool write_client(struct exposition *exposition)
{
    struct scrape *scrape = &exposition->scrape;
    const struct clients *clients = &scrape->daemon->credentials.clients;

    if (exposition->next_item >= clients->count)
        return false;

    const struct client *client = clients->items[exposition->next_item++];
    if (!client_is_forgotten(client, scrape->now) &&
        may_see(scrape->steps->request.caller, &client->identity))
        scrape->family->write_client(scrape, client);
    return true;
}

/* Writes the next few lines. Returns whether a page may end after them. */
static bool write_some(struct exposition *exposition)
{
    struct scrape *scrape = &exposition->scrape;
    const struct metric_family *family = scrape->family;

    if (!exposition->has_header && family->name && !family->continues)
        metrics_write_header(scrape->out, family->name, family->type, family->help);
    exposition->has_header = true;
    if (family->write_cell && write_cell(exposition))
        return exposition->next_item && !scrape->position;
    if (family->write_client && write_client(exposition))
        return true;
    if (family->write_rest)
        family->write_rest(scrape);
    go_to(exposition, exposition->section + 1, 0);
    return true;
}

/* GET /metrics: the text alone, without a message around it. */
static const struct route http_route = {"GetMetrics", .worker_id = EVENT_LOOP,
                                        .answer = metrics_get};

static bool write_text(struct steps *steps)
{
    const Csi__V1__GetMetricsRequest *message = steps->request.call.request;
    Csi__V1__Metrics *response = steps->request.call.response;
    struct exposition *exposition = steps->progress;
    struct buffer lines = {0};

    exposition->scrape.out = &lines;
    bool may_end = write_some(exposition);
    exposition->scrape.out = NULL;
    rope_add(&steps->part, buffer_bytes(&lines));
    buffer_free(&lines);
    if (exposition->scrape.family) {
        if (!message->has_cursor || !may_end || steps->part.size < FULL_PAGE)
            return true;
        SET(response, cursor, exposition->section << ITEM_BITS | exposition->next_item);
    }
    if (steps->request.route != &http_route)
        pb_wrap_as_field(&steps->part, TEXT_FIELD);
    rope_join(&steps->request.out, &steps->part);
    steps->next = NULL;
    return true;
}

bool metrics_get(struct request *request)
{
    uint64_t cursor = ((const Csi__V1__GetMetricsRequest *)request->call.request)->cursor;
    struct steps *steps = steps_of(request);

    if (!family_of(cursor >> ITEM_BITS))
        return csi_refuse(&request->call.why, "cursor",
                          "%" PRIu64 " is not from a page of metrics. Give 0 for the first page.",
                          cursor);

    struct exposition *exposition = steps_alloc_progress(steps, sizeof *exposition);
    exposition->scrape =
        (struct scrape){.steps = steps, .daemon = request->daemon, .now = clock_steady()};
    go_to(exposition, cursor >> ITEM_BITS, cursor & UINT32_MAX);
    return steps_continue(steps, write_text);
}

void metrics_serve_http(void *daemon, struct rpc_call *rpc)
{
    const ProtobufCMethodDescriptor *method =
        protobuf_c_service_descriptor_get_method_by_name(TYPE(config), http_route.name);

    steps_take(request_new(daemon, &http_route, method, rpc));
}
