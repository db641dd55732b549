/* A UE in words. With a daemon, they are those of `csictl ue explain`. */
#include <inttypes.h>

#include "csictl/console/replayed.h"
#include "csictl/console/views.h"
#include "csictl/diagnosis/explanation.h"
#include "csictl/diagnosis/facts.h"
#include "csictl/flags.h"

static Csictl__UeExplanation *ask_daemon(struct question *question)
{
    struct run *run = &question->run;
    Csi__V1__GetUeRequest request = CSI__V1__GET_UE_REQUEST__INIT;

    SET(&request, cell, question->asked.cell);
    SET(&request, rnti, question->asked.rnti);

    Csictl__UeFacts *facts = ue_facts_gather(run, &request);
    if (!facts)
        return NULL;

    Csictl__UeExplanation *explanation = ue_explain(&request, facts, run->now, &run->arena);
    explanation->facts = NULL;
    return explanation;
}

/* All that a fleet knows of a UE is its reports. */
static char *sum_up(struct question *question)
{
    Csi__V1__ReportFilter filter = question_filter_for(question, (struct time_span){0, INT64_MAX});

    SET(&filter, cell, question->asked.cell);
    SET(&filter, rnti, question->asked.rnti);

    const Csi__V1__GetStatsResponse *stats = question_stats(question, filter, BY(CELL), 0);
    if (!stats || !stats->n_rows || !stats->rows[0]->reports)
        return TEXT(question, "There is no report of UE %#x.", question->asked.rnti);

    const Csi__V1__Stats *row = stats->rows[0];
    return TEXT(question,
                "In all, UE %#x sent %" PRIu64 " expected and %" PRIu64
                " unexpected reports, and missed %" PRIu64 ".",
                question->asked.rnti, row->expected, row->unexpected + row->unknown_ue,
                row->missed);
}

static void add_findings(struct question *question, Csictl__UeExplanation *explanation)
{
    const Csictl__FindingsView *view = replayed_findings(question->console->replayed);
    Csictl__Paragraph *paragraph = NEW_OWN(ARENA(question), paragraph);

    paragraph->heading = "Findings that name this UE";
    for (size_t i = 0; i < view->n_findings; i++) {
        const Csictl__ReplayFinding *finding = view->findings[i]->finding;

        if (list_has(finding->ues, TEXT(question, "%#x", question->asked.rnti)))
            PUSH(ARENA(question), paragraph, lines) = TEXT(question, "%s.", finding->text);
    }
    if (paragraph->n_lines)
        PUSH(ARENA(question), explanation, paragraphs) = paragraph;
}

static Csictl__UeExplanation *explain_reports(struct question *question)
{
    const struct replayed *replayed = question->console->replayed;
    Csictl__UeExplanation *explanation = NEW_OWN(ARENA(question), ue_explanation);

    SET(explanation, cell, question->asked.cell);
    SET(explanation, rnti, question->asked.rnti);
    explanation->summary = sum_up(question);
    if (!replayed)
        return explanation;

    const struct replayed_ue *ue = replayed_ue(replayed, explanation->cell, explanation->rnti);
    if (ue && ue->state)
        ue_explain_processes(explanation, ue->state, ARENA(question));
    add_findings(question, explanation);
    return explanation;
}

void *answer_words(struct question *question)
{
    return console_has_daemon(question->console) ? ask_daemon(question) : explain_reports(question);
}
