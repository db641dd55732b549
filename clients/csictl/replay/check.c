/* Judges each report of the log by the configuration of its subframe. */
#include "csi/report/options.h"
#include "csictl/replay/replay.h"
#include "reports/judge.h"
#include "reports/message.h"

/* A UE acknowledges a message 4 subframes after it, and so cannot have applied it before. */
enum { EARLIEST_EFFECT = 4 };

/* The report of a log's entry, with the serving cell that `plan` has under the entry's carrier. */
static struct report report_of(const struct logged_report *entry, const struct csi_plan *plan)
{
    struct report report = entry->report;

    if (entry->carrier == CSI_UNSET)
        return report;
    report.serving_cell = CSI_MAX_CELL_ID; /* which the UE does not have */
    array_for_each (const struct csi_stream, stream, plan->streams, plan->n_streams)
        if (stream->cell_index == entry->carrier)
            report.serving_cell = stream->serving_cell;
    return report;
}

/* A report is conditioned on what its process has said before, as far as the log has that. */
static void recall(struct replay_ue *ue, const struct replay_version *version,
                   struct report *report, struct report_context *context)
{
    struct csi_due due;

    if (!report_is_periodic(report) || !csi_plan_sends(context->plan, context->tti, &due))
        return;

    const struct replay_history *history = roster_history(ue, due.stream);
    bool has_rank = report->values[CSI_RANK] != CSI_UNSET,
         has_cri = report->values[CSI_CRI] != CSI_UNSET;
    if (history->latest > version->first && context->tti + CSI_SFN_CYCLE > history->latest &&
        context->tti < history->latest + CSI_SFN_CYCLE)
        context->gap = (int)(context->tti + 1 - history->latest);
    if (report->assumed_cri == CSI_UNSET && !has_cri && history->marks[REPLAY_CRI] > version->first)
        report->assumed_cri = history->cri;
    if (report->assumed_rank != CSI_UNSET || has_cri || has_rank ||
        history->marks[REPLAY_RI] <= version->first)
        return;
    report->assumed_rank = history->rank;
    report->assumed_pti = history->pti;
}

/* Returns a copy of `plan` in which the secondary cell that wins the subframe is deactivated.
 * Returns NULL if no secondary cell wins, or if the winner is among `known_cells`. */
static const struct csi_plan *deactivate_winner(const struct csi_plan *plan, uint64_t tti,
                                                unsigned known_cells, struct arena *arena)
{
    struct csi_due due[CSI_MAX_DUE];

    if (!csi_plan_due(plan, tti, due))
        return NULL;

    const struct csi_stream *winner = due[0].stream;
    if (!winner->cell_index || winner->deactivated || known_cells & 1U << winner->cell_index)
        return NULL;

    struct csi_plan *copy = arena_copy(arena, plan, csi_plan_bytes(plan));
    array_for_each (struct csi_stream, stream, copy->streams, copy->n_streams)
        if (stream->cell_index == winner->cell_index)
            stream->deactivated = true;
    return copy;
}

/* A secondary cell begins deactivated, and MAC and its timers change that (TS 36.321 5.13), which a
 * replay does not follow. So a periodic report that does not fit the winner of its subframe is
 * tried as each report that would win if the secondary cells ahead of it were deactivated.
 * With a NULL `ue`, the report is taken by itself. */
static struct csi_verdict judge_by(struct replay *replay, struct replay_ue *ue,
                                   const struct replay_version *version, struct report *report,
                                   uint64_t tti)
{
    const struct csi_plan *configured = &version->compiled->plan, *plan = configured;
    const struct report logged = *report;
    struct csi_verdict best = {0};

    do {
        struct report tried = logged;
        struct report_context context = {plan, tti, .historic = true,
                                         .beams = site_ue_beams(version->compiled)};

        /* The cells may have been active until now, so what they would have won is not missed. */
        if (plan != configured)
            context.pending = configured;
        if (ue)
            recall(ue, version, &tried, &context);

        struct csi_verdict verdict = report_judge(&tried, &context, &replay->scratch);
        bool is_better = !verdict.mismatch || (best.mismatch == CSI_MISMATCH_DROPPED &&
                                               verdict.mismatch == CSI_MISMATCH_CONTENT);
        if (plan == configured || (is_better && verdict.due.plan == plan)) {
            best = verdict;
            *report = tried;
        }
    } while (best.mismatch && report_is_periodic(&logged) &&
             (plan = deactivate_winner(plan, tti, version->known_cells, &replay->scratch)));
    return best;
}

bool replay_fits(struct replay *replay, const struct replay_version *version,
                 const struct logged_report *entry, uint64_t tti)
{
    struct report report = report_of(entry, &version->compiled->plan);

    return !judge_by(replay, NULL, version, &report, tti).mismatch;
}

static void remember_rank(struct replay_history *history, const struct report *report,
                          const struct csi_verdict *verdict)
{
    history->rank = verdict->mismatch ? CSI_UNSET : report->values[CSI_RANK];
    history->pti = verdict->mismatch ? CSI_UNSET : report->values[CSI_PTI];
    history->marks[REPLAY_RI] = (uint64_t)report->tti + 1;
}

/* Returns the subframes since the process last reported the report's leading quantity, or 0. After
 * a CRI or an RI that was not decoded, nobody knows what the UE has said. */
static int remember(struct replay_ue *ue, const struct report *report,
                    const struct csi_verdict *verdict)
{
    if (!verdict->due.stream || !report_is_periodic(report))
        return 0;

    struct replay_history *history = roster_history(ue, verdict->due.stream);
    uint64_t mark = (uint64_t)report->tti + 1, *last = &history->marks[replay_quantity_of(report)];
    unsigned content = verdict->mismatch ? 0 : csi_parts_content(verdict->due.parts);
    int interval = *last && *last < mark && mark - *last < CSI_SFN_CYCLE ? (int)(mark - *last) : 0;

    if (mark > history->latest)
        history->latest = mark;
    if (report_is_decoded(report))
        *last = mark;
    if (content & CSI_HAS_CRI || report->values[CSI_CRI] != CSI_UNSET) {
        history->cri = verdict->mismatch ? CSI_UNSET : report->values[CSI_CRI];
        history->rank = history->pti = CSI_UNSET;
    }
    if (content & CSI_HAS_RI || report->values[CSI_RANK] != CSI_UNSET)
        remember_rank(history, report, verdict);
    for (uint64_t heirs = csi_plan_heirs(&verdict->due, csi_t((uint64_t)report->tti)); heirs;
         heirs &= heirs - 1) {
        const struct csi_stream *heir = &verdict->due.plan->streams[__builtin_ctzll(heirs)];

        remember_rank(roster_history(ue, heir), report, verdict);
    }
    return interval;
}

static void leave_unjudged(struct replay *replay, struct report *report, const char *cause)
{
    report->status = REPORT_UNKNOWN_UE;
    report->detail = arena_format(&replay->scratch, "%s.", cause);
    if (report_is_decoded(report))
        findings_add(replay->findings,
                     &(struct finding_case){FINDING_UNJUDGED, "report", cause, report->rnti,
                                            .tti = (uint64_t)report->tti});
}

/* For an eNB's report in a window, which only the new configuration has, or which was not decoded.
 */
static void check_haste(struct replay *replay, struct replay_versions versions,
                        const struct report *report)
{
    uint64_t tti = (uint64_t)report->tti;
    struct csi_due old, new;

    if (tti >= versions.pending->first + EARLIEST_EFFECT || !report_is_periodic(report) ||
        !csi_plan_sends(&versions.current->compiled->plan, tti, &old) ||
        !csi_plan_sends(&versions.pending->compiled->plan, tti, &new) || old.parts.cri ||
        old.parts.rank || !(new.parts.cri || new.parts.rank))
        return;

    /* An eNB does not listen for a deactivated cell, so only a decoded report shows that it did. */
    if (new.stream->cell_index &&
        (!report_is_decoded(report) || report->serving_cell != new.stream->serving_cell))
        return;

    const char *cause =
        arena_format(&replay->scratch,
                     "the UE could not have the reconfiguration yet, so it sent %s, but the eNB %s "
                     "%s. The next reports may have been read at a wrong rank",
                     csi_content_name(csi_parts_content(old.parts)),
                     report_is_decoded(report) ? "read" : "seems to have listened for",
                     csi_content_name(csi_parts_content(new.parts)));
    findings_add(replay->findings,
                 &(struct finding_case){FINDING_EARLY, "report", cause, report->rnti, .tti = tti});
}

/* A UE misses nothing while it may not have its configuration yet, or any more. Nor does a
 * secondary cell before its first report, since it may not have been activated. */
static bool is_excused(struct replay_ue *ue, const struct report *report,
                       const struct csi_stream *stream)
{
    uint64_t tti = (uint64_t)report->tti;

    if (stream && stream->cell_index && !roster_history(ue, stream)->marks[REPLAY_CQI])
        return true;
    return tti >= ue->ended || (tti <= ue->completed && !report_is_decoded(report));
}

/* Whether a decoded report, taken by itself, suits `version`, which may be NULL. */
static bool fits(struct replay *replay, const struct replay_version *version,
                 const struct logged_report *entry)
{
    return version && version->compiled && report_is_decoded(&entry->report) &&
           replay_fits(replay, version, entry, (uint64_t)entry->report.tti);
}

/* `report` has only its place and time so far. In a window, the oldest version is tried first. */
static void judge(struct replay *replay, struct replay_ue *ue, const struct logged_report *entry,
                  struct report *report)
{
    struct replay_versions versions = roster_versions(ue, (uint64_t)report->tti);
    const struct replay_version *judged_by = NULL;
    const char *doubt = NULL;
    struct logged_report placed = *entry;
    struct csi_verdict verdict = {.mismatch = CSI_MISMATCH_NO_SUCH_PROCESS};

    placed.report = *report;
    for (const struct replay_version *tried = versions.current; tried && verdict.mismatch;
         tried = roster_next_version(versions, tried)) {
        if (tried->doubt || !tried->compiled)
            doubt = tried->doubt ? tried->doubt : "csid cannot follow the UE's configuration";
        if (!tried->compiled)
            continue;
        judged_by = tried;
        *report = report_of(&placed, &judged_by->compiled->plan);
        verdict = judge_by(replay, ue, judged_by, report, (uint64_t)report->tti);
    }
    if (versions.pending || doubt || is_excused(ue, report, verdict.due.stream))
        report->missed = 0;

    int interval = remember(ue, report, &verdict);
    if (verdict.mismatch && doubt) {
        *report = placed.report;
        leave_unjudged(replay, report, doubt);
    } else if (verdict.mismatch) {
        bool fits_previous = judged_by && !fits(replay, judged_by, &placed) &&
                             fits(replay, judged_by->earlier, &placed);

        replay_explain(replay, report, &verdict, interval, fits_previous);
    } else if (versions.pending && versions.pending->compiled && !doubt && !entry->from_ue &&
               (judged_by == versions.pending || !report_is_decoded(report))) {
        check_haste(replay, versions, report);
    }
    if (verdict.mismatch && report->serving_cell == CSI_MAX_CELL_ID)
        report->serving_cell = CSI_UNSET;
}

static void count(struct replay *replay, struct replay_ue *ue, const struct report *report)
{
    uint64_t tti = (uint64_t)report->tti;

    if (report->missed > 0)
        findings_add(replay->findings,
                     &(struct finding_case){FINDING_MISSED, "report",
                                            "due, but not decoded or not in the log", report->rnti,
                                            tti, .count = (uint64_t)report->missed});
    if (!report_is_decoded(report)) {
        replay->totals.undecoded++;
        return;
    }
    replay->totals.by_status[report->status]++;
    if (!ue || report->status != REPORT_EXPECTED)
        return;
    replay_note_life(replay, ue, tti);
    if (tti > ue->heard)
        ue->heard = tti;
    if (tti < ue->completed)
        ue->completed = tti;
}

void replay_note_silence(struct replay *replay, const struct replay_ue *ue)
{
    const struct site_ue *compiled = ue->version->compiled;
    uint64_t end = ue->ended < replay->last_report ? ue->ended : replay->last_report;
    uint64_t start = ue->completed > ue->version->first ? ue->completed : ue->version->first;

    if (ue->is_in_log || !compiled || !compiled->plan.n_streams || ue->version->doubt ||
        start >= end)
        return;

    int period = compiled->plan.streams[0].timing.cqi.period;
    if (period && end - start > (uint64_t)period)
        findings_add(replay->findings,
                     &(struct finding_case){FINDING_SILENT, "UE",
                                            "periodic CQI is configured, and the log has no report",
                                            ue->rnti, .tti = start});
}

static bool has_report_due(const struct replay_ue *ue, uint64_t tti)
{
    const struct site_ue *compiled = roster_versions(ue, tti).current->compiled;
    struct csi_due due;

    return compiled && csi_plan_sends(&compiled->plan, tti, &due);
}

/* A handover may keep the RNTI. Until the UE arrives, it may still report in the old cell. */
static bool is_from_old_cell(const struct replay_ue *ue, uint64_t tti)
{
    return tti < ue->completed && ue->earlier && csi_span_holds(ue->earlier->span, tti) &&
           has_report_due(ue->earlier, tti) && !has_report_due(ue, tti);
}

void replay_check(struct replay *replay, const struct logged_report *entry, uint64_t tti,
                  int64_t time)
{
    const Csictl__ReplayFlags *flags = replay->flags;
    struct report report = entry->report;
    int cell = report.cell != CSI_UNSET ? report.cell : GET(flags, cell);
    bool is_ambiguous;
    struct replay_ue *ue = roster_find(
        &replay->roster, (struct ue_query){flags->site ? cell : CSI_UNSET, report.rnti, tti},
        &is_ambiguous);

    if (is_ambiguous && flags->site) {
        run_fail(replay->run, EXIT_REFUSED,
                 "%s:%lld: several UEs of the site could have sent this report. %s", flags->log,
                 (long long)entry->line,
                 report.rnti == CSI_UNSET
                     ? "The log has no RNTI, so give a site with one UE in the cell."
                     : "Give --cell.");
        return;
    }
    if (is_ambiguous && is_from_old_cell(ue, tti))
        ue = ue->earlier;
    if (ue)
        ue->is_in_log = true;
    replay->last_report = tti;
    report.id = CSI_UNSET;
    report.csi_rs = CSI_UNSET;
    report.time = time;
    report.tti = (int64_t)tti;
    report.cell = ue ? ue->cell : cell != CSI_UNSET ? cell : (int)flags->cell;
    report.attachment = ue ? (int64_t)ue->attachment : CSI_UNSET;
    if (report.rnti == CSI_UNSET)
        report.rnti = ue && ue->rnti ? ue->rnti : REPLAY_ANY_RNTI;
    if (ue)
        judge(replay, ue, entry, &report);
    else
        leave_unjudged(replay, &report,
                       flags->site ? "the site has no UE with the RNTI"
                                   : "the capture has no connection with the RNTI at that time, so "
                                     "the configuration is unknown");
    count(replay, ue, &report);
    if (replay->on_report)
        replay->on_report(replay->context, report_to_message(&report, &replay->scratch));
    if (replay->listener.on_report)
        replay->listener.on_report(replay->listener.context,
                                   report_to_message(&report, &replay->scratch));
    arena_reset(&replay->scratch);
}
