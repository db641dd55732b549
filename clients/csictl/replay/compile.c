/* Compiles a replay's configurations, each in a registry of its own, as the daemon would. */
#include <string.h>

#include "csictl/replay/replay.h"
#include "csictl/rrc/to_site.h"
#include "csictl/site_check.h"
#include "csictl/site_file.h"

enum { MAX_GUESSES = 50 };

static void add_warning(struct replay *replay, const char *text, int rnti, uint64_t tti)
{
    findings_add(replay->findings,
                 &(struct finding_case){strstr(text, "is never reported") ? FINDING_NEVER_SENT
                                                                          : FINDING_ADVICE,
                                        "configuration", text, rnti, .tti = tti});
}

static bool is_about_capability(const Csi__V1__Warning *warning)
{
    return warning->field &&
           (strstr(warning->field, "category") || strstr(warning->field, "csi_rs_in_dwpts"));
}

/* Advice on a capability that may yet come waits for replay_note_capability(). */
static void add_warnings(struct replay *replay, const Csi__V1__Outcome *outcome,
                         const struct rrc_step *step, struct replay_ue *ue, uint64_t tti)
{
    for (size_t i = 0; i < outcome->n_warnings; i++) {
        if (!step->connection->capability && is_about_capability(outcome->warnings[i]))
            ue->assumes_capability = true;
        else
            add_warning(replay, outcome->warnings[i]->text, ue->rnti, tti);
    }
}

void replay_note_capability(struct replay *replay, const struct replay_ue *ue)
{
    if (ue->assumes_capability)
        add_warning(replay,
                    "the UE's capability is not in the capture, so it is taken to have as many "
                    "layers as ports, and to receive any CSI-RS in DwPTS (TS 36.212 5.2.2.6).",
                    ue->rnti, ue->span.first);
}

static void add_refusal(struct replay *replay, const struct csi_error *why, int rnti, uint64_t tti)
{
    const char *field = strrchr(why->field, '.');
    const char *text =
        arena_format(&replay->scratch, "%s: %s", field ? field + 1 : why->field, why->text);

    findings_add(replay->findings,
                 &(struct finding_case){FINDING_INVALID, "configuration", text, rnti, .tti = tti});
}

static void add_capability_doubt(struct replay *replay, const struct rrc_step *step,
                                 const Csi__V1__Ue *ue, uint64_t tti)
{
    const char *text = rrc_capability_doubt(step->connection, ue);

    if (text)
        add_warning(replay, text, step->connection->rnti, tti);
}

/* `prbs` is the bandwidth for the case that neither the flags nor the capture give one; or 0. */
static Csi__V1__Site *site_of(struct replay *replay, const struct rrc_step *step,
                              const struct replay_ue *ue, int prbs)
{
    struct arena *arena = &replay->scratch;
    Csi__V1__Site *site = NEW(arena, site);
    Csi__V1__Cell *cell = pb_unpack(TYPE(cell), pb_pack(replay->cell, arena), arena);

    SET(cell, id, ue->cell);
    rrc_describe_carrier(step->carrier, cell);
    if (!cell->has_bandwidth_prb && prbs)
        SET(cell, bandwidth_prb, prbs);
    PUSH(arena, site, cells) = cell;
    rrc_add_to_site(step->connection, ue->rnti ? ue->rnti : REPLAY_ANY_RNTI, site, arena);
    return site;
}

struct compilation {
    struct site_ue *ue; /* which the caller frees; NULL if the site is refused */
    const Csi__V1__Outcome *outcome;
    struct csi_error why;
};

/* The site has one UE. */
static struct compilation compile(struct replay *replay, const Csi__V1__Site *site)
{
    struct site_registry registry = {0};
    struct compilation result = {0};

    result.outcome = site_check_apply(site, &registry, &replay->scratch, &result.why);
    if (result.outcome) {
        const struct site_entry *entry = map_get(&registry.cells, site->ues[0]->cell);

        result.ue = site_ue_copy(map_get(&entry->ues, site->ues[0]->rnti));
        result.ue->owner = NULL;
    }
    site_registry_free(&registry);
    return result;
}

/* How many of the UE's next reports would not be expected; -1 if the site is invalid. */
static int count_misfits(struct replay *replay, Csi__V1__Site *site, const struct replay_ue *ue)
{
    struct replay_version version = {.compiled = compile(replay, site).ue};
    const struct logged_report *entry;
    int count = 0;

    if (!version.compiled)
        return -1;
    for (size_t i = 0; (entry = log_queue_peek(&replay->log, i)); i++) {
        const struct report *report = &entry->report;
        int t = CSI_SUBFRAMES * report->sfn + report->subframe;

        if (report->rnti == ue->rnti || report->rnti == CSI_UNSET || !ue->rnti)
            count += !replay_fits(replay, &version, entry, (uint64_t)t);
    }
    site_ue_free(version.compiled);
    return count;
}

/* An eNB's capture has no MIB. But the subbands depend on the bandwidth, so the log can tell it. */
static void guess_bandwidth(struct replay *replay, const struct rrc_step *step,
                            const struct replay_ue *ue)
{
    static const int bandwidths[] = {100, 75, 50, 25, 15, 6};
    int best = 0, fewest = count_misfits(replay, site_of(replay, step, ue, bandwidths[0]), ue);

    replay->n_guesses += fewest > 0;
    for (int i = 1; i < CSI_COUNT(bandwidths) && fewest > 0; i++) {
        int misfits = count_misfits(replay, site_of(replay, step, ue, bandwidths[i]), ue);

        if (misfits >= 0 && misfits < fewest) {
            fewest = misfits;
            best = bandwidths[i];
        }
    }
    replay->guessed_prbs = best;
    if (best)
        run_note("note: the capture does not tell the bandwidth. %d PRBs fit the log best, and are "
                 "assumed; --prb gives it.",
                 best);
}

static bool has_subbands(const struct csi_plan *plan)
{
    array_for_each (const struct csi_stream, stream, plan->streams, plan->n_streams)
        if (stream->timing.parts)
            return true;
    return false;
}

static bool has_aperiodic_report_ahead(struct replay *replay)
{
    const struct logged_report *entry;

    for (size_t i = 0; (entry = log_queue_peek(&replay->log, i)); i++)
        if (!report_is_periodic(&entry->report))
            return true;
    return false;
}

bool replay_compile_step(struct replay *replay, const struct rrc_step *step, struct replay_ue *ue,
                         struct replay_version *version)
{
    Csi__V1__Site *site = site_of(replay, step, ue, replay->guessed_prbs);
    struct bytes packed = pb_pack(site, &replay->scratch);
    bool lacks_bandwidth = !site->cells[0]->has_bandwidth_prb;
    const char *unsupported = step->connection->unsupported;

    if (ue->version && packed.size == ue->version->site.size &&
        !memcmp(packed.data, ue->version->site.data, packed.size) &&
        (!unsupported || !ue->version->compiled))
        return false;
    version->site.size = 0;
    buffer_add(&version->site, packed.data, packed.size);
    if (unsupported) {
        findings_add(replay->findings,
                     &(struct finding_case){
                         FINDING_UNKNOWN, "UE",
                         arena_format(&replay->scratch, "csid does not support %s", unsupported),
                         ue->rnti, .tti = version->first});
        return true;
    }

    struct compilation result = compile(replay, site);
    version->compiled = result.ue;
    if (!version->compiled) {
        add_refusal(replay, &result.why, ue->rnti, version->first);
        return true;
    }
    if (lacks_bandwidth &&
        (has_subbands(&version->compiled->plan) || has_aperiodic_report_ahead(replay))) {
        if (replay->n_guesses < MAX_GUESSES)
            guess_bandwidth(replay, step, ue);
        replay->has_default_prbs = !replay->guessed_prbs;
    }
    if (lacks_bandwidth && replay->guessed_prbs) {
        site_ue_free(version->compiled);
        return replay_compile_step(replay, step, ue, version);
    }
    replay_number_beams(replay, site, version->compiled);
    add_warnings(replay, result.outcome, step, ue, version->first);
    add_capability_doubt(replay, step, site->ues[0], version->first);
    return true;
}

static void recompile(struct replay *replay, const struct rrc_step *step,
                      const struct replay_ue *ue, struct replay_version *version)
{
    Csi__V1__Site *site =
        must(pb_unpack(TYPE(site), buffer_bytes(&version->site), &replay->scratch));
    rrc_add_capability(step->connection, site->ues[0]);

    struct bytes packed = pb_pack(site, &replay->scratch);
    version->site.size = 0;
    buffer_add(&version->site, packed.data, packed.size);
    site_ue_free(version->compiled);

    struct compilation result = compile(replay, site);
    version->compiled = result.ue;
    if (!version->compiled) {
        add_refusal(replay, &result.why, ue->rnti, version->first);
        return;
    }
    replay_number_beams(replay, site, version->compiled);
    if (version != ue->version)
        return;
    add_capability_doubt(replay, step, site->ues[0], version->first);
    for (size_t i = 0; i < result.outcome->n_warnings; i++)
        if (is_about_capability(result.outcome->warnings[i]))
            add_warning(replay, result.outcome->warnings[i]->text, ue->rnti, version->first);
}

void replay_apply_capability(struct replay *replay, const struct rrc_step *step,
                             struct replay_ue *ue)
{
    ue->assumes_capability = false;
    for (struct replay_version *version = ue->version; version; version = version->earlier)
        if (version->compiled)
            recompile(replay, step, ue, version);
}

/* The secondary cells for which the site gives `deactivated`, as bits by ServCellIndex. */
static unsigned find_known_cells(const struct site_ue *compiled, struct arena *arena)
{
    const Csi__V1__Ue *ue = must(pb_unpack(TYPE(ue), site_ue_packed(compiled), arena));
    const struct csi_plan *plan = &compiled->plan;
    unsigned known = 0;

    array_for_each (const struct csi_stream, stream, plan->streams, plan->n_streams)
        for (size_t i = 0; i < ue->n_secondary_cells; i++)
            if ((int)ue->secondary_cells[i]->cell == stream->serving_cell &&
                ue->secondary_cells[i]->has_deactivated)
                known |= 1U << stream->cell_index;
    return known;
}

static void add_site_cell(struct replay *replay, const struct site_entry *entry)
{
    const struct replay_listener *listener = &replay->listener;

    if (listener->on_cell)
        listener->on_cell(listener->context,
                          must(pb_unpack(TYPE(cell), entry->cell->packed, &replay->scratch)));
    map_for_each (const struct site_ue, compiled, &entry->ues) {
        struct replay_ue *ue = roster_add(&replay->roster, compiled->cell, compiled->plan.rnti, 0);

        roster_add_version(ue, (struct replay_version){.compiled = site_ue_copy(compiled)});
        ue->version->compiled->owner = NULL;
        ue->version->known_cells = find_known_cells(compiled, &replay->scratch);
        if (listener->on_version)
            listener->on_version(listener->context, ue);
    }
}

bool replay_site(struct replay *replay)
{
    Csictl__FileFlags file = CSICTL__FILE_FLAGS__INIT;
    struct site_registry registry = {0};
    struct document document;

    file.file = replay->flags->site;

    const Csi__V1__Outcome *outcome =
        site_file_read(replay->run, &file, TYPE(site), &document)
            ? site_file_load(replay->run, &document, document.message, &registry)
            : NULL;
    if (outcome) {
        site_file_warn_of_outcome(&document, outcome);
        for (size_t i = 0; i < outcome->n_warnings; i++)
            add_warning(replay, outcome->warnings[i]->text, 0, NO_TTI);
        map_for_each (const struct site_entry, entry, &registry.cells)
            add_site_cell(replay, entry);
    }
    site_registry_free(&registry);
    document_free(&document);
    return outcome;
}
