#include "csictl/report_upload.h"

#include <openssl/evp.h>

#include "csictl/draw/terminal.h"
#include "reports/message.h"

enum { BATCHES_IN_FLIGHT = 8, NAME_HASH_BYTES = 16 };

EVP_MD_CTX *report_upload_new_hash(void)
{
    EVP_MD_CTX *hash = must(EVP_MD_CTX_new());

    if (!EVP_DigestInit_ex(hash, EVP_sha256(), NULL))
        out_of_memory();
    return hash;
}

char *report_upload_name_source(const char *kind, EVP_MD_CTX *hash, struct arena *arena)
{
    char *name = arena_format(arena, "%s:", kind);
    uint8_t digest[EVP_MAX_MD_SIZE];

    EVP_DigestFinal_ex(hash, digest, NULL);
    for (int i = 0; i < NAME_HASH_BYTES; i++)
        name = arena_format(arena, "%s%02x", name, digest[i]);
    return name;
}

static void on_response(void *context, const void *message)
{
    struct report_upload *upload = context;
    const Csi__V1__SubmitResponse *response = message;
    uint32_t count = response->expected + response->unexpected + response->unknown_ue;

    if (!upload->dry_run && response->duplicate)
        upload->already_stored += count;
    else if (!upload->dry_run)
        upload->stored += count;
    upload->expected += response->expected;
    upload->unexpected += response->unexpected;
    upload->unknown_ue += response->unknown_ue;
    for (size_t i = 0; i < response->n_reports && !response->duplicate && upload->warnings > 0;
         i++, upload->warnings--) {
        const Csi__V1__Report *report = response->reports[i];
        run_note("warning: cell %u, UE %#x, SFN %u, subframe %u: %s", report->cell, report->rnti,
                 report->sfn, report->subframe, report->detail ? report->detail : "not expected.");
    }
    if (upload->planned)
        progress_show("Importing", upload->expected + upload->unexpected + upload->unknown_ue,
                      upload->planned);
}

static void on_end(void *context, const struct rpc_status *status)
{
    struct report_upload *upload = context;

    upload->in_flight--;
    if (status->code && !upload->run->status)
        run_fail_call(upload->run, status);
}

static void wait_for_batches(struct report_upload *upload, int max_in_flight)
{
    while (upload->in_flight > max_in_flight)
        csid_wait(upload->run->client, -1);
}

Csi__V1__SubmitRequest *report_upload_batch(struct report_upload *upload)
{
    if (!upload->batch)
        upload->batch = NEW(&upload->arena, submit_request);
    return upload->batch;
}

bool report_upload_send(struct report_upload *upload)
{
    Csi__V1__SubmitRequest *batch = upload->batch;
    struct run *run = upload->run;

    wait_for_batches(upload, BATCHES_IN_FLIGHT - 1);
    if (batch && batch->n_reports && !run->status && run_client(run)) {
        batch->source = arena_text(&upload->arena, upload->source);
        SET(batch, sequence, ++upload->batches);
        SET(batch, historic, true);
        SET(batch, source_is_hash, true);
        batch->has_dry_run = batch->dry_run = upload->dry_run;
        csid_start(run->client, batch, run_timeout(run),
                   &(struct csid_handler){on_response, on_end, upload});
        upload->in_flight++;
    }
    upload->batch = NULL;
    arena_reset(&upload->arena);
    return !run->status;
}

bool report_upload_add(struct report_upload *upload, const struct report *report)
{
    Csi__V1__SubmitRequest *batch = report_upload_batch(upload);

    SET(batch, keep_status, true);
    PUSH(&upload->arena, batch, reports) = report_to_message(report, &upload->arena);
    if (batch->n_reports == REPORT_UPLOAD_BATCH_SIZE)
        report_upload_send(upload);
    return !upload->run->status;
}

bool report_upload_finish(struct report_upload *upload)
{
    report_upload_send(upload);
    wait_for_batches(upload, 0);
    arena_free(&upload->arena);
    return !upload->run->status;
}
