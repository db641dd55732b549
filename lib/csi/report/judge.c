#include "csi/report/judge.h"

#include "csi/report/array.h"
#include "csi/report/options.h"
#include "csi/report/payload.h"
#include "csi/report/slot.h"
#include "csi/report/trigger_sets.h"

static bool matches_stream(const struct csi_report *report, const struct csi_stream *stream)
{
    return (report->serving_cell == CSI_UNSET || report->serving_cell == stream->serving_cell) &&
           (report->process == CSI_UNSET || report->process == stream->process) &&
           (report->set == CSI_UNSET || report->set == stream->set);
}

/* Returns the first stream that matches the report, preferring the primary cell; NULL if none
 * does. */
static const struct csi_stream *find_stream(const struct csi_plan *plan,
                                            const struct csi_report *report)
{
    const struct csi_stream *found = NULL;

    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++)
        if (matches_stream(report, s) && (!found || (found->cell_index && !s->cell_index)))
            found = s;
    return found;
}

/* Finds the scheduled report that `report` matches: the one that the UE sends, or else a dropped
 * one. */
static bool find_due(const struct csi_plan *plan, const struct csi_report *report,
                     struct csi_due *due)
{
    struct csi_due all[CSI_MAX_DUE];
    struct csi_due sent;

    if (csi_plan_sends(plan, report->tti, &sent) && matches_stream(report, sent.stream)) {
        *due = sent;
        return true;
    }
    int count = csi_plan_due(plan, report->tti, all);
    for (int i = 0; i < count; i++)
        if (matches_stream(report, all[i].stream)) {
            *due = all[i];
            return true;
        }
    return false;
}

/* TS 36.133 8.1.2.1: a UE whose serving cells are all TDD is free to send in the subframe after a
 * gap, if the subframe before the gap is uplink or special. */
static bool may_send_after_gap(const struct csi_absence *absence, int t)
{
    int first = absence->gap.offset % CSI_SUBFRAMES;
    int before = csi_mod(first - 1, CSI_SUBFRAMES);

    /* Only a special or an uplink subframe comes before an uplink one. */
    return absence->pdcch_subframes != CSI_ALL_SUBFRAMES && !csi_absence_measures(absence, t) &&
           absence->uplink_subframes & (1U << before | 1U << first);
}

/* Whether the UE may have sent `due`, although the schedule drops it. */
static bool may_be_sent_anyway(const struct csi_due *due, const struct csi_report *report)
{
    const struct csi_plan *plan = due->plan;
    int t = csi_t(report->tti);
    struct csi_due all[CSI_MAX_DUE];

    if (due->dropped == CSI_DROP_DRX_MASK)
        return report->on_pusch;
    if (due->dropped != CSI_DROP_MEASUREMENT_GAP || !may_send_after_gap(&plan->absence, t))
        return false;

    /* The gap hides the other reasons: a report of higher priority, and cqi-Mask. */
    if (!csi_plan_due(plan, report->tti, all) || all[0].stream != due->stream)
        return false;
    return report->on_pusch || !csi_absence_masked(&plan->absence, t) ||
           csi_plan_needs_short_cycle(plan, t);
}

/* Whether a report holds a PMI and no CQI, as types 2a and 5 do. That PMI is i1. */
static bool has_only_first_pmi(struct csi_parts parts)
{
    unsigned content = csi_parts_content(parts);

    return (content & CSI_HAS_PMI) && !(content & (CSI_HAS_CQI | CSI_HAS_SUBBAND_CQI));
}

/* Decodes `report` as the stream of `due` would send it under `condition`. Updates `report` and
 * `due` only on success. */
static bool decode_under(struct csi_condition condition, struct csi_report *report,
                         struct csi_due *due, struct csi_error *why)
{
    struct csi_values values = report->said.wideband;
    struct csi_bits bits;
    struct csi_parts scheduled[3];

    condition.pti = (uint8_t)csi_stream_pti(due->stream, condition);
    csi_stream_slots(due->stream, condition, csi_t(report->tti), scheduled);
    struct csi_payload payload = {&due->stream->format, scheduled[0], condition};
    if (report->bits) {
        bits = *report->bits;
    } else if (values.i1 == CSI_UNSET && has_only_first_pmi(scheduled[0])) {
        /* The content of such a report is named "pmi", so accept i1 under that name. */
        values.i1 = values.pmi;
        values.pmi = CSI_UNSET;
    }
    if (!csi_payload_code(&payload, report->bits ? CSI_UNPACK : CSI_CHECK, &values, &bits, why))
        return false;
    report->said.wideband = values;
    due->parts = scheduled[0];
    due->assumed = condition;
    return true;
}

static bool agrees_with_assumed(const struct csi_report *report, struct csi_condition condition)
{
    return (report->assumed.cri == CSI_UNSET || report->assumed.cri == condition.cri) &&
           (report->assumed.rank == CSI_UNSET || report->assumed.rank == condition.rank) &&
           (report->assumed.pti == CSI_UNSET || report->assumed.pti == condition.pti);
}

/* Tries every CRI, rank and PTI that the report leaves open. A file may begin in the middle of a
 * call, so the values that its first reports are conditioned on may be unknown. */
static bool decode_under_any(struct csi_report *report, struct csi_due *due)
{
    const struct csi_format *format = &due->stream->format;
    struct csi_error ignored;

    for (int cri = 0; cri < format->n_beams; cri++)
        for (int rank = 1; rank <= CSI_MAX_RANK; rank++)
            for (int pti = 0; pti <= 1; pti++) {
                struct csi_condition tried = {(uint8_t)cri, (uint8_t)rank, (uint8_t)pti};

                if (agrees_with_assumed(report, tried) &&
                    csi_beam_allows(&format->beams[cri], rank) &&
                    decode_under(tried, report, due, &ignored))
                    return true;
            }
    return false;
}

/* Returns the UE's latest CRI, rank and PTI, overridden by any that the report states. */
static struct csi_condition stated_condition(const struct csi_report *report,
                                             const struct csi_due *due)
{
    struct csi_feedback stated = {0};

    if (!report->historic)
        stated.now = due->assumed;
    if (report->assumed.cri != CSI_UNSET)
        stated.now.cri = (uint8_t)report->assumed.cri;
    if (report->assumed.rank != CSI_UNSET)
        stated.now.rank = (uint8_t)report->assumed.rank;
    if (report->assumed.pti != CSI_UNSET)
        stated.now.pti = (uint8_t)report->assumed.pti;
    return csi_feedback_condition(&stated, &due->stream->format, report->tti);
}

/* A report's own CRI and RI condition its CQI and PMI. */
static void apply_reported_cri_and_rank(struct csi_verdict *verdict,
                                        const struct csi_values *values)
{
    if (values->cri != CSI_UNSET)
        verdict->due.assumed.cri = (uint8_t)values->cri;
    if (values->rank != CSI_UNSET)
        verdict->due.assumed.rank = (uint8_t)values->rank;
}

static enum csi_mismatch judge_periodic(struct csi_report *report, struct csi_verdict *verdict,
                                        struct csi_error *why)
{
    struct csi_due *due = &verdict->due;
    const struct csi_subband_values *subbands = &report->said.subbands;

    if (!find_due(due->plan, report, due)) {
        csi_refuse(why, "", "nothing is due in this subframe.");
        return CSI_MISMATCH_NOT_DUE;
    }
    if (due->dropped && !may_be_sent_anyway(due, report)) {
        csi_refuse(why, "", "the report of this subframe is dropped: %s.",
                   csi_drop_name(due->dropped));
        return CSI_MISMATCH_DROPPED;
    }
    if (subbands->diffs[0].count || subbands->diffs[1].count || subbands->pmis.count ||
        subbands->selected) {
        csi_refuse(why, "", "only an aperiodic report lists subbands.");
        return CSI_MISMATCH_CONTENT;
    }

    bool decoded = decode_under(stated_condition(report, due), report, due, why);
    if (!decoded && report->historic)
        decoded = decode_under_any(report, due);
    if (!decoded)
        return CSI_MISMATCH_CONTENT;

    const struct csi_format *format = &due->stream->format;
    const struct csi_values *said = &report->said.wideband;
    bool knows_cri =
        format->n_beams == 1 || report->assumed.cri != CSI_UNSET || said->cri != CSI_UNSET;
    bool knows_rank =
        !format->has_ri || report->assumed.rank != CSI_UNSET || said->rank != CSI_UNSET;
    verdict->knows_condition = !report->historic || (knows_cri && knows_rank);
    apply_reported_cri_and_rank(verdict, said);
    return CSI_MISMATCH_NONE;
}

static enum csi_mismatch judge_aperiodic(struct csi_report *report, struct csi_verdict *verdict,
                                         struct csi_error *why)
{
    if (!csi_triggers_find_set(verdict->due.plan, csi_t(report->tti), report->set,
                               &verdict->due.stream, why))
        return CSI_MISMATCH_NOT_DUE;

    const struct csi_format *format = &verdict->due.stream->format;
    struct csi_aperiodic said = report->said;
    struct csi_bits bits = {""};

    if (report->bits)
        bits = *report->bits;
    if (!csi_aperiodic_code(format, report->bits ? CSI_UNPACK : CSI_CHECK, &said, &bits, why))
        return CSI_MISMATCH_CONTENT;
    report->said = said;
    verdict->due.assumed = csi_feedback_condition(NULL, format, 0);
    verdict->knows_condition = (format->n_beams == 1 || said.wideband.cri != CSI_UNSET) &&
                               (!format->has_ri || said.wideband.rank != CSI_UNSET);
    apply_reported_cri_and_rank(verdict, &said.wideband);
    return CSI_MISMATCH_NONE;
}

/* Whether the UE's latest i1 is known to be the one that a class A report in `tti` refines: it was
 * reported at the same rank, and no later type 2a was due, which might have been lost. */
static bool refines_latest_i1(const struct csi_due *due, uint64_t tti)
{
    const struct csi_stream *stream = due->stream;
    const struct csi_feedback *feedback = stream->feedback;
    const struct csi_class_a array = csi_format_array(&stream->format);
    int rank = due->assumed.rank;

    if (!feedback || !feedback->i1_mark || feedback->i1_mark > tti || feedback->rank_mark > tti)
        return false;
    if (csi_feedback_condition(feedback, &stream->format, tti).rank != rank ||
        (feedback->rank_mark > feedback->i1_mark && feedback->before.rank != rank))
        return false;
    if (!due->assumed.pti && tti + 1 - feedback->i1_mark >= (uint64_t)stream->timing.cqi.period *
                                                                stream->timing.first_pmi_every)
        return false;
    return feedback->i1 < csi_class_a_i11_count(&array, rank) &&
           feedback->i1_2 < csi_class_a_i12_count(&array, rank);
}

/* Only in class A does the restriction tie i2 to i1: together they select the beams. */
static bool obeys_restriction(const struct csi_report *report, const struct csi_due *due,
                              struct csi_error *why)
{
    const struct csi_stream *stream = due->stream;
    struct csi_aperiodic said = report->said;

    if (!report->aperiodic && !report->historic && said.wideband.pmi != CSI_UNSET &&
        !stream->timing.single_report &&
        csi_codebook_is_class_a(stream->format.beams[0].codebook) &&
        refines_latest_i1(due, report->tti)) {
        said.wideband.i1 = stream->feedback->i1;
        said.wideband.i1_2 = stream->feedback->i1_2;
    }
    return csi_stream_allows_report(due->plan, stream, due->assumed, &said, why);
}

struct csi_verdict csi_plan_judge(const struct csi_plan *plan, struct csi_report *report,
                                  struct csi_error *why)
{
    struct csi_verdict verdict = {.due = {.plan = plan, .stream = find_stream(plan, report)}};

    if (!verdict.due.stream) {
        csi_refuse(why, "process", "the UE has no such process, serving cell or subframe set.");
        verdict.mismatch = CSI_MISMATCH_NO_SUCH_PROCESS;
    } else if (report->aperiodic) {
        verdict.mismatch = judge_aperiodic(report, &verdict, why);
    } else {
        verdict.mismatch = judge_periodic(report, &verdict, why);
    }
    if (!verdict.mismatch && verdict.knows_condition &&
        csi_stream_subset(plan, verdict.due.stream) &&
        !obeys_restriction(report, &verdict.due, why))
        verdict.mismatch = CSI_MISMATCH_CONTENT;
    if (verdict.mismatch)
        verdict.knows_condition = false;
    return verdict;
}

uint64_t csi_plan_heirs(const struct csi_due *due, int t)
{
    uint64_t heirs = 0;

    if (!due->parts.rank)
        return 0;
    for (int i = 0; i < due->plan->n_streams; i++) {
        const struct csi_stream *stream = &due->plan->streams[i];
        if (stream->ri_reference == due->stream->process &&
            stream->cell_index == due->stream->cell_index && csi_cycle_hits(stream->timing.ri, t))
            heirs |= UINT64_C(1) << i;
    }
    return heirs;
}

struct csi_values csi_values_inherited(const struct csi_values *values)
{
    struct csi_values inherited = CSI_NO_VALUES;

    inherited.rank = values->rank;
    inherited.pti = values->pti;
    inherited.i1 = values->i1;
    return inherited;
}
