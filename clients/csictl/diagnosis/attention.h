/* What needs an operator's attention, from the daemon's status and metrics. These functions call no
 * daemon, and print nothing. */
#ifndef CSICTL_DIAGNOSIS_ATTENTION_H
#define CSICTL_DIAGNOSIS_ATTENTION_H

#include "api/message.h"
#include "base/map.h"

struct concern {
    const char *label; /* a few words, which name its kind */
    const char *text;
    const char *next_command; /* NULL if the text names what to do */
};

struct cell_attention {
    int id;
    double csi_pool, sr_pool; /* the share of each PUCCH pool that is taken */
    bool has_sr_pool;
    struct concern *concerns;
    size_t n_concerns;
};

/* Set the members up to `context`, and zero the rest. All but `cells` is in the arena. */
struct attention {
    struct arena *arena;

    /* Unless NULL, it gets each cell with its own concerns, which `concerns` then leaves out. */
    void (*on_cell)(void *context, const struct cell_attention *cell);
    void *context;

    struct concern *concerns;
    size_t n_concerns;

    /* What the metrics have told so far. */
    struct map cells;
    double stray_reports, unindexed_reports;
    const char *caller, **expiring_clients;
    size_t n_expiring_clients;
};

/* Call these in this order: the second for each page of the metrics, and the third once, which
 * completes `concerns` and frees `cells`. */
void attention_add_status(struct attention *attention, const Csi__V1__Status *status);
void attention_add_metrics(void *context, const char *text); /* `context` is the attention */
void attention_finish(struct attention *attention);

#endif
