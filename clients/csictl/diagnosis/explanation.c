#include "csictl/diagnosis/explanation.h"

#include <ctype.h>
#include <inttypes.h>

#include "base/clock.h"
#include "csi/frame.h"
#include "format/duration.h"
#include "format/field.h"

struct writer {
    Csictl__UeExplanation *explanation;
    const Csictl__UeFacts *facts;
    int64_t now;
    struct arena *arena;
    const char *heading; /* of a paragraph that has no line yet */
    struct buffer line;
};

/* Adds `line` to the explanation. A paragraph without lines is left out. */
static void end_line(struct writer *out)
{
    Csictl__UeExplanation *explanation = out->explanation;

    if (out->heading) {
        Csictl__Paragraph *paragraph = pb_message_new(&csictl__paragraph__descriptor, out->arena);

        paragraph->heading = (char *)out->heading;
        PUSH(out->arena, explanation, paragraphs) = paragraph;
        out->heading = NULL;
    }

    Csictl__Paragraph *last = explanation->paragraphs[explanation->n_paragraphs - 1];
    PUSH(out->arena, last, lines) = arena_text(out->arena, buffer_text(&out->line));
    buffer_take(&out->line, out->line.size);
}

#define ADD_TEXT(out, ...) buffer_print(&(out)->line, __VA_ARGS__)
#define END_LINE(out, ...) (ADD_TEXT(out, __VA_ARGS__), end_line(out))

static void add_time(struct writer *out, int64_t time)
{
    field_print_value(&out->line, field_find(TYPE(report), "time"), &time, FIELD_READABLE);
}

static void add_time_and_age(struct writer *out, int64_t time)
{
    int64_t age = out->now - time, unit = age < HOUR ? SECOND : HOUR;

    add_time(out, time);
    if (age >= SECOND) {
        ADD_TEXT(out, ", ");
        duration_print(&out->line, age - age % unit);
        ADD_TEXT(out, " ago");
    }
}

/* "cri+ri" becomes "CRI+RI". */
static void add_content(struct writer *out, const char *content)
{
    for (const char *c = content; *c; c++)
        ADD_TEXT(out, "%c", toupper((unsigned char)*c));
}

static void add_process(struct writer *out, uint32_t cell, uint32_t process, uint32_t set)
{
    ADD_TEXT(out, "Process %u", process);
    if (cell != out->explanation->cell)
        ADD_TEXT(out, " of cell %u", cell);
    if (set > 1)
        ADD_TEXT(out, ", subframe set %u", set);
}

static void write_process(struct writer *out, const Csi__V1__ProcessState *process)
{
    add_process(out, process->serving_cell, process->process, process->subframe_set);
    if (!process->cqi_period) {
        END_LINE(out, ": aperiodic reports only, on PUSCH when a grant asks for one.");
        return;
    }
    ADD_TEXT(out, ", mode %s, on PUCCH format 2 resource %u: CQI every %u ms at offset %u",
             process->mode, process->pucch_resource, process->cqi_period, process->cqi_offset);
    if (process->ri_period)
        ADD_TEXT(out, ", RI every %u ms at offset %u", process->ri_period, process->ri_offset);
    if (process->cri_period)
        ADD_TEXT(out, ", CRI every %u ms at offset %u", process->cri_period, process->cri_offset);
    if (process->has_cri_pucch_resource)
        ADD_TEXT(out, " on format 1 resource %u", process->cri_pucch_resource);
    END_LINE(out, ".");
}

static void write_configuration(struct writer *out, const Csi__V1__UeState *state)
{
    const Csi__V1__Lease *lease = out->facts->lease;

    out->heading = "Configuration";
    if (state) {
        ADD_TEXT(out, "Transmission mode %u, attachment %" PRIu64 ", owned by %s",
                 state->ue->transmission_mode, state->attachment, state->owner);
        if (state->from_tti)
            ADD_TEXT(out, ", from tti %" PRIu64, state->from_tti);
        if (state->has_last_tti)
            ADD_TEXT(out, ", until tti %" PRIu64, state->last_tti);
        END_LINE(out, ".");
    }
    if (lease)
        END_LINE(out, "Cell %u is leased to %s%s.", lease->cell, lease->holder,
                 out->facts->holder_connected ? "" : ", which is not connected");
}

static void write_processes(struct writer *out, const Csi__V1__UeState *state)
{
    out->heading = "Should send";
    for (size_t i = 0; i < state->n_processes; i++)
        write_process(out, state->processes[i]);
    if (!state->n_processes)
        END_LINE(out, "Nothing: the UE has no CSI process.");
    if (!state->pending_ue)
        return;
    out->heading = "Pending change";
    END_LINE(out, "From tti %" PRIu64 " until a commit or an abort, the UE may send this instead:",
             state->pending_from_tti);
    for (size_t i = 0; i < state->n_pending_processes; i++)
        write_process(out, state->pending_processes[i]);
    if (!state->n_pending_processes)
        END_LINE(out, "Nothing: the change leaves no CSI process.");
}

void ue_explain_processes(Csictl__UeExplanation *explanation, const Csi__V1__UeState *state,
                          struct arena *arena)
{
    struct writer out = {.explanation = explanation, .arena = arena};

    write_processes(&out, state);
    buffer_free(&out.line);
}

static void write_next_reports(struct writer *out)
{
    out->heading = arena_format(out->arena, "Next reports from tti %" PRIu64, out->facts->from_tti);
    for (size_t i = 0; i < out->facts->n_next_reports; i++) {
        const Csi__V1__DueReport *report = out->facts->next_reports[i];

        add_process(out, report->serving_cell, report->process, report->subframe_set);
        ADD_TEXT(out, ": ");
        add_content(out, report->content);
        END_LINE(out, " in tti %" PRIu64 " (SFN %d, subframe %d), %u bit%s.", report->tti,
                 csi_t(report->tti) / 10, csi_subframe(report->tti), report->size,
                 report->size == 1 ? "" : "s");
    }
}

const char *ue_explain_drop(const Csi__V1__DueReport *report, struct arena *arena)
{
    switch (report->reason) {
    case CSI__V1__REASON__REASON_PRIORITY:
        return "a report of the same process with a higher priority collides";
    case CSI__V1__REASON__REASON_OTHER_SET:
        return "a report of the other subframe set collides";
    case CSI__V1__REASON__REASON_OTHER_PROCESS:
    case CSI__V1__REASON__REASON_OTHER_CELL:
        return arena_format(arena, "a report of process %u of cell %u collides",
                            report->winning_process, report->winning_cell);
    case CSI__V1__REASON__REASON_NOT_UPLINK:
        return "the subframe is not an uplink subframe";
    case CSI__V1__REASON__REASON_MEASUREMENT_GAP:
        return "the subframe lies in a measurement gap";
    case CSI__V1__REASON__REASON_DRX_MASK:
        return "the subframe lies outside the DRX on-duration, and cqi-Mask is set";
    case CSI__V1__REASON__REASON_DEACTIVATED:
        return arena_format(arena, "secondary cell %u is deactivated", report->serving_cell);
    default: /* only ResolveUplink gives the other reasons */
        return "the UE sends something else";
    }
}

/* The reports of one content and process, whatever becomes of them. */
static unsigned count_occasions(const Csictl__UeFacts *facts, const Csi__V1__DueReport *report)
{
    unsigned sum = 0;

    for (size_t i = 0; i < facts->n_counts; i++) {
        const Csi__V1__DueReport *other = facts->counts[i]->first;

        if (other->serving_cell == report->serving_cell && other->process == report->process &&
            other->subframe_set == report->subframe_set && !strcmp(other->content, report->content))
            sum += facts->counts[i]->count;
    }
    return sum;
}

static void write_count(struct writer *out, const Csictl__DueCount *kind)
{
    const Csi__V1__DueReport *report = kind->first;

    add_process(out, report->serving_cell, report->process, report->subframe_set);
    ADD_TEXT(out, ": %u of %u ", kind->count, count_occasions(out->facts, report));
    add_content(out, report->content);
    if (report->reason)
        END_LINE(out, " are dropped, because %s.", ue_explain_drop(report, out->arena));
    else
        END_LINE(out, " are sent%s%s.",
                 report->short_cycle_only ? " only while the UE is in the short DRX cycle" : "",
                 report->too_large ? ", but need PUCCH format 3 or PUSCH for their size" : "");
}

static void write_cycle(struct writer *out, const Csi__V1__Ue *ue)
{
    const Csictl__UeFacts *facts = out->facts;
    bool drops = false;

    if (!facts->n_counts)
        return;
    out->heading = arena_format(out->arena, "In %u subframes", facts->subframes);
    for (size_t i = 0; i < facts->n_counts; i++)
        if (!facts->counts[i]->first->reason)
            write_count(out, facts->counts[i]);
    for (size_t i = 0; i < facts->n_counts; i++) {
        if (facts->counts[i]->first->reason) {
            write_count(out, facts->counts[i]);
            drops = true;
        }
    }
    if (!drops)
        END_LINE(out, "The configuration drops none.");
    if (ue->drx && !ue->drx->cqi_mask)
        END_LINE(out, "With DRX, the UE also drops what is due outside its active time.");
}

/* A report from before the UE was added has no attachment, or that of an earlier UE. */
static bool is_of_other_attachment(const Csictl__UeFacts *facts, const Csi__V1__Report *report)
{
    return facts->state && report->has_attachment && report->attachment != facts->state->attachment;
}

static void write_last_heard(struct writer *out)
{
    const Csictl__UeFacts *facts = out->facts;
    const Csi__V1__Report *last = facts->last_decoded;

    out->heading = "Last heard";
    if (!out->explanation->has_heard_time) {
        END_LINE(out, "Never, as far as the log goes back.");
    } else if (last && last->time == out->explanation->heard_time && !last->has_id) {
        add_time_and_age(out, last->time);
        END_LINE(out, ", or within the rollup that begins then. Retention has deleted the report.");
    } else {
        add_time_and_age(out, out->explanation->heard_time);
        if (last && last->content && !is_of_other_attachment(facts, last)) {
            ADD_TEXT(out, ": %s", last->periodic ? "" : "aperiodic ");
            add_content(out, last->content);
            ADD_TEXT(out, " in SFN %u, subframe %u", last->sfn, last->subframe);
        }
        END_LINE(out, ".");
    }
    if (last && is_of_other_attachment(facts, last)) {
        ADD_TEXT(out, "The RNTI was heard as attachment %" PRIu64 " at ", last->attachment);
        add_time_and_age(out, last->time);
        END_LINE(out, ".");
    }
    if (facts->dtx || facts->crc_failed || facts->dropped)
        END_LINE(out, "The latest outcomes are %u DTX, %u failed CRC and %u dropped.", facts->dtx,
                 facts->crc_failed, facts->dropped);
}

static void write_unexpected(struct writer *out)
{
    out->heading = "Recent unexpected reports";
    for (size_t i = 0; i < out->facts->n_unexpected; i++) {
        const Csi__V1__Report *report = out->facts->unexpected[i];

        add_time(out, report->time);
        ADD_TEXT(out, ", SFN %u, subframe %u", report->sfn, report->subframe);
        if (is_of_other_attachment(out->facts, report))
            ADD_TEXT(out, ", attachment %" PRIu64, report->attachment);
        END_LINE(out, ": %s", report->detail ? report->detail : "no reason was stored.");
    }
    if (!out->facts->n_unexpected)
        END_LINE(out, "None.");
}

static void write_warnings(struct writer *out, const Csi__V1__UeState *state)
{
    out->heading = "Warnings";
    for (size_t i = 0; i < state->n_warnings; i++)
        END_LINE(out, "%s: %s", state->warnings[i]->field, state->warnings[i]->text);
}

/* The log knows more than the daemon's memory, unless retention has deleted the report. */
static void set_heard_time(Csictl__UeExplanation *explanation, const Csictl__UeFacts *facts)
{
    const Csi__V1__Report *last = facts->last_decoded;

    if (last && last->has_id && !is_of_other_attachment(facts, last))
        SET(explanation, heard_time, last->time);
    else if (facts->state && facts->state->has_heard_time)
        SET(explanation, heard_time, facts->state->heard_time);
    else if (last && !last->has_id)
        SET(explanation, heard_time, last->time);
}

Csictl__UeExplanation *ue_explain(const Csi__V1__GetUeRequest *ue, Csictl__UeFacts *facts,
                                  int64_t now, struct arena *arena)
{
    Csictl__UeExplanation *explanation = pb_message_new(&csictl__ue_explanation__descriptor, arena);
    struct writer out = {.explanation = explanation, .facts = facts, .now = now, .arena = arena};

    SET(explanation, cell, ue->cell);
    SET(explanation, rnti, ue->rnti);
    explanation->facts = facts;
    set_heard_time(explanation, facts);
    write_configuration(&out, facts->state);
    if (facts->state) {
        write_processes(&out, facts->state);
        write_next_reports(&out);
        write_cycle(&out, facts->state->ue);
    }
    write_last_heard(&out);
    write_unexpected(&out);
    if (facts->state)
        write_warnings(&out, facts->state);
    buffer_free(&out.line);
    ue_explain_verdict(explanation, now, arena);
    return explanation;
}
