/* Fuzzes csi-forward's reading of a fleet, and csictl's reading of its answers. The input is a
 * series of pages of reports, pages of rollups, questions about the pages before them, and cursor
 * files. */
#include "forward/answer.h"
#include "forward/cursor.h"
#include "tests/fuzz/support/nats.h"

enum { REPORTS, ROLLUPS, QUESTION, CURSOR_FILE, KINDS };

static const char *in_hex(struct bytes packed, struct arena *arena)
{
    char *hex = arena_alloc(arena, 2 * packed.size + 1);

    for (size_t i = 0; i < packed.size; i++)
        snprintf(hex + 2 * i, 3, "%02x", packed.data[i]);
    return hex;
}

/* Gives what `answer` prints to a command of csictl. */
static void pipe_answer(bool (*answer)(struct fleet *fleet, const char *question),
                        struct fleet *fleet, const char *question, const char *command)
{
    FILE *original = stdout;
    char *output;
    size_t size;

    stdout = open_memstream(&output, &size);
    answer(fleet, question);
    fclose(stdout);
    stdout = original;
    fuzz_csictl(command, (struct bytes){(uint8_t *)output, size});
    free(output);
}

static void ask(struct fleet *fleet, struct bytes packed)
{
    struct arena *arena = &fleet->document.arena;
    const Csi__V1__GetStatsRequest *request = pb_unpack(TYPE(get_stats_request), packed, arena);
    struct bytes filter = {0};

    if (request && request->filter)
        filter = pb_pack(request->filter, arena);
    pipe_answer(answer_stats, fleet, in_hex(packed, arena), "reports stats --fleet none");
    pipe_answer(answer_reports, fleet, in_hex(filter, arena), "reports export --fleet none");
}

static void read_cursor(struct fleet *fleet, struct bytes text)
{
    static struct cursor cursor;

    fleet->stream = (struct fleet_stream){1, .messages = 1, .last_sequence = 2, FLEET_NO_MARK};
    if (cursor_read(&cursor, fuzz_file(text), fleet))
        assert(strlen(cursor.lineage) <= MAX_LINEAGE);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_record records[FUZZ_MAX_RECORDS];
    size_t count = fuzz_series_split((struct bytes){data, size}, records);
    struct fleet fleet = {.settings = &(Csi__V1__FleetSettings){.stream = "csi"},
                          .site = "a",
                          .subject = FUZZ_SUBJECT,
                          .rollup_stream = FUZZ_ROLLUP_STREAM,
                          .jetstream = (jsCtx *)&fleet /* so that it counts as connected */};

    array_for_each (const struct fuzz_record, record, records, count) {
        if (record->kind % KINDS == REPORTS)
            fuzz_nats_add_reports(record->body);
        else if (record->kind % KINDS == ROLLUPS)
            fuzz_nats_add_rollups(record->body);
        else if (record->kind % KINDS == QUESTION)
            ask(&fleet, record->body);
        else
            read_cursor(&fleet, record->body);
    }
    fuzz_nats_clear();
    document_free(&fleet.document);
    return 0;
}

static const ProtobufCMessageDescriptor *message_type(uint8_t kind)
{
    const ProtobufCMessageDescriptor *types[KINDS] = {TYPE(report_page), TYPE(rollup_page),
                                                      TYPE(get_stats_request)};

    return types[kind % KINDS];
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    fuzz_seed(seed);
    return fuzz_series_mutate(message_type, data, size, max_size);
}
