/* The state of `csictl replay`, and what its files offer each other. */
#ifndef CSICTL_REPLAY_REPLAY_H
#define CSICTL_REPLAY_REPLAY_H

#include "csictl/logs/subframe_clock.h"
#include "csictl/replay.pb-c.h"
#include "csictl/replay/findings.h"
#include "csictl/replay/log_queue.h"
#include "csictl/replay/roster.h"
#include "csictl/rrc/session.h"

enum { REPLAY_ANY_RNTI = 0x46 }; /* for a UE whose RNTI no file tells */

/* Follows a whole replay; or is all zeros. What a function gets is valid until it returns. */
struct replay_listener {
    void (*on_report)(void *context, const Csi__V1__Report *report); /* once it has been judged */
    void (*on_cell)(void *context, const Csi__V1__Cell *cell); /* with all its resources so far */
    void (*on_version)(void *context, const struct replay_ue *ue); /* after its cells */
    void *context;
};

struct replay {
    struct run *run;
    const Csictl__ReplayFlags *flags;
    struct arena scratch; /* for one step or report */
    struct findings *findings;
    struct replay_roster roster;
    struct log_queue log;
    uint64_t last_report; /* the tti of the latest that was judged */

    /* Gets each report once it has been judged. May be NULL. */
    void (*on_report)(void *context, const Csi__V1__Report *report);
    void *context;
    struct replay_listener listener;

    struct {
        uint64_t by_status[REPORT_STATUSES]; /* of the decoded reports */
        uint64_t undecoded, handovers;
    } totals;

    /* steps.c */
    struct rrc_session *session;
    struct map by_key; /* struct replay_ue: those that have not ended */
    uint64_t n_steps;
    bool has_uplink; /* the capture has shown a message from a UE */

    /* compile.c */
    Csi__V1__Cell *cell; /* as the flags give it */
    int guessed_prbs, n_guesses;
    bool has_default_prbs; /* a configuration that depends on the bandwidth has been compiled
                              without it */

    /* beams.c */
    struct map resources; /* struct seen_resources, by cell */

    /* merge.c */
    struct subframe_clock clock, log_clock; /* the second only if the two files share no time */
    bool is_aligned, shares_time;
    int64_t log_ahead;
    int64_t capability_due; /* the time until which some UE's capability may yet come */
};

/* replay.c */

/* Refuses flags that do not go together, and otherwise begins a replay, in the run's arena.
 * `cell` has what the flags say of the cell. replay_end() frees the rest of its memory. */
struct replay *replay_begin(struct run *run, const Csictl__ReplayFlags *flags, Csi__V1__Cell *cell);
void replay_end(struct replay *replay);

bool replay_read_files(struct replay *replay);

/* The counts of findings, UEs and reports as a sentence or two, in the run's arena. */
const char *replay_sum_up(const struct replay *replay);

/* merge.c: takes the capture's steps and the log's reports in the order of time */
bool replay_capture(struct replay *replay);
void replay_rest_of_log(struct replay *replay);

/* steps.c */

/* When a step happened. Without an SFN in the capture, that is only known roughly, or not at all.
 */
struct step_time {
    uint64_t tti;
    enum { TIME_EXACT, TIME_ROUGH, TIME_UNKNOWN } precision;
};

void replay_step(struct replay *replay, const struct rrc_step *step, struct step_time time);

/* collisions.c */

/* Looks for UEs that share a PUCCH resource with the latest version of `ue`. */
void replay_find_collisions(struct replay *replay, struct replay_ue *ue, uint64_t tti);

/* The UE still exists at `tti`. If it was taken for dead, that was a collision after all. */
void replay_note_life(struct replay *replay, struct replay_ue *ue, uint64_t tti);

/* The UE is about to be forgotten. */
void replay_note_death(struct replay *replay, const struct replay_ue *ue);

/* compile.c: with the daemon's code, and with a finding for each refusal or warning */

/* Compiles a step's configuration. Returns false if the UE has that configuration already. */
bool replay_compile_step(struct replay *replay, const struct rrc_step *step, struct replay_ue *ue,
                         struct replay_version *version);

/* Compiles the UE's configurations again with the capability that the step has brought. */
void replay_apply_capability(struct replay *replay, const struct rrc_step *step,
                             struct replay_ue *ue);

/* For a UE whose capability can no longer come. */
void replay_note_capability(struct replay *replay, const struct replay_ue *ue);

/* Puts the UEs of --site on the roster. */
bool replay_site(struct replay *replay);

/* beams.c: replaces the resource ids that `compiled` has from its own site by the capture's. */
void replay_number_beams(struct replay *replay, const Csi__V1__Site *site,
                         struct site_ue *compiled);

/* check.c */

/* Whether an entry, taken by itself, suits `version` in some state of its secondary cells. */
bool replay_fits(struct replay *replay, const struct replay_version *version,
                 const struct logged_report *entry, uint64_t tti);

/* Judges one report of the log. */
void replay_check(struct replay *replay, const struct logged_report *entry, uint64_t tti,
                  int64_t time);

/* For a UE of which no further report can come. */
void replay_note_silence(struct replay *replay, const struct replay_ue *ue);

/* explain.c: adds the finding for a report that was not expected. `interval` is the time since its
 * process last reported its leading quantity, or 0. */
void replay_explain(struct replay *replay, const struct report *report,
                    const struct csi_verdict *verdict, int interval, bool fits_previous);
enum replay_quantity replay_quantity_of(const struct report *report);

#endif
