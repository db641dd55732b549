/* Keeps the due reports of some cells at hand, for the subframes that are coming.
 *
 * It asks ahead on a stream, and watches the daemon. When a UE's configuration, CRI, rank or PTI
 * changes, by whomever, it asks for that UE again. So it is one round trip and a half behind the
 * daemon at most, however far ahead it has asked. It reconnects by itself.
 *
 * Its answers come in csid_process(). Submit a CRI, RI or PTI as soon as it is decoded. */
#ifndef CSID_LOOKAHEAD_H
#define CSID_LOOKAHEAD_H

#include "csid/client.h"

enum { CSID_MAX_AHEAD = 32, CSID_MAX_AHEAD_CELLS = 64 };

struct csid_lookahead;

/* It asks for `ahead` subframes at a time, that many subframes before the first is needed.
 * Returns NULL if a number is 0 or past its limit. Free it before its client. */
struct csid_lookahead *csid_lookahead_new(struct csid_client *client, const uint32_t *cells,
                                          size_t n_cells, int ahead);
void csid_lookahead_free(struct csid_lookahead *lookahead);

/* Call it in each subframe, once the reports of `tti` have been taken. It keeps the later ones
 * current. */
void csid_lookahead_advance(struct csid_lookahead *lookahead, uint64_t tti);

enum csid_certainty {
    CSID_UNKNOWN, /* no answer has come */
    CSID_STALE,   /* something has changed since, or may have; the new answer has not come */
    CSID_CURRENT,
};

struct csid_subframe {
    enum csid_certainty certainty;
    size_t n_reports;
    Csi__V1__DueReport *const *reports; /* until the client next processes */
};

/* It never blocks. */
struct csid_subframe csid_lookahead_get(const struct csid_lookahead *lookahead, uint32_t cell,
                                        uint64_t tti);

/* Why its streams last ended, such as for a cell that is not there; RPC_OK once it has an answer
 * again, and misses no cell. */
const struct rpc_status *csid_lookahead_status(const struct csid_lookahead *lookahead);

#endif
