/* A cell's PUCCH resources for periodic reports, and who uses each in which subframes. */
#ifndef CSI_SCHEDULE_POOL_H
#define CSI_SCHEDULE_POOL_H

#include "csi/report/plan.h"

struct csi_pool;

/* The pool keeps what it needs of the cell. NULL without memory. */
struct csi_pool *csi_pool_new(const struct csi_cell *cell);
void csi_pool_free(struct csi_pool *pool);

/* Refuses a plan that would share a resource with another in any subframe of their spans. */
bool csi_pool_check(struct csi_pool *pool, const struct csi_plan *plan, struct csi_error *why);

/* Takes the resources of a plan, which stays the caller's until it is removed. It does not check.
 * Fails, and changes nothing, without memory. */
bool csi_pool_add(struct csi_pool *pool, const struct csi_plan *plan);
void csi_pool_remove(struct csi_pool *pool, const struct csi_plan *plan);

/* A place is a resource with an offset: room for one report every `period`. */
struct csi_capacity {
    int used;
    int total;
};

struct csi_capacity csi_pool_capacity(struct csi_pool *pool, int period);

/* The same for single subframes: each resource counts once per uplink subframe of an SFN cycle. */
struct csi_capacity csi_pool_use(const struct csi_pool *pool);

#endif
