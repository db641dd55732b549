/* What the replica's files offer each other. Unless it says otherwise, a function needs the lock.
 */
#ifndef CSID_REPLICA_INTERNAL_H
#define CSID_REPLICA_INTERNAL_H

#include "csid/replica/state.h"
#include "site/versions.h"

/* thread.c */

#define REPLICA_NO_MEMORY \
    "memory has run out. The replica still answers from its view; close it, and open another."

void *replica_run(void *context); /* the replica */

/* Takes the lock, and calls `work`. If memory runs out there, or has before, returns false. */
bool replica_locked(struct csid_replica *replica, void (*work)(void *context), void *context);

/* Starts a call from the replica's thread. It is sent once the lock is released. The callbacks of
 * `options` are called with the lock. */
struct rpc_request *replica_start(struct csid_replica *replica,
                                  const struct rpc_request_options *options, struct bytes request);

/* Whether a call that ended so may succeed if it is just sent again. */
bool replica_is_transient(const struct rpc_status *status);

/* Queues an event for the scheduler. `version` gives its settings, and may be NULL. */
void replica_notify(struct csid_replica *replica, enum csid_event_kind kind, struct csid_ue ue,
                    const struct site_ue *version, const struct rpc_status *status);

/* status.c: the time after a timeout, by clock_steady(). It needs no lock. */
int64_t replica_deadline(int64_t timeout);

/* profile.c */

/* A copy of the profile for one UE. */
Csi__V1__Ue *profile_for(const struct csid_profile *profile, struct csid_ue ue,
                         struct arena *arena);
void profile_describe(const Csi__V1__Ue *message, const struct site_ue *version,
                      struct csid_settings *settings);

/* publish.c */

/* Prepares the registry's versions of an RNTI for the radio path. Each keeps the latest values of
 * its attachment; with `renumbered`, the scheduler's own keep them although the attachment is new.
 */
void publish_ue(struct ue_sync *sync, bool renumbered);

/* Lets the radio path see what has been prepared. It allocates nothing. */
void publish_all(struct csid_replica *replica);

/* mirror.c: the registry, as it follows the daemon */

struct ue_sync *sync_of(struct replica_cell *cell, int rnti);

static inline struct csid_ue sync_key(const struct ue_sync *sync)
{
    return (struct csid_ue){sync->cell->id, (uint16_t)sync->rnti};
}

static inline bool sync_is_held(const struct ue_sync *sync)
{
    return sync->dirty || sync->recording || sync->call || sync->awaited_revision;
}

/* The RNTI's latest version in the registry, or NULL. */
struct site_ue *sync_local(const struct ue_sync *sync);

/* The scheduler's own latest version there, or NULL. */
const struct site_ue *sync_own(const struct ue_sync *sync);

/* The daemon's versions, in the replica's scratch arena; an empty list if it has none. */
Csi__V1__UeVersions *sync_confirmed(const struct ue_sync *sync);
bool mirror_is_own(const struct csid_replica *replica, const Csi__V1__UeVersion *version);

void sync_mark_dirty(struct ue_sync *sync);

/* Holds the RNTI until the stream has reached the revision of a write to it. */
void sync_await(struct ue_sync *sync, uint64_t revision);

/* The reason for a change that the scheduler has not asked for. */
extern const struct rpc_status mirror_by_another;

/* Gives the registry the daemon's versions, unless the RNTI is held; this may free `sync`. The
 * scheduler is told of a change to its own UE, with `reason`; NULL means that it made the change.
 */
void sync_adopt(struct ue_sync *sync, const struct rpc_status *reason);

/* As sync_adopt(), for a UE that the daemon refuses to record. The UE is lost, and the daemon's
 * versions of it are released too: they are not what the phone has been told. */
void sync_give_up(struct ue_sync *sync, const struct rpc_status *reason);

/* Ends the holds that waited for the stream's present revision, or with `all` every one. */
void mirror_end_waits(struct csid_replica *replica, bool all);

/* Takes an update's cells, and compiles again the UEs that depend on them. The update's UEs must
 * have been put in `confirmed`. */
void mirror_put_cells(struct csid_replica *replica, const Csi__V1__Update *update);

/* There must be no reader. */
void mirror_free(struct csid_replica *replica);

/* Each of the *_advance() functions does what is due, each time round the thread's loop. */

/* follow.c */
void follow_advance(struct csid_replica *replica, int64_t now);

/* lease.c */
void lease_advance(struct replica_cell *cell, int64_t now);

/* Takes the daemon's word on a lease; NULL if a snapshot has none. */
void lease_follow(struct replica_cell *cell, const Csi__V1__Lease *message, bool in_snapshot);

/* Wants the lease, under a new token. */
void lease_want(struct replica_cell *cell);

/* Begins to return the lease. Returns whether that is done, or not needed. */
bool lease_return(struct replica_cell *cell);

/* Notes that admission has given the attachments up to this one. */
void lease_use_attachments(struct replica_cell *cell, uint64_t last);

/* record.c */
void record_advance(struct csid_replica *replica, int64_t now);

/* Gives up the changes that are still to be recorded, and adopts the daemon's versions. */
void record_forget(struct replica_cell *cell, const struct rpc_status *reason);

/* calls.c: admission through the daemon */
bool call_ask(struct ue_sync *sync, Csi__V1__PutUeRequest *request, struct csi_error *why);
void calls_advance(struct csid_replica *replica, int64_t now);

/* Gives up the RNTI's call, and tells the scheduler why. Whatever the daemon makes of it is undone.
 */
void call_abandon(struct ue_sync *sync, const struct rpc_status *why);

/* Likewise, for every call of a cell that the scheduler still waits for. */
void calls_abandon(struct replica_cell *cell, const struct rpc_status *why);

/* Whether the daemon may have got a call for any RNTI of the cell. */
bool calls_are_sent(const struct replica_cell *cell);

/* Whether the scheduler still waits for the RNTI's call. */
bool call_is_wanted(const struct ue_sync *sync);

/* Whether the daemon may have got the RNTI's call. */
bool call_is_sent(const struct ue_sync *sync);

void calls_free(struct csid_replica *replica);

/* upload.c */
void upload_advance(struct csid_replica *replica, int64_t now);

/* Describes in `loss` the reports that the daemon has refused beyond the first `*told`, and moves
 * `*told` past them. Returns false if there are none. `loss` may be NULL. */
bool upload_take_refusals(const struct csid_replica *replica, uint64_t *told,
                          struct rpc_status *loss);

#endif
