/* A prefetching cache of the reports that are due in some cells, for the coming subframes.
 *
 * It requests subframes in advance on a StreamDue call, and watches the daemon for changes. When
 * any client changes a UE's configuration, CRI, rank or PTI, it requests that UE again. So it lags
 * the daemon by at most one and a half round trips, however far ahead it has fetched. It reconnects
 * by itself.
 *
 * Its responses arrive in csid_process(). Submit a CRI, RI or PTI as soon as it is decoded. */
#ifndef CSID_LOOKAHEAD_H
#define CSID_LOOKAHEAD_H

#include "csid/client.h"

enum { CSID_MAX_AHEAD = 32, CSID_MAX_AHEAD_CELLS = 64 };

struct csid_lookahead;

/* Creates a look-ahead for `cells`. It fetches `ahead` subframes at a time, `ahead` subframes
 * before the first of them is needed. Returns NULL if `n_cells` or `ahead` is 0 or above its limit.
 * Free it before its client. */
struct csid_lookahead *csid_lookahead_new(struct csid_client *client, const uint32_t *cells,
                                          size_t n_cells, int ahead);
void csid_lookahead_free(struct csid_lookahead *lookahead);

/* Call this in each subframe, after getting the reports of `tti`. It keeps the later subframes up
 * to date. */
void csid_lookahead_advance(struct csid_lookahead *lookahead, uint64_t tti);

enum csid_certainty {
    CSID_UNKNOWN, /* no answer has come, or the daemon has lost the cell's UEs */
    CSID_STALE,   /* something has changed since, or may have; the new answer has not come */
    CSID_CURRENT,
};

struct csid_subframe {
    enum csid_certainty certainty;
    size_t n_reports;
    Csi__V1__DueReport *const *reports; /* valid until the client next processes input */
};

/* Returns the cached reports of one cell and subframe. It never blocks. */
struct csid_subframe csid_lookahead_get(const struct csid_lookahead *lookahead, uint32_t cell,
                                        uint64_t tti);

/* Returns what is wrong, in a struct that the look-ahead keeps up to date:
 * - why its streams last ended, such as RPC_NOT_FOUND for a cell that does not exist;
 * - RPC_DEADLINE_EXCEEDED once the daemon has owed a response for 250 ms;
 * - RPC_DATA_LOSS if the daemon has come back without some writes: empty, or from a backup.
 *   Register the UEs again. A cell that had UEs is CSID_UNKNOWN until one is written or is due.
 * The code returns to RPC_OK once a response arrives and no cell is missing or lost. */
const struct rpc_status *csid_lookahead_status(const struct csid_lookahead *lookahead);

#endif
