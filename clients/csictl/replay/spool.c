#include "csictl/replay/spool.h"

#include <errno.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <string.h>

#include "csictl/files.h"
#include "csictl/replay/findings.h"
#include "csictl/report_upload.h"
#include "reports/message.h"

/* The file has each packed report after its size. */
struct spool {
    struct run *run;
    FILE *file;
    EVP_MD_CTX *hash;
    struct arena scratch;
    uint64_t count;
};

static bool fail_for_file(struct run *run)
{
    return run_fail(run, EXIT_REFUSED, "cannot keep the reports in a temporary file: %s",
                    strerror(errno));
}

struct spool *spool_new(struct run *run)
{
    FILE *file = open_temporary_file();

    if (!file) {
        fail_for_file(run);
        return NULL;
    }

    struct spool *spool = must_alloc(sizeof *spool);
    *spool = (struct spool){run, file, .hash = report_upload_new_hash()};
    return spool;
}

void spool_add(struct spool *spool, const Csi__V1__Report *report)
{
    struct bytes packed = pb_pack(report, &spool->scratch);

    EVP_DigestUpdate(spool->hash, packed.data, packed.size);
    if (!fwrite(&packed.size, sizeof packed.size, 1, spool->file) ||
        !fwrite(packed.data, packed.size, 1, spool->file))
        fail_for_file(spool->run);
    spool->count++;
    arena_reset(&spool->scratch);
}

static bool send_next(struct spool *spool, struct report_upload *upload)
{
    size_t size;

    arena_reset(&spool->scratch);
    if (!fread(&size, sizeof size, 1, spool->file))
        return fail_for_file(spool->run);

    uint8_t *data = arena_alloc_unzeroed(&spool->scratch, size);
    if (!fread(data, size, 1, spool->file))
        return fail_for_file(spool->run);
    return report_upload_add(
        upload,
        REPORT_OF(must(pb_unpack(TYPE(report), (struct bytes){data, size}, &spool->scratch))));
}

bool spool_store(struct spool *spool)
{
    const char *source = report_upload_name_source("replay", spool->hash, &spool->run->arena);
    struct report_upload upload = {spool->run, source, .planned = spool->count};

    if (fseek(spool->file, 0, SEEK_SET))
        return fail_for_file(spool->run);
    for (uint64_t i = 0; i < spool->count && send_next(spool, &upload); i++)
        continue;
    if (!report_upload_finish(&upload))
        return false;
    if (upload.already_stored)
        run_note("Stored %" PRIu64 " report%s; the log had the other %" PRIu64 " already.",
                 upload.stored, plural(upload.stored), upload.already_stored);
    else
        run_note("Stored %" PRIu64 " report%s.", upload.stored, plural(upload.stored));
    return true;
}

void spool_free(struct spool *spool)
{
    if (!spool)
        return;
    fclose(spool->file);
    EVP_MD_CTX_free(spool->hash);
    arena_free(&spool->scratch);
    free(spool);
}
