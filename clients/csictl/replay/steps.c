/* Puts each step of a capture on the roster. */
#include "csictl/replay/replay.h"

/* All in subframes. */
enum {
    ROUGHNESS = 20,        /* of a tti that has been estimated from a time */
    LONGEST_WINDOW = 1000, /* of a reconfiguration whose Complete is not in the capture */
    AFTER_RELEASE = 100, /* a UE stays for 60 ms (TS 36.331 5.3.8.3), and the eNB listens as long */
    KEEP_ENDED = 2000,
    KEEP_DISPLACED = 60000,
};

enum { STEPS_PER_SWEEP = 64, CELL_ID_STEP = CSI_MAX_SERVING_CELLS };

static const char ciphered[] =
    "RRC is ciphered from SecurityModeComplete on, so the UE's configuration is unknown";
static const char lost[] = "a reconfiguration cannot be read, so the UE's configuration is unknown";

static uint64_t earliest(struct step_time time)
{
    return time.precision != TIME_ROUGH ? time.tti
           : time.tti > ROUGHNESS       ? time.tti - ROUGHNESS
                                        : 0;
}

static uint64_t latest(struct step_time time)
{
    return time.precision == TIME_ROUGH ? time.tti + ROUGHNESS : time.tti;
}

static void end_ue(struct replay *replay, struct replay_ue *ue, struct step_time time)
{
    ue->ended = time.tti;
    map_put(&replay->by_key, ue->key, NULL);

    /* Without a time, all reports are judged by the UE's last configuration. */
    if (time.precision != TIME_UNKNOWN)
        ue->span.last = latest(time) + AFTER_RELEASE;
}

static void configure(struct replay *replay, struct replay_ue *ue, const struct rrc_step *step,
                      struct step_time time)
{
    struct replay_version version = {.first = earliest(time),
                                     .doubt = ue->version ? ue->version->doubt : NULL};

    version.window_end = time.precision == TIME_UNKNOWN ? 0 : version.first + LONGEST_WINDOW;
    if (!replay_compile_step(replay, step, ue, &version))
        return;
    if (!step->connection->seen_setup)
        version.doubt = "the UE's setup is not in the capture, so its configuration is unknown";
    if (version.doubt && !ue->version)
        findings_add(replay->findings, &(struct finding_case){FINDING_UNKNOWN, "UE", version.doubt,
                                                              ue->rnti, .tti = time.tti});
    roster_add_version(ue, version);
    if (replay->listener.on_version)
        replay->listener.on_version(replay->listener.context, ue);
    replay_find_collisions(replay, ue, time.tti);
}

static void begin_ue(struct replay *replay, uint64_t key, const struct rrc_step *step,
                     struct step_time time)
{
    struct replay_ue *old = map_get(&replay->by_key, key);
    int cell = (int)replay->flags->cell + CELL_ID_STEP * step->cell;
    struct replay_ue *ue =
        roster_add(&replay->roster, cell, step->connection->rnti, earliest(time));

    if (old)
        end_ue(replay, old, time);
    ue->key = key;
    map_put(&replay->by_key, key, ue);
    configure(replay, ue, step, time);
    if (ue->earlier && ue->earlier->ended != NEVER && time.precision == TIME_UNKNOWN)
        roster_remove(&replay->roster, ue->earlier);
}

static void note_message_from(struct replay_ue *ue, const struct rrc_step *step,
                              struct step_time time)
{
    ue->heard = time.tti;
    if (ue->completed == NEVER)
        ue->completed = latest(time);
    if (step->kind == RRC_STEP_COMPLETE &&
        ue->version->window_end == ue->version->first + LONGEST_WINDOW)
        ue->version->window_end = latest(time) + 1;
}

/* The last configuration that could be read may still hold, so reports that fit it are expected. */
static void add_doubt(struct replay *replay, struct replay_ue *ue, const char *doubt,
                      struct step_time time)
{
    if (ue->version->doubt)
        return;

    struct replay_version version = {
        .first = earliest(time),
        .compiled = ue->version->compiled ? site_ue_copy(ue->version->compiled) : NULL,
        .doubt = doubt,
    };

    buffer_add(&version.site, ue->version->site.data, ue->version->site.size);
    findings_add(replay->findings, &(struct finding_case){FINDING_UNKNOWN, "UE", version.doubt,
                                                          ue->rnti, .tti = time.tti});
    roster_add_version(ue, version);
}

static bool can_forget(const struct replay *replay, const struct replay_ue *ue, uint64_t now)
{
    if (ue->ended != NEVER)
        return !replay->flags->log || (ue->span.last != NEVER && ue->span.last + KEEP_ENDED < now);
    return ue->displaced.tti != NEVER && ue->displaced.tti + KEEP_DISPLACED < now;
}

static void sweep(struct replay *replay, const struct rrc_step *step, uint64_t now)
{
    for (struct replay_ue *ue = TAILQ_FIRST(&replay->roster.ues), *next; ue; ue = next) {
        next = TAILQ_NEXT(ue, siblings);
        if (!can_forget(replay, ue, now) || (ue->ended == NEVER && ue->key == step->key))
            continue;
        if (ue->ended == NEVER) {
            map_put(&replay->by_key, ue->key, NULL);
            rrc_session_forget(replay->session, ue->key);
        }
        replay_note_death(replay, ue);
        replay_note_silence(replay, ue);
        replay_note_capability(replay, ue);
        roster_remove(&replay->roster, ue);
    }
}

void replay_step(struct replay *replay, const struct rrc_step *step, struct step_time time)
{
    struct replay_ue *ue = map_get(&replay->by_key, step->key);
    bool is_uplink = step->kind == RRC_STEP_COMPLETE || step->kind == RRC_STEP_HEARD;

    replay->has_uplink |= is_uplink;
    replay->totals.handovers += ue && step->kind == RRC_STEP_HANDOVER;
    if (ue && step->kind != RRC_STEP_SETUP)
        replay_note_life(replay, ue, time.tti);
    if (ue && (step->kind == RRC_STEP_END || step->kind == RRC_STEP_HANDOVER))
        end_ue(replay, ue, time);

    if (step->kind == RRC_STEP_HANDOVER)
        begin_ue(replay, step->next_key, step, time);
    else if (step->kind == RRC_STEP_SETUP || (step->kind == RRC_STEP_CHANGE && !ue))
        begin_ue(replay, step->key, step, time);
    else if (ue && step->kind == RRC_STEP_CHANGE)
        configure(replay, ue, step, time);
    else if (ue && step->kind == RRC_STEP_CIPHERED)
        add_doubt(replay, ue, ciphered, time);
    else if (ue && step->kind == RRC_STEP_LOST)
        add_doubt(replay, ue, lost, time);
    else if (ue && is_uplink)
        note_message_from(ue, step, time);

    if (ue && step->has_new_capability)
        replay_apply_capability(replay, step, ue);

    if (++replay->n_steps % STEPS_PER_SWEEP == 0)
        sweep(replay, step, time.tti);
    arena_reset(&replay->scratch);
}
