#include "reports/judge.h"

#include "csi/report/kronecker.h"
#include "csi/report/options.h"
#include "reports/feeds.h"

static void read_list(struct report_list list, struct csi_per_subband *fields)
{
    fields->count = (int)list.count;
    for (size_t i = 0; i < list.count; i++)
        fields->values[i] = (int)list.values[i];
}

void report_to_csi(const struct report *report, struct csi_report *input, struct csi_bits *bits)
{
    struct csi_subband_values *subbands = &input->said.subbands;
    struct csi_error ignored;

    *input = (struct csi_report){
        .tti = (uint64_t)report->tti,
        .serving_cell = report->serving_cell,
        .process = report->process,
        .set = report->subframe_set,
        .aperiodic = !report_is_periodic(report),
        .on_pusch = report->on_pusch > 0,
        .assumed = {report->assumed_cri, report->assumed_rank, report->assumed_pti},
        .said.wideband = CSI_NO_VALUES,
    };
    if (!report_is_decoded(report))
        return;
    if (report->bits && csi_bits_parse(report->bits, bits, &ignored)) {
        input->bits = bits;
        return;
    }
    input->said.wideband = report_values(report);
    read_list(report->subband_diffs, &subbands->diffs[0]);
    read_list(report->subband_diffs1, &subbands->diffs[1]);
    read_list(report->subband_pmis, &subbands->pmis);
    for (size_t i = 0; i < report->selected_subbands.count; i++)
        subbands->selected |= 1U << report->selected_subbands.values[i];
}

static struct report_list copy_list(const struct csi_per_subband *fields, struct arena *arena)
{
    size_t count = (size_t)fields->count;

    return (struct report_list){
        count ? arena_copy(arena, fields->values, count * sizeof(uint32_t)) : NULL, count};
}

void report_set_values(struct report *report, const struct csi_format *format,
                       const struct csi_aperiodic *said, struct arena *arena)
{
    struct csi_per_subband selected;

    for (int i = 0; i < CSI_QUANTITIES; i++)
        report->values[i] = said->wideband.all[i];
    report->pmi_2 = csi_pmi_split(format, &report->values[CSI_PMI]);
    selected.count = 0;
    for (uint32_t rest = said->subbands.selected; rest; rest &= rest - 1)
        selected.values[selected.count++] = __builtin_ctz(rest);
    report->subband_diffs = copy_list(&said->subbands.diffs[0], arena);
    report->subband_diffs1 = copy_list(&said->subbands.diffs[1], arena);
    report->subband_pmis = copy_list(&said->subbands.pmis, arena);
    report->selected_subbands = copy_list(&selected, arena);
}

bool report_check_pmi_2(const struct report *report, const struct csi_format *format, bool has_cqi,
                        struct csi_error *why)
{
    bool has_pmi = report->values[CSI_PMI] != CSI_UNSET, has_pmi_2 = report->pmi_2 != CSI_UNSET;

    if (!csi_format_has_pmi_2(format))
        return !has_pmi_2 || csi_refuse(why, "pmi_2",
                                        "only the full Kronecker codebook on an array of two "
                                        "dimensions has a fourth index (EP 3 125 438).");
    if (has_pmi_2 && !has_cqi)
        return csi_refuse(why, "pmi_2", "this report does not hold it.");
    if (report->bits || !has_cqi || has_pmi == has_pmi_2)
        return true;
    return csi_refuse(why, has_pmi ? "pmi_2" : "pmi",
                      "is missing. With the full Kronecker codebook, pmi and pmi_2 go together.");
}

/* Refuses a value that the report gives beside its bits, and that the bits contradict. */
static bool check_agreement(const struct report *report, const struct csi_format *format,
                            struct csi_values unpacked, struct csi_error *why)
{
    int pmi = unpacked.pmi, pmi_2 = csi_pmi_split(format, &pmi);

    unpacked.pmi = (int16_t)pmi;
    for (int i = 0; i < CSI_QUANTITIES; i++)
        if (report->values[i] != CSI_UNSET && report->values[i] != unpacked.all[i])
            return csi_refuse(why, csi_quantities[i].name, "%d is not what the bits say.",
                              report->values[i]);
    if (report->pmi_2 != CSI_UNSET && report->pmi_2 != pmi_2)
        return csi_refuse(why, "pmi_2", "%d is not what the bits say.", report->pmi_2);
    return true;
}

static void explain_mismatch(struct report *report, const struct csi_verdict *verdict,
                             const struct csi_error *why, struct arena *arena)
{
    bool was_due = verdict->mismatch == CSI_MISMATCH_CONTENT && report_is_periodic(report);
    const char *due = was_due ? csi_content_name(csi_parts_content(verdict->due.parts)) : "";

    report->detail = arena_format(arena, "%s%s%s%s%s", due, was_due ? " is due; " : "", why->field,
                                  *why->field ? ": " : "", why->text);
}

static unsigned aperiodic_content(const struct csi_format *format)
{
    unsigned content = CSI_HAS_CQI;

    if (format->n_beams > 1)
        content |= CSI_HAS_CRI;
    if (format->has_ri)
        content |= CSI_HAS_RI;
    if (format->aperiodic_mode > CSI_APERIODIC_1_2)
        content |= CSI_HAS_SUBBAND_CQI;
    if (format->has_pmi)
        content |= CSI_HAS_PMI;
    return content;
}

/* Sets `content` and `type`, and the CRI, rank and PTI that the report is conditioned on. */
static void describe_content(struct report *report, const struct csi_verdict *verdict)
{
    const struct csi_due *due = &verdict->due;
    const struct csi_format *format = &due->stream->format;
    bool periodic = report_is_periodic(report);
    unsigned content = periodic ? csi_parts_content(due->parts) : aperiodic_content(format);
    bool has_pti = periodic && due->stream->timing.parts && format->any_dual;

    report->content = csi_content_name(content);
    report->type = periodic ? csi_type_name(csi_parts_type(due->parts))
                            : csi_aperiodic_mode_name(format->aperiodic_mode);
    if (!verdict->knows_condition)
        return;
    report->assumed_cri = format->n_beams > 1 ? due->assumed.cri : CSI_UNSET;
    report->assumed_rank = content == CSI_HAS_CRI ? CSI_UNSET : due->assumed.rank;
    report->assumed_pti = has_pti ? due->assumed.pti : CSI_UNSET;
}

/* The CSI-RS resource that a report is about, or CSI_UNSET. A CRI is a position in the list of the
 * plan that the report fits. So is an assumed CRI that was reported under an earlier list, since
 * the UE conditions its reports on the last reported CRI, not on a resource (TS 36.213 7.2.2). */
static int find_resource(const struct report *report, const struct report_context *context,
                         const struct csi_due *due)
{
    const struct site_beams *beams =
        due->plan == context->plan ? context->beams : context->pending_beams;

    if (!beams)
        return CSI_UNSET;
    beams += due->stream - due->plan->streams;

    int cri = beams->count > 1 ? report_cri(report) : 0;
    return cri != CSI_UNSET && cri < beams->count ? beams->csi_rs[cri] : CSI_UNSET;
}

/* Whether the schedule cannot count on `due`: the UE sends it only in the short DRX cycle, only on
 * PUSCH, or only if it chooses to after a measurement gap. */
static bool is_uncertain(const struct csi_due *due, uint64_t tti)
{
    return due->dropped || csi_plan_needs_short_cycle(due->plan, csi_t(tti));
}

/* The reports of the process that were due in the `gap` subframes before `tti`; or -1 if the report
 * came late, and so had been counted. A silence of over an SFN cycle counts as an absence of the
 * UE, and so as none. */
static int count_missed(const struct csi_due *due, uint64_t tti, int gap)
{
    if (gap < -CSI_SFN_CYCLE || gap > CSI_SFN_CYCLE || !gap)
        return 0;
    if (gap < 0)
        return is_uncertain(due, tti) ? 0 : -1;
    return (uint64_t)gap > tti ? 0 : csi_stream_count_sent(due->plan, due->stream, tti, gap - 1);
}

static unsigned find_feeds(const struct csi_due *due, uint64_t tti)
{
    unsigned feeds = report_feed_bit(due->stream->process, due->stream->set);

    for (uint64_t heirs = csi_plan_heirs(due, csi_t(tti)); heirs; heirs &= heirs - 1) {
        const struct csi_stream *heir = &due->plan->streams[__builtin_ctzll(heirs)];

        feeds |= report_feed_bit(heir->process, heir->set);
    }
    return feeds;
}

void report_find_feeds(struct report *report, const struct csi_plan *plan)
{
    const struct csi_stream *stream =
        csi_plan_stream(plan, report->serving_cell, report->process, report->subframe_set);
    struct csi_due due = {plan, stream,
                          .parts.rank =
                              report->values[CSI_RANK] == CSI_UNSET ? CSI_TYPE_NONE : CSI_TYPE_3};

    if (stream && report->status == REPORT_EXPECTED && report_is_periodic(report))
        report->feeds = find_feeds(&due, (uint64_t)report->tti);
}

/* The UE's other configuration within the window of a change; NULL outside a window. */
static const struct csi_plan *other_plan(const struct report_context *context,
                                         const struct csi_plan *plan)
{
    return plan == context->plan ? context->pending : context->plan;
}

/* Within a window, the UE gets the benefit of the configuration that had fewer reports due. */
static int count_missed_by_either(const struct report_context *context, const struct csi_due *due,
                                  uint64_t tti, int gap)
{
    const struct csi_stream *stream = due->stream;
    struct csi_due other = {.plan = other_plan(context, due->plan)};
    int missed = count_missed(due, tti, gap);

    if (!other.plan || missed <= 0)
        return missed;
    other.stream = csi_plan_stream(other.plan, stream->serving_cell, stream->process, stream->set);

    int by_other = other.stream ? count_missed(&other, tti, gap) : 0;
    return by_other < missed ? by_other : missed;
}

/* The reports that a file lacks before this one. Without a tti of its own, the report is counted in
 * the next SFN cycle, which has a past. */
static int count_missed_in_file(const struct report *report, const struct report_context *context,
                                const struct csi_due *due)
{
    uint64_t tti = report->tti == CSI_UNSET ? context->tti + CSI_SFN_CYCLE : context->tti;

    return count_missed_by_either(context, due, tti, context->gap);
}

/* Whether the report itself counts as missed. Within a window, silence is no loss if the UE's other
 * configuration has nothing to send. Nor is it where the UE sends only in the short DRX cycle, or
 * need not send after a measurement gap. */
static bool is_lost(const struct report *report, const struct report_context *context,
                    const struct csi_due *due)
{
    const struct csi_plan *other = other_plan(context, due->plan);
    struct csi_due sent;

    if (report->outcome != REPORT_DTX)
        return report->outcome == REPORT_CRC_FAILED;
    if (due->dropped == CSI_DROP_MEASUREMENT_GAP ||
        csi_plan_needs_short_cycle(due->plan, csi_t(context->tti)))
        return false;
    return !other || (csi_plan_sends(other, context->tti, &sent) &&
                      !csi_plan_needs_short_cycle(other, csi_t(context->tti)));
}

/* Relates an expected periodic report to the earlier ones of its process. One that is lost counts
 * itself as missed, which also cancels the -1 of a late one. */
static void follow_sequence(struct report *report, const struct report_context *context,
                            const struct csi_due *due)
{
    const struct csi_feedback *feedback = due->stream->feedback;
    uint64_t tti = context->tti;

    if (context->historic) {
        report->missed = count_missed_in_file(report, context, due);
    } else {
        report->missed = count_missed_by_either(context, due, tti, report_gap(feedback, tti));
        report->feeds = find_feeds(due, tti);
        if (csi_feedback_mark(feedback) > tti + 1)
            report->detail = "it came late: a report with a later tti came before it.";
    }
    report->missed += is_lost(report, context, due);
}

static bool is_empty(const struct report *report)
{
    for (int i = 0; i < CSI_QUANTITIES; i++)
        if (report->values[i] != CSI_UNSET)
            return false;
    return report->label == CSI_UNSET && !report->bits && !report->subband_diffs.count &&
           !report->subband_diffs1.count && !report->subband_pmis.count &&
           !report->selected_subbands.count;
}

/* Sets the subband that the report's label stands for. The label counts the subbands of the
 * bandwidth part that is due (TS 36.213 7.2.2). */
static bool resolve_label(const struct report *report, const struct csi_due *due,
                          struct csi_values *values, struct csi_error *why)
{
    if (report->label == CSI_UNSET || !report_is_decoded(report))
        return true;
    if (!report_is_periodic(report) || !(csi_parts_content(due->parts) & CSI_HAS_SUBBAND_CQI))
        return csi_refuse(why, "label", "only a periodic report of a subband holds it.");

    struct csi_subbands subbands = csi_subbands_of(due->stream->format.prb);
    int part = due->parts.bandwidth_part, first = csi_part_start(&subbands, part);
    int count = csi_part_start(&subbands, part + 1) - first, subband = first + report->label;
    if (report->label >= count)
        return csi_refuse(why, "label",
                          "bandwidth part %d has the labels 0 to %d (TS 36.213 7.2.2).", part,
                          count - 1);
    if (values->subband != CSI_UNSET && values->subband != subband)
        return csi_refuse(why, "label", "in bandwidth part %d it stands for subband %d, not %d.",
                          part, subband, values->subband);
    values->subband = (int16_t)subband;
    return true;
}

void report_note_label(struct report *report, struct arena *arena)
{
    if (report->label != CSI_UNSET && report->detail)
        report->detail = arena_format(arena, "%s Its label is %d.", report->detail, report->label);
}

static bool check_content(const struct report *report, const struct csi_due *due,
                          struct csi_report *input, struct csi_error *why)
{
    if (report_is_decoded(report) && is_empty(report))
        return csi_refuse(
            why, "",
            "the report has neither values nor bits. If nothing was received, give an outcome.");
    return (!input->bits ||
            check_agreement(report, &due->stream->format, input->said.wideband, why)) &&
           resolve_label(report, due, &input->said.wideband, why);
}

/* A `pmi_2` too many or too few makes the joint PMI wrong, so this goes before any other fault of
 * the content. */
static void check_fourth_index(const struct report *report, struct csi_verdict *verdict,
                               struct csi_error *why)
{
    const struct csi_due *due = &verdict->due;

    if (!report_is_decoded(report) || !due->stream ||
        (verdict->mismatch && verdict->mismatch != CSI_MISMATCH_CONTENT))
        return;

    bool has_cqi = !report_is_periodic(report) ||
                   csi_parts_content(due->parts) & (CSI_HAS_CQI | CSI_HAS_SUBBAND_CQI);
    if (!report_check_pmi_2(report, &due->stream->format, has_cqi, why))
        verdict->mismatch = CSI_MISMATCH_CONTENT;
}

static struct csi_verdict judge_by(const struct csi_plan *plan, struct report *report,
                                   const struct report_context *context, struct arena *arena)
{
    struct csi_report input;
    struct csi_bits bits;
    struct csi_error why;

    report_to_csi(report, &input, &bits);
    input.tti = context->tti;
    input.historic = context->historic;

    struct csi_verdict verdict = csi_plan_judge(plan, &input, &why);
    const struct csi_stream *stream = verdict.due.stream;
    if (verdict.mismatch == CSI_MISMATCH_DROPPED && report->outcome == REPORT_DROPPED)
        verdict.mismatch = CSI_MISMATCH_NONE; /* the scheduler and the schedule agree */
    check_fourth_index(report, &verdict, &why);
    if (!verdict.mismatch && !check_content(report, &verdict.due, &input, &why)) {
        verdict.mismatch = CSI_MISMATCH_CONTENT;

        /* The gap of the file's next row begins here, so that row cannot count this one. */
        if (context->historic && report_is_periodic(report) && is_empty(report))
            report->missed = count_missed_in_file(report, context, &verdict.due) + 1;
    }
    report->status = verdict.mismatch ? REPORT_UNEXPECTED : REPORT_EXPECTED;

    /* If nothing was due, the report could be of any of the UE's processes. */
    if (stream && (verdict.mismatch != CSI_MISMATCH_NOT_DUE || plan->n_streams == 1)) {
        report->serving_cell = stream->serving_cell;
        report->process = stream->process;
        report->subframe_set = stream->set;
    }
    if (verdict.mismatch || !stream) {
        explain_mismatch(report, &verdict, &why, arena);
        report_note_label(report, arena);
        return verdict;
    }
    if (report_is_decoded(report))
        report_set_values(report, &stream->format, &input.said, arena);
    describe_content(report, &verdict);
    report->csi_rs = find_resource(report, context, &verdict.due);
    if (report_is_periodic(report))
        follow_sequence(report, context, &verdict.due);
    return verdict;
}

struct csi_verdict report_judge(struct report *report, const struct report_context *context,
                                struct arena *arena)
{
    report->csi_rs = CSI_UNSET;
    if (!context->pending)
        return judge_by(context->plan, report, context, arena);

    struct report copy = *report;
    struct csi_verdict verdict = judge_by(context->plan, report, context, arena);
    if (!verdict.mismatch)
        return verdict;

    struct csi_verdict second = judge_by(context->pending, &copy, context, arena);
    if (second.mismatch)
        return verdict;
    *report = copy;
    return second;
}
