/* Judging batches of reports, on the event loop.
 *
 * What a report says takes effect at once, since the next may depend on it. If the log then refuses
 * the batch, or has it already, the effect is taken back. */
#ifndef DAEMON_STATE_INTAKE_H
#define DAEMON_STATE_INTAKE_H

#include <sys/queue.h>

#include "daemon/state/live.h"

struct intake {
    TAILQ_ENTRY(intake) siblings;
    const Csi__V1__SubmitRequest *request;
    uint8_t *feeds;                /* for each report; see store/latest.h */
    struct csi_feedback *replaced; /* one for each bit of those */
    size_t n_replaced;
    bool in_effect;
};

/* The batches that the log has not answered, oldest first. */
TAILQ_HEAD(intakes, intake);

/* Refuses a batch whose form or values are wrong, or that is for cells beyond its sender's. */
bool intake_check(const Csi__V1__SubmitRequest *request, const struct api_identity *sender,
                  struct csi_error *why);

/* Completes each report of `intake->request`, and lets it take effect. */
void intake_judge(struct intake *intake, struct intakes *pending, struct live *live,
                  struct arena *arena);

/* For the oldest batch. After one that was not stored, the later ones are out of effect until
 * intakes_resume(), which must come before anything else reads the state. */
void intake_settle(struct intake *intake, struct intakes *pending, struct live *live, bool stored);
void intakes_resume(struct intakes *pending, struct live *live);

#endif
