#include "csi/report/judge.h"

#include "csi/report/payload.h"
#include "csi/report/slot.h"

static bool names(const struct csi_report *report, const struct csi_stream *stream)
{
    return (report->serving_cell == CSI_UNSET || report->serving_cell == stream->serving_cell) &&
           (report->process == CSI_UNSET || report->process == stream->process) &&
           (report->set == CSI_UNSET || report->set == stream->set);
}

/* Of the streams that a report may mean, the first of the primary cell, else the first. */
static const struct csi_stream *find_stream(const struct csi_plan *plan,
                                            const struct csi_report *report)
{
    const struct csi_stream *found = NULL;

    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++)
        if (names(report, s) && (!found || (found->cell_index && !s->cell_index)))
            found = s;
    return found;
}

static bool find_due(const struct csi_plan *plan, const struct csi_report *report,
                     struct csi_due *due)
{
    struct csi_due all[CSI_MAX_DUE];
    struct csi_due sent;

    if (csi_plan_sends(plan, report->tti, &sent) && names(report, sent.stream)) {
        *due = sent;
        return true;
    }
    for (int i = 0, count = csi_plan_due(plan, report->tti, all); i < count; i++)
        if (names(report, all[i].stream)) {
            *due = all[i];
            return true;
        }
    return false;
}

/* Reads the report as `due` would be under another condition, and keeps the result if it fits. */
static bool read_under(struct csi_condition condition, struct csi_report *report,
                       struct csi_due *due, struct csi_error *why)
{
    struct csi_values values = report->said.wideband;
    struct csi_bits bits;
    struct csi_parts slots[3];

    condition.pti = (uint8_t)csi_stream_pti(due->stream, condition);
    csi_stream_slots(due->stream, condition, csi_t(report->tti), slots);
    struct csi_payload payload = {&due->stream->format, slots[0], condition};
    if (report->bits)
        bits = *report->bits;
    else if (!(csi_parts_content(slots[0]) & (CSI_HAS_CQI | CSI_HAS_SUBBAND_CQI)) &&
             values.i1 == CSI_UNSET && csi_parts_content(slots[0]) & CSI_HAS_PMI) {
        values.i1 = values.pmi; /* the only PMI of this report, by the name that its content has */
        values.pmi = CSI_UNSET;
    }
    if (!csi_payload_code(&payload, report->bits ? CSI_UNPACK : CSI_CHECK, &values, &bits, why))
        return false;
    report->said.wideband = values;
    due->parts = slots[0];
    due->assumed = condition;
    return true;
}

/* A file may begin in the middle of a call, so its first reports are given every
 * benefit of doubt. */
static bool read_under_any(struct csi_report *report, struct csi_due *due)
{
    const struct csi_format *format = &due->stream->format;
    struct csi_error ignored;

    for (int n = 0; n < format->n_beams * CSI_MAX_RANK * 2; n++) {
        struct csi_condition tried = {(uint8_t)(n / 2 / CSI_MAX_RANK),
                                      (uint8_t)(n / 2 % CSI_MAX_RANK + 1), (uint8_t)(n % 2)};
        if ((report->assumed.cri == CSI_UNSET || report->assumed.cri == tried.cri) &&
            (report->assumed.rank == CSI_UNSET || report->assumed.rank == tried.rank) &&
            (report->assumed.pti == CSI_UNSET || report->assumed.pti == tried.pti) &&
            csi_beam_allows(&format->beams[tried.cri], tried.rank) &&
            read_under(tried, report, due, &ignored))
            return true;
    }
    return false;
}

static struct csi_condition stated_condition(const struct csi_report *report,
                                             const struct csi_due *due)
{
    struct csi_feedback stated = {.now =
                                      report->historic ? (struct csi_condition){0} : due->assumed};

    if (report->assumed.cri != CSI_UNSET)
        stated.now.cri = (uint8_t)report->assumed.cri;
    if (report->assumed.rank != CSI_UNSET)
        stated.now.rank = (uint8_t)report->assumed.rank;
    if (report->assumed.pti != CSI_UNSET)
        stated.now.pti = (uint8_t)report->assumed.pti;
    return csi_feedback_condition(&stated, &due->stream->format, report->tti);
}

/* The CRI and RI of a report condition the rest of it. */
static void follow_report(struct csi_verdict *verdict, const struct csi_values *values)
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
    if (due->dropped && !(due->dropped == CSI_DROP_DRX_MASK && report->on_pusch)) {
        csi_refuse(why, "", "the report of this subframe is dropped: %s.",
                   csi_drop_name(due->dropped));
        return CSI_MISMATCH_DROPPED;
    }
    if (subbands->diffs[0].count || subbands->diffs[1].count || subbands->pmis.count ||
        subbands->selected) {
        csi_refuse(why, "", "only an aperiodic report lists subbands.");
        return CSI_MISMATCH_CONTENT;
    }

    if (!read_under(stated_condition(report, due), report, due, why) &&
        !(report->historic && read_under_any(report, due)))
        return CSI_MISMATCH_CONTENT;

    const struct csi_format *format = &due->stream->format;
    const struct csi_values *said = &report->said.wideband;
    bool knows_cri =
        format->n_beams == 1 || report->assumed.cri != CSI_UNSET || said->cri != CSI_UNSET;
    bool knows_rank =
        !format->has_ri || report->assumed.rank != CSI_UNSET || said->rank != CSI_UNSET;
    verdict->knows_condition = !report->historic || (knows_cri && knows_rank);
    follow_report(verdict, said);
    return CSI_MISMATCH_NONE;
}

static enum csi_mismatch judge_aperiodic(struct csi_report *report, struct csi_verdict *verdict,
                                         struct csi_error *why)
{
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
    follow_report(verdict, &said.wideband);
    return CSI_MISMATCH_NONE;
}

struct csi_verdict csi_plan_judge(const struct csi_plan *plan, struct csi_report *report,
                                  struct csi_error *why)
{
    struct csi_verdict verdict = {.due = {.plan = plan, .stream = find_stream(plan, report)}};

    if (!verdict.due.stream) {
        csi_refuse(why, "process", "the UE has no such process, serving cell or subframe set.");
        verdict.mismatch = CSI_MISMATCH_NO_SUCH_PROCESS;
    } else {
        verdict.mismatch =
            (report->aperiodic ? judge_aperiodic : judge_periodic)(report, &verdict, why);
    }
    verdict.knows_condition &= !verdict.mismatch;
    return verdict;
}

uint64_t csi_plan_heirs(const struct csi_due *due, int t)
{
    uint64_t heirs = 0;

    for (int i = 0; i < due->plan->n_streams && due->parts.rank; i++) {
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
