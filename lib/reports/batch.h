/* A submitted batch of reports, converted and checked. */
#ifndef REPORTS_BATCH_H
#define REPORTS_BATCH_H

#include "api/identity.h"
#include "reports/message.h"

/* Set `request` and `sender`, and zero the rest. */
struct report_batch {
    const Csi__V1__SubmitRequest *request; /* only its reports' texts and lists are read later */
    const struct api_identity *sender;
    struct report **reports;
    size_t n_reports;
    uint64_t columns; /* once it is stored: those that any of its reports fills */
};

/* Converts the reports that the request has gained since the last call, so that a request can be
 * unpacked in pieces. Refuses one that no UE could send, or whose cell the sender may not touch. */
bool report_batch_convert(struct report_batch *batch, struct arena *arena, struct csi_error *why);

/* Checks the request's other fields, once all of it has been unpacked. */
bool report_batch_check(const struct report_batch *batch, struct csi_error *why);

#endif
