/* The Config methods that write, and the thread that executes them.
 *
 * Group commit: the waiting writes are applied one after another, and committed together. The event
 * loop learns of them only then. If the commit fails, all of them are rolled back. */
#include <string.h>

#include "daemon/config/service.h"
#include "daemon/store/history.h"
#include "daemon/store/receipts.h"
#include "daemon/store/site.h"
#include "site/writes.h"

enum { MAX_GROUP = 256, MAX_REQUEST_ID = 200 };

static struct write *write_of(struct job *job)
{
    return container_of(job, struct write, request.job);
}

static bool is_rollback(const struct request *request)
{
    return pb_type_of(request->call.request) == TYPE(rollback_request);
}

static const Csi__V1__WriteOptions *options_of(const struct request *request)
{
    static const Csi__V1__WriteOptions none = CSI__V1__WRITE_OPTIONS__INIT;

    if (!is_rollback(request))
        return site_write_options(request->call.request);

    const Csi__V1__RollbackRequest *rollback = request->call.request;
    return rollback->options ? rollback->options : &none;
}

static bool apply_write(struct write *write, bool dry_run)
{
    struct request *request = &write->request;
    struct daemon *daemon = request->daemon;

    write->txn = (struct site_txn){.registry = &daemon->config_writer.registry,
                                   .author = request->caller,
                                   .clocks = &daemon->config_writer.clocks};
    bool valid = is_rollback(request)
                     ? rollback_write(&daemon->config_writer.db, &write->txn, &request->call)
                     : site_write(&write->txn, &request->call);
    if (valid)
        request_pack(request);
    write->sets_clocks = valid && !dry_run && write->txn.now_tti;
    write->changed_site = valid && !dry_run && site_txn_changed(&write->txn);
    if (!write->changed_site) {
        site_txn_rollback(&write->txn);
        return valid;
    }
    site_store(&daemon->config_writer.db, &write->txn);
    if (write->txn.revision_before == daemon->start_revision)
        site_store_lineage(&daemon->config_writer.db, daemon->state_lineage);
    history_store(&daemon->config_writer.db, &write->txn, request->route->name);
    site_view_prepare(&write->update, &write->txn);
    write->reached_disk = true;
    return true;
}

/* Answers a retried write from its receipt. */
static bool replay_response(struct request *request, const struct receipt *receipt,
                            struct bytes digest)
{
    if (receipt->digest.size != digest.size ||
        memcmp(receipt->digest.data, digest.data, digest.size) != 0)
        return csi_fail(&request->call.why, CSI_CONFLICT, "options.request_id",
                        "\"%s\" has been used for another write. Give each its own.", receipt->id);
    if (!receipt->response.size)
        return csi_fail(
            &request->call.why, CSI_CONFLICT, "options.request_id",
            "the write \"%s\" was carried out, and its answer has since been dropped to "
            "make room. Read the present state instead.",
            receipt->id);
    request_set_response(request, receipt->response);
    return true;
}

/* Executes a write. A request id makes it idempotent: a retry gets the stored response. */
static bool execute(struct write *write)
{
    struct request *request = &write->request;
    const Csi__V1__WriteOptions *options = options_of(request);
    struct db *db = &request->daemon->config_writer.db;
    struct receipt receipt = {.author = request->caller->name, .id = options->request_id};
    uint8_t digest[DB_DIGEST_SIZE];

    if (!receipt.id || !*receipt.id || options->dry_run)
        return apply_write(write, options->dry_run);
    if (strlen(receipt.id) > MAX_REQUEST_ID)
        return csi_refuse(&request->call.why, "options.request_id",
                          "takes %zu bytes. Keep it to %d.", strlen(receipt.id), MAX_REQUEST_ID);

    struct bytes request_digest = db_digest(request->packed, digest);

    /* Mixes in the method's name, since requests of two methods may have the same bytes. */
    for (size_t i = 0; request->route->name[i]; i++)
        digest[i % sizeof digest] ^= (uint8_t)request->route->name[i];
    if (receipt_find(db, &receipt, &request->arena))
        return replay_response(request, &receipt, request_digest);
    if (!apply_write(write, false))
        return false;
    receipt.digest = request_digest;
    receipt.response = request->response;
    receipt_store(db, &receipt);
    write->reached_disk = true;
    return true;
}

static void apply_clocks(struct daemon *daemon, struct site_clocks *changes)
{
    site_clocks_apply(&daemon->config_writer.clocks, changes);
    site_clocks_free(changes);
}

struct job *config_writer_commit(void *context, struct job *job)
{
    struct daemon *daemon = context;
    struct write *group[MAX_GROUP];
    struct csi_error why;
    int count = 0;

    db_begin(&daemon->config_writer.db);
    do {
        struct write *write = group[count++] = write_of(job);

        apply_clocks(daemon, &write->clocks);
        if (request_unpack(&write->request) && !execute(write))
            request_refuse(&write->request, &write->request.call.why);
        job = job->next;
    } while (count < MAX_GROUP && job_joins_group(job));
    if (db_commit(&daemon->config_writer.db, &why))
        return &group[count - 1]->request.job;

    /* Every write of the group fails, since even a refusal may depend on an earlier write that is
     * now rolled back. They are undone in reverse order. */
    for (int i = count - 1; i >= 0; i--) {
        if (group[i]->changed_site)
            site_txn_rollback(&group[i]->txn);
        group[i]->changed_site = false;
        group[i]->reached_disk = true;
        group[i]->request.call.why = why;
        request_refuse(&group[i]->request, &why);
    }
    return &group[count - 1]->request.job;
}

void write_begin(struct request *request)
{
    struct write *write = write_of(&request->job);

    write->clocks = view_clocks_take(&request->daemon->site.clocks.unsent);
    request->job = (struct job){.done = publish_write};
    worker_submit(request->daemon->workers[WORKER_CONFIG_WRITER], &request->job);
}

struct clock_delivery {
    struct job job;
    struct daemon *daemon;
    struct site_clocks changes;
};

static void deliver_clocks(struct job *job)
{
    struct clock_delivery *delivery = container_of(job, struct clock_delivery, job);

    apply_clocks(delivery->daemon, &delivery->changes);
}

static void free_delivery(struct job *job)
{
    free(container_of(job, struct clock_delivery, job));
}

void config_writer_send_clocks(struct daemon *daemon)
{
    if (!daemon->site.clocks.unsent.cells.count)
        return;

    struct clock_delivery *delivery = must_alloc(sizeof *delivery);
    *delivery = (struct clock_delivery){{.run = deliver_clocks, .done = free_delivery},
                                        daemon,
                                        view_clocks_take(&daemon->site.clocks.unsent)};
    worker_submit(daemon->workers[WORKER_CONFIG_WRITER], &delivery->job);
}
