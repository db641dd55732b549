/* The UEs of a replay, with the configurations that each had through time. A UE is kept until no
 * report can be about it any more. */
#ifndef CSICTL_REPLAY_ROSTER_H
#define CSICTL_REPLAY_ROSTER_H

#include <sys/queue.h>

#include "base/map.h"
#include "site/record.h"

#define NEVER UINT64_MAX

/* One configuration of a UE. In its window, the UE may still follow the one before. */
struct replay_version {
    struct replay_version *earlier;
    uint64_t first, window_end; /* the window ends before `window_end` */
    struct site_ue *compiled;   /* NULL if the configuration is invalid */
    struct buffer site;         /* packed: what `compiled` is compiled from */
    const char *doubt;          /* why the UE may really have another; or NULL */
    unsigned known_cells; /* bit n: a site says whether the cell of ServCellIndex n is active */
};

/* What a process and subframe set has reported. */
struct replay_history {
    struct site_stream_key key;
    uint64_t latest;    /* the tti of any periodic report, plus one; 0 if there was none */
    uint64_t marks[3];  /* likewise, by enum replay_quantity */
    int cri, rank, pti; /* CSI_UNSET while unknown */
};

enum replay_quantity { REPLAY_CRI, REPLAY_RI, REPLAY_CQI };

struct replay_ue {
    TAILQ_ENTRY(replay_ue) siblings;
    struct replay_ue *earlier; /* with the same RNTI */
    uint64_t key, attachment;
    int cell, rnti; /* the RNTI is 0 if the capture does not tell it */

    struct csi_span span; /* in which reports are its own */
    uint64_t completed,
        ended;      /* the ttis at which it is known to have its setup, and at which it left */
    uint64_t heard; /* the tti of its latest message or decoded report */
    bool is_in_log;
    bool assumes_capability; /* a configuration depends on its capability, which has not come */

    struct replay_version *version; /* the latest */

    /* Another UE has been given one of its resources while it seemed dead. */
    struct {
        uint64_t tti; /* or NEVER */
        int rnti;     /* of the other */
        char cause[160];
    } displaced;

    struct replay_history *histories;
    size_t n_histories;
};

/* All zeros is not ready; see roster_init(). */
struct replay_roster {
    TAILQ_HEAD(replay_ues, replay_ue) ues; /* in the order in which they began */
    struct map by_rnti;                    /* the latest with each */
    uint64_t n_attachments;
};

void roster_init(struct replay_roster *roster);
void roster_free(struct replay_roster *roster);

/* A UE from `tti` on, as yet without a version. */
struct replay_ue *roster_add(struct replay_roster *roster, int cell, int rnti, uint64_t tti);
void roster_remove(struct replay_roster *roster, struct replay_ue *ue);

/* Takes `version.compiled` and `version.site`. Only the latest few versions are kept. */
void roster_add_version(struct replay_ue *ue, struct replay_version version);

struct ue_query {
    int cell, rnti; /* each may be CSI_UNSET */
    uint64_t tti;
};

/* The UE that sent a report, or NULL. A UE of unknown RNTI
 * serves for any. Of several that fit, it is the latest to begin, and `is_ambiguous` is set. */
struct replay_ue *roster_find(const struct replay_roster *roster, struct ue_query query,
                              bool *is_ambiguous);

/* The versions that a UE may follow in a subframe, from the oldest to the latest. `pending` is NULL
 * outside a window. Where windows overlap, further versions lie between the two. */
struct replay_versions {
    const struct replay_version *current, *pending;
};

struct replay_versions roster_versions(const struct replay_ue *ue, uint64_t tti);

/* The version after `version`, or NULL after the last. */
const struct replay_version *roster_next_version(struct replay_versions versions,
                                                 const struct replay_version *version);

struct replay_history *roster_history(struct replay_ue *ue, const struct csi_stream *stream);

#endif
