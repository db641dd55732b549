/* What a replay has found, grouped by cause. Memory is bounded, however long the files are. */
#ifndef CSICTL_REPLAY_FINDINGS_H
#define CSICTL_REPLAY_FINDINGS_H

#include "csictl/command.h"
#include "csictl/replay.pb-c.h"

enum finding_kind {
    FINDING_NOT_DUE,
    FINDING_DROPPED,
    FINDING_CONTENT,
    FINDING_EARLY,
    FINDING_COLLISION,
    FINDING_NEVER_SENT,
    FINDING_INVALID,
    FINDING_UNKNOWN,
    FINDING_UNJUDGED,

    /* These are notes: a correct stack can have them too. */
    FINDING_MISSED,
    FINDING_SILENT,
    FINDING_GAVE_WAY,
    FINDING_ADVICE,
};

#define NO_TTI UINT64_MAX

/* One case. Cases of one kind, noun and period are grouped if their causes differ only in numbers.
 * A group reads as "3 <noun>s were <the kind's words>: <the first cause>". */
struct finding_case {
    enum finding_kind kind;
    const char *noun;  /* such as "RI report" */
    const char *cause; /* without a full stop; it may end in a clause, as "(TS 36.213 7.2.2)" */
    int rnti;
    uint64_t tti;   /* or NO_TTI */
    uint64_t count; /* 0 means 1 */

    /* For a report that was not due. If a group's reports came at another period, its text says so.
     */
    struct {
        const char *quantity; /* such as "RI" */
        int period, interval; /* as configured, and since the last such report; 0 if unknown */
        int subband_k;        /* if that lengthens the period; else 0 */
    } pace;
};

struct findings;

struct findings *findings_new(void);
void findings_free(struct findings *findings);

void findings_add(struct findings *findings, const struct finding_case *found);

/* The number of groups, without the notes. */
size_t findings_count(const struct findings *findings);

struct finding_list {
    Csictl__ReplayFinding **items;
    size_t n_items;
};

/* One for each group, with the notes last. All of the list is in `arena`. */
struct finding_list findings_list(const struct findings *findings, struct arena *arena);

/* Prints sentences on the standard output, or a table in the run's format. */
void findings_print(const struct findings *findings, struct run *run);

/* "" for a count of 1, and else "s". */
static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
