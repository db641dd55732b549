/* A file of reports, as CSV or JSON. Each valid row is exported, and must then read the same. */
#include "api/text/rows.h"

#include "api/reports/report.h"
#include "api/text/file.h"
#include "api/text/listing.h"
#include "tests/fuzz/support/fuzz.h"

static const char *const required[] = {"cell", "rnti", "sfn", "subframe", NULL};
static struct bytes expected;

static bool compare(struct api_rows *rows, void *report, struct csi_error *why)
{
    (void)why;
    assert(fuzz_same(rpc_pack(report, rows->arena), expected));
    expected.data = NULL;
    return true;
}

static bool take(struct api_rows *rows, void *message, struct csi_error *why)
{
    Csi__V1__Report *report = message;
    struct buffer columns = {0};

    if (!api_report_check(report, why))
        return false;
    SET(report, periodic, report->periodic);
    expected = rpc_pack(report, rows->arena);
    for (unsigned i = 0; i < TYPE(report)->n_fields; i++)
        buffer_print(&columns, i ? " %s" : "%s", TYPE(report)->fields[i].name);

    struct api_rows again = {TYPE(report), required, .arena = rows->arena, .take = compare};
    char *text;
    size_t size;
    FILE *to = open_memstream(&text, &size);
    struct api_listing *listing =
        api_listing_open(to, rows->line % 2 ? API_JSONL : API_CSV, buffer_text(&columns));

    api_listing_add(listing, API_ROW(report));
    api_listing_close(listing);
    fclose(to);
    assert(api_rows_read(&again, (struct bytes){(uint8_t *)text, size}, why) && !expected.data);
    free(text);
    buffer_free(&columns);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct api_rows rows = {TYPE(report), required, .arena = &arena, .take = take};
    struct buffer text = {0};
    struct csi_error why;

    buffer_add(&text, data, size);
    if (api_file_decode(&(struct api_file){0}, &text, &why)) {
        api_rows_survey(&rows, buffer_bytes(&text));
        api_rows_read(&rows, buffer_bytes(&text), &why);
    }
    buffer_free(&text);
    arena_free(&arena);
    return 0;
}
