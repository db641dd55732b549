/* Puts the facts about a UE into words. These functions call no daemon, and print nothing. */
#ifndef CSICTL_DIAGNOSIS_EXPLANATION_H
#define CSICTL_DIAGNOSIS_EXPLANATION_H

#include "api/message.h"
#include "csictl/explain.pb-c.h"

/* Returns the explanation in `arena`; it points to `facts`. `now` is by clock_wall(). */
Csictl__UeExplanation *ue_explain(const Csi__V1__GetUeRequest *ue, Csictl__UeFacts *facts,
                                  int64_t now, struct arena *arena);

/* Adds only the paragraph on what the UE should send. The explanation's cell must be set. */
void ue_explain_processes(Csictl__UeExplanation *explanation, const Csi__V1__UeState *state,
                          struct arena *arena);

/* Sets the verdict and the summary, and unless the UE is heard, the cause and the next command.
 * The cell, RNTI, facts and heard_time must be set. */
void ue_explain_verdict(Csictl__UeExplanation *explanation, int64_t now, struct arena *arena);

/* Why a report is dropped, as a clause that can follow "because". */
const char *ue_explain_drop(const Csi__V1__DueReport *report, struct arena *arena);

#endif
