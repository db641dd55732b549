/* Takes, keeps and returns the leases. A lease counts as held from the moment that the stream shows
 * it, since the view then has every write that came before. */
#include "base/clock.h"
#include "csid/replica/internal.h"

#define RETRY_PAUSE (500 * MILLISECOND)

void lease_want(struct replica_cell *cell)
{
    struct cell_lease *lease = &cell->lease;

    if (lease->wanted)
        return;
    lease->wanted = lease->must_take = true;
    lease->superseded = false;
    lease->token = (cell->replica->token + ++cell->replica->n_requests) & INT64_MAX;
    lease->retry_time = 0;
    lease->refusal.code = RPC_OK;
}

static void on_end(void *context, const struct rpc_status *status)
{
    struct replica_cell *cell = context;
    struct cell_lease *lease = &cell->lease;

    lease->request = NULL;
    lease->refusal = *status;
    if (status->code && lease->wanted) {
        lease->must_take = true;
        lease->retry_time = clock_steady() + RETRY_PAUSE;
    }
}

static void start(struct replica_cell *cell, const char *path, const void *request)
{
    struct rpc_request_options options = {path, .on_end = on_end, cell};

    cell->lease.request =
        replica_start(cell->replica, &options, pb_pack(request, &cell->replica->scratch));
}

void lease_advance(struct replica_cell *cell, int64_t now)
{
    Csi__V1__TakeLeaseRequest request = CSI__V1__TAKE_LEASE_REQUEST__INIT;
    struct cell_lease *lease = &cell->lease;

    if (!lease->wanted || !lease->must_take || lease->request || now < lease->retry_time ||
        cell->missing || !atomic_load(&cell->config))
        return;
    SET(&request, cell, cell->id);
    SET(&request, token, lease->token);
    lease->must_take = false;
    start(cell, "/csi.v1.Replication/TakeLease", &request);
}

bool lease_return(struct replica_cell *cell)
{
    Csi__V1__EndLeaseRequest request = CSI__V1__END_LEASE_REQUEST__INIT;
    struct cell_lease *lease = &cell->lease;

    if (lease->wanted && !lease->request) {
        SET(&request, cell, cell->id);
        SET(&request, token, lease->token);
        lease->wanted = lease->held = false;
        start(cell, "/csi.v1.Replication/EndLease", &request);
    }
    return !lease->request;
}

void lease_use_attachments(struct replica_cell *cell, uint64_t last)
{
    struct cell_lease *lease = &cell->lease;
    struct csi_span reserved = lease->attachments;

    if (last == reserved.first + (reserved.last - reserved.first) / 2)
        lease->must_take = true;
    lease->last_attachment = last == reserved.last ? PROVISIONAL_ATTACHMENTS + last : last;
}

/* After the daemon has lost its state, it may reserve attachments that UEs here already have. */
static void take_attachments(struct replica_cell *cell, struct csi_span reserved)
{
    struct cell_lease *lease = &cell->lease;
    uint64_t last = reserved.first - 1;

    if (csi_span_holds(reserved, lease->last_attachment))
        last = lease->last_attachment;
    map_for_each (const struct ue_sync, sync, &cell->syncs)
        for (const struct site_ue *ue = sync_local(sync); ue; ue = ue->earlier)
            if (csi_span_holds(reserved, ue->attachment) && ue->attachment > last)
                last = ue->attachment;
    lease->attachments = reserved;
    lease_use_attachments(cell, last);
}

static void lose(struct replica_cell *cell, const Csi__V1__Lease *message)
{
    struct cell_lease *lease = &cell->lease;

    if (message->state == CSI__V1__LEASE_STATE__LEASE_STATE_REVOKED && message->revoked_by)
        rpc_fail(&lease->refusal, RPC_ABORTED, "%s has taken away the lease on cell %u.",
                 message->revoked_by, cell->id);
    else if (message->state == CSI__V1__LEASE_STATE__LEASE_STATE_HELD && message->holder)
        rpc_fail(&lease->refusal, RPC_ABORTED, "the lease on cell %u has passed to %s%s.", cell->id,
                 message->has_token ? "another run of " : "", message->holder);
    else
        rpc_fail(&lease->refusal, RPC_ABORTED, "the lease on cell %u has ended.", cell->id);
    lease->wanted = lease->held = false;
    replica_notify(cell->replica, CSID_EVENT_LEASE_LOST, (struct csid_ue){.cell = cell->id}, NULL,
                   &lease->refusal);

    /* The daemon cannot tell two runs apart, so it would record this one's UEs over the other's. */
    lease->superseded =
        message->state == CSI__V1__LEASE_STATE__LEASE_STATE_HELD && message->has_token;
    if (lease->superseded)
        record_forget(cell, &lease->refusal);
}

/* Whether a snapshot that lacks the replica's lease does so because the daemon has forgotten it. */
static bool is_forgotten(const struct replica_cell *cell, const Csi__V1__Lease *message)
{
    if (!message || message->state == CSI__V1__LEASE_STATE__LEASE_STATE_REVOKED)
        return true;

    /* An earlier run's lease, unless it was taken after the restore. */
    return message->has_token && message->revision < cell->lease.revision &&
           message->revision <= cell->replica->stream.shared_revision;
}

void lease_follow(struct replica_cell *cell, const Csi__V1__Lease *message, bool in_snapshot)
{
    struct cell_lease *lease = &cell->lease;
    bool is_ours = message && message->has_token && message->token == lease->token;

    if (!lease->wanted)
        return;
    if (is_ours && message->state == CSI__V1__LEASE_STATE__LEASE_STATE_HELD) {
        lease->held = true;
        lease->revision = message->revision;
        lease->refusal.code = RPC_OK;
        take_attachments(cell,
                         (struct csi_span){message->first_attachment, message->last_attachment});
    } else if (message &&
               (is_ours || (lease->held && !(in_snapshot && is_forgotten(cell, message))))) {
        lose(cell, message);
    } else if (!lease->request) {
        lease->must_take = true;
        lease->retry_time = 0;
    }
}
