/* Stores historic reports in a daemon's log exactly once. The reports go in numbered batches under
 * one source name, and the daemon stores each batch once. So the same reports in the same order may
 * be sent any number of times, and an upload that was cut off is completed by sending it again. */
#ifndef CSICTL_REPORT_UPLOAD_H
#define CSICTL_REPORT_UPLOAD_H

#include <openssl/types.h>

#include "csictl/command.h"
#include "reports/report.h"

/* Must never change, since a second upload knows stored batches by their number. */
enum { REPORT_UPLOAD_BATCH_SIZE = 1000 };

/* Set `run` and `source`, and zero the rest. It must not move until report_upload_finish(). */
struct report_upload {
    struct run *run;
    const char *source; /* 1 to 200 bytes, with a hash of all that the reports come from */

    /* Optional. */
    bool dry_run;
    uint64_t planned; /* how many reports will come, to show progress */
    int warnings;     /* how many of the reports that were not expected to warn of */

    /* These are final after report_upload_finish(). */
    uint64_t stored, already_stored, expected, unexpected, unknown_ue;

    struct arena arena; /* of the batch that is being filled */
    Csi__V1__SubmitRequest *batch;
    uint64_t batches;
    int in_flight;
};

/* Begins a hash of all that the reports come from. Feed it with EVP_DigestUpdate(). */
EVP_MD_CTX *report_upload_new_hash(void);

/* Finishes the hash, and returns the source name "KIND:HASH". The name for the same input must
 * never change. */
char *report_upload_name_source(const char *kind, EVP_MD_CTX *hash, struct arena *arena);

/* Adds a copy of a report that has been judged, and passes report_check(). It is stored as it is,
 * with its status. Returns false if the run has failed. */
bool report_upload_add(struct report_upload *upload, const struct report *report);

/* Sends what is left, waits for the daemon's answers, and frees the upload's memory. Call it also
 * after a failure; it then sends nothing more. Returns false if the run has failed. */
bool report_upload_finish(struct report_upload *upload);

/* For a caller that fills batches itself, in `upload->arena`: the batch that is being filled, and
 * the sending of that batch, which is due when it has REPORT_UPLOAD_BATCH_SIZE reports. */
Csi__V1__SubmitRequest *report_upload_batch(struct report_upload *upload);
bool report_upload_send(struct report_upload *upload);

#endif
