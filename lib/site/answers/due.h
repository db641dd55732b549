/* The answers of the Schedule service about one UE's reports. */
#ifndef SITE_ANSWERS_DUE_H
#define SITE_ANSWERS_DUE_H

#include "api/message.h"
#include "csi/report/due.h"

enum { DUE_MAX_RNTIS = 64 }; /* in a request for what is due */

/* A list of DueReport that grows. */
struct due_list {
    Csi__V1__DueReport **reports;
    size_t n_reports;
    struct arena *arena;
    bool pending; /* marks the reports that are added as those of a pending change */
};

/* Adds what a plan sends in `tti`, and with `dropped` also what it does not.
 * `attachment` may be 0. */
void due_list_add(struct due_list *list, const struct csi_plan *plan, uint64_t attachment,
                  uint64_t tti, bool dropped);

/* The bits of a report at each rank from 1; 0 for a rank that its beam does not allow. */
void due_sizes_by_rank(const struct csi_due *due, uint8_t sizes[CSI_MAX_RANK]);

/* The fields that follow from the format, the parts and the condition alone. */
Csi__V1__DueReport *due_describe_kind(const struct csi_due *due, struct arena *arena);

/* Adds all that is due, with what becomes of it. */
bool due_list_resolve(struct due_list *list, const struct csi_plan *plan, uint64_t attachment,
                      uint64_t tti, const Csi__V1__Uplink *uplink, struct csi_error *why);

/* Refuses a window that is empty, longer than `longest`, or past the last tti. */
bool due_check_window(uint64_t tti, int count, int longest, struct csi_error *why);

/* The answers that a request for an aperiodic report can get, in the subframe `answer`. */
bool due_aperiodic_list(const struct csi_plan *plan, uint64_t answer, struct api_call *call);

/* Refuses a UE that has no aperiodic reports. */
bool due_aperiodic_check(const struct csi_plan *plan, struct csi_error *why);

/* Adds the answers of one process to the response. */
void due_aperiodic_add(const struct csi_plan *plan, const struct csi_stream *stream,
                       uint64_t answer, struct api_call *call);

#endif
