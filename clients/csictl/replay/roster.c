#include "csictl/replay/roster.h"

enum { KEPT_VERSIONS = 8 }; /* reports lag behind the capture by a quarter of a second */

void roster_init(struct replay_roster *roster)
{
    *roster = (struct replay_roster){0};
    TAILQ_INIT(&roster->ues);
}

struct replay_ue *roster_add(struct replay_roster *roster, int cell, int rnti, uint64_t tti)
{
    struct replay_ue *ue = must_alloc(sizeof *ue);

    ue->attachment = ++roster->n_attachments;
    ue->cell = cell;
    ue->rnti = rnti;
    ue->span = (struct csi_span){tti, NEVER};
    ue->completed = ue->ended = ue->displaced.tti = NEVER;
    ue->heard = tti;
    ue->earlier = map_put(&roster->by_rnti, (uint64_t)rnti, ue);
    TAILQ_INSERT_TAIL(&roster->ues, ue, siblings);
    return ue;
}

static void free_versions(struct replay_version *version)
{
    for (struct replay_version *earlier; version; version = earlier) {
        earlier = version->earlier;
        site_ue_free(version->compiled);
        buffer_free(&version->site);
        free(version);
    }
}

static void free_ue(struct replay_ue *ue)
{
    free_versions(ue->version);
    free(ue->histories);
    free(ue);
}

void roster_remove(struct replay_roster *roster, struct replay_ue *ue)
{
    struct replay_ue *latest = map_get(&roster->by_rnti, (uint64_t)ue->rnti), **link = &latest;

    while (*link != ue)
        link = &(*link)->earlier;
    *link = ue->earlier;
    map_put(&roster->by_rnti, (uint64_t)ue->rnti, latest);
    TAILQ_REMOVE(&roster->ues, ue, siblings);
    free_ue(ue);
}

void roster_free(struct replay_roster *roster)
{
    for (struct replay_ue *ue = TAILQ_FIRST(&roster->ues), *next; ue; ue = next) {
        next = TAILQ_NEXT(ue, siblings);
        free_ue(ue);
    }
    map_free(&roster->by_rnti);
}

void roster_add_version(struct replay_ue *ue, struct replay_version version)
{
    struct replay_version **link = &ue->version, *added = must(malloc(sizeof *added));

    *added = version;
    added->earlier = ue->version;
    ue->version = added;
    for (int i = 0; *link && i < KEPT_VERSIONS; i++)
        link = &(*link)->earlier;
    free_versions(*link);
    *link = NULL;
}

static bool fits(const struct replay_ue *ue, struct ue_query query)
{
    return csi_span_holds(ue->span, query.tti) &&
           (query.cell == CSI_UNSET || query.cell == ue->cell);
}

/* From `ue` back: through all UEs if the query has no RNTI, and else through those with that of
 * `ue`. */
static struct replay_ue *find_from(struct replay_ue *ue, struct ue_query query)
{
    while (ue && !fits(ue, query))
        ue = query.rnti == CSI_UNSET ? TAILQ_PREV(ue, replay_ues, siblings) : ue->earlier;
    return ue;
}

struct replay_ue *roster_find(const struct replay_roster *roster, struct ue_query query,
                              bool *is_ambiguous)
{
    bool has_rnti = query.rnti != CSI_UNSET;
    struct replay_ue *ue = find_from(has_rnti ? map_get(&roster->by_rnti, (uint64_t)query.rnti)
                                              : TAILQ_LAST(&roster->ues, replay_ues),
                                     query);

    if (!ue)
        ue = find_from(map_get(&roster->by_rnti, 0), query);
    *is_ambiguous =
        ue && find_from(has_rnti ? ue->earlier : TAILQ_PREV(ue, replay_ues, siblings), query);
    return ue;
}

struct replay_versions roster_versions(const struct replay_ue *ue, uint64_t tti)
{
    const struct replay_version *version = ue->version;

    while (version->earlier && tti < version->first)
        version = version->earlier;

    const struct replay_version *oldest = version;
    while (oldest->earlier && tti < oldest->window_end)
        oldest = oldest->earlier;
    return (struct replay_versions){oldest, oldest == version ? NULL : version};
}

const struct replay_version *roster_next_version(struct replay_versions versions,
                                                 const struct replay_version *version)
{
    const struct replay_version *next = version == versions.pending ? NULL : versions.pending;

    while (next && next->earlier != version)
        next = next->earlier;
    return next;
}

struct replay_history *roster_history(struct replay_ue *ue, const struct csi_stream *stream)
{
    struct site_stream_key key = {ue->attachment, stream->serving_cell, stream->process,
                                  stream->set};

    array_for_each (struct replay_history, history, ue->histories, ue->n_histories)
        if (history->key.serving_cell == key.serving_cell && history->key.process == key.process &&
            history->key.set == key.set)
            return history;
    APPEND(ue->histories, ue->n_histories) =
        (struct replay_history){key, .cri = CSI_UNSET, .rank = CSI_UNSET, .pti = CSI_UNSET};
    return &ue->histories[ue->n_histories - 1];
}
