/* Finishes a write that the config writer has committed: publishes it, announces it to watchers,
 * responds, and frees what it replaced. Writes do this one at a time, in the task queue that they
 * share with batches of reports. */
#include <inttypes.h>

#include "base/log.h"
#include "daemon/config/service.h"
#include "daemon/dispatch/disposal.h"
#include "site/lease.h"

enum { MAX_UES_TO_FREE_ON_LOOP = 64, CLOCKS_IN_STEP = 64 };

static void free_replaced(struct write *write)
{
    publication_free(&write->publication);
    site_view_update_free(&write->update);
    if (write->changed_site)
        site_txn_free_replaced(&write->txn);
    rope_free(&write->request.out);
    arena_free(&write->request.arena);
}

static void free_on_config_writer(struct job *job)
{
    free_replaced(container_of(job, struct write, request.job));
}

static void free_request(struct job *job)
{
    request_free(container_of(job, struct request, job));
}

/* Frees a write: on the config writer's thread if that may take long. */
static void destroy_write(struct retired *retired)
{
    struct write *write = container_of(retired, struct write, retired);
    struct request *request = &write->request;

    if (retired->was_deferred || write->update.n_cells || write->publication.copies.count ||
        write->txn.n_ues > MAX_UES_TO_FREE_ON_LOOP || request->arena.size >= SLOW_TO_FREE) {
        request->job = (struct job){.run = free_on_config_writer, .done = free_request};
        worker_submit(request->daemon->workers[WORKER_CONFIG_WRITER], &request->job);
    } else {
        free_replaced(write);
        request_free(request);
    }
}

static void log_change(const struct write *write)
{
    const Csi__V1__Counts *cells = write->txn.outcome->cells, *ues = write->txn.outcome->ues;
    const struct site_lease *lease = write->update.lease.after;

    if (lease && lease->revoked_by)
        log_event(LEVEL_WARNING, "lease-revoked", "author=%s cell=%d holder=%s revision=%" PRIu64,
                  lease->revoked_by->name, lease->cell, lease->holder->name, lease->revision);
    else if (write->request.caller->role == API_OPERATOR)
        log_event(LEVEL_INFO, "changed", "author=%s method=%s revision=%" PRIu64 " cells=%d ues=%d",
                  write->request.caller->name, write->request.route->name, write->update.revision,
                  (int)(cells->added + cells->changed + cells->deleted),
                  (int)(ues->added + ues->changed + ues->deleted));
}

static void set_some_clocks(struct write *write)
{
    const struct site_txn *txn = &write->txn;

    for (int i = 0; i < CLOCKS_IN_STEP && write->n_clocks_set < txn->n_addressed; i++)
        view_clocks_set(&write->request.daemon->site.clocks, txn->addressed[write->n_clocks_set++],
                        txn->owner, txn->now_tti);
}

/* Does one step of publishing. Returns false if there was nothing left to do. */
static bool step(struct write *write, const struct rpc_slice *slice)
{
    struct daemon *daemon = write->request.daemon;

    if (write->changed_site && write->publication.stage != PUBLICATION_DONE) {
        uint64_t before = daemon->site.revision;

        publication_step(&write->publication);
        if (daemon->site.revision != before)
            announce_write(daemon, write, before, slice);
        return true;
    }
    if (write->sets_clocks && !write->request.status &&
        write->n_clocks_set < write->txn.n_addressed) {
        set_some_clocks(write);
        return true;
    }
    /* With cold caches, a line in the log takes as long as sending the response. As a step of its
     * own, it then ends the slice. */
    if (!write->was_logged) {
        if (write->reached_disk)
            daemon_set_health(daemon, &daemon->state_health,
                              write->request.status ? &write->request.call.why : NULL);
        if (write->changed_site)
            log_change(write);
        write->was_logged = true;
        return true;
    }
    return false;
}

static void publish(struct rpc_task *task, const struct rpc_slice *slice)
{
    struct write *write = container_of(task, struct write, task);
    struct request *request = &write->request;
    struct daemon *daemon = request->daemon;

    if (announcements_are_behind(daemon))
        return;
    while (step(write, slice))
        if (rpc_slice_is_over(slice))
            return;
    rpc_task_stop(task);
    request_respond(request);
    write->retired = (struct retired){.revision = write->update.revision, .destroy = destroy_write};
    if (write->changed_site)
        pinned_views_retire(&daemon->views, &write->retired);
    else
        destroy_write(&write->retired);
}

void publish_write(struct job *job)
{
    struct write *write = container_of(job, struct write, request.job);
    struct daemon *daemon = write->request.daemon;

    write->publication = (struct publication){.site = &daemon->site,
                                              .views = &daemon->views,
                                              .update = &write->update,
                                              .txn = &write->txn};
    write->task.run = publish;
    rpc_task_start(rpc_server_tasks(daemon->server), &daemon->changes, &write->task);
}
