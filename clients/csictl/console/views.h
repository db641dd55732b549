/* The answers to the page's questions. Each function returns a message of console.proto, or NULL
 * on failure. */
#ifndef CSICTL_CONSOLE_VIEWS_H
#define CSICTL_CONSOLE_VIEWS_H

#include "csictl/console/health.h"
#include "csictl/explain.pb-c.h"

/* site_view.c */
void *answer_site(struct question *question);  /* a SiteView */
void *answer_trend(struct question *question); /* a Trend, of all cells together */

/* Gives a row its `stats`, and the load and the flags that follow from them. */
void cell_row_add_stats(struct question *question, Csictl__CellRow *row, Csi__V1__Stats *stats);

/* cell_view.c */
void *answer_cell(struct question *question); /* a CellView */

/* grid_view.c */
void *answer_grid(struct question *question); /* a GridView */

/* ue_list.c */
void *answer_ues(struct question *question);    /* a UeList, of a cell or of one of its RNTIs */
void *answer_search(struct question *question); /* a UeList, of an RNTI in any cell at any time */

/* ue_trace.c */
void *answer_trace(struct question *question); /* a UeTrace */

/* ue_words.c */
void *answer_words(struct question *question); /* a UeExplanation, without its facts */

/* views.c */

/* What a question must have. */
enum { NEEDS_RANGE = 1, NEEDS_CELL = 2, NEEDS_RNTI = 4 };

struct view {
    const char *name;
    void *(*answer)(struct question *question);
    unsigned needs;
};

/* NULL if there is no such view. */
const struct view *view_named(const char *name);

/* Checks the question, and answers it. */
void *view_answer(const struct view *view, struct question *question);

#endif
