/* Fuzzes the readers of what the databases hold as blobs. The input is read as a block of samples,
 * as a track and as a Rollup; whatever a reader accepts must be safe to count. It is also read as a
 * cell and as a UE of the history. */
#include "api/compare.h"
#include "base/clock.h"
#include "reports/stats/rollup.h"
#include "site/registry.h"
#include "tests/fuzz/support/fuzz.h"

enum { CELL = 1 };

static const struct time_span all_times = {0, INT64_MAX};

static uint64_t count_reports(const struct sums *sums)
{
    uint64_t count = 0;

    for (size_t i = 0; i < sums->n_rows; i++)
        count += sums_reports(sums->rows[i]);
    return count;
}

/* The rollups of a table of minutes must hold the same reports. Frees the table. */
static void check_rollups(struct sums *minutes)
{
    struct sums days = rollup_sums(DAY);
    Csi__V1__Rollup **rollups;
    size_t count = rollup_list(minutes, &rollups, &minutes->arena);

    for (size_t i = 0; i < count; i++)
        assert(rollup_add(&days, rollups[i]));
    assert(count_reports(&days) == count_reports(minutes));
    sums_free(&days);
    sums_free(minutes);
}

static void try_block(struct bytes input)
{
    struct block_reader reader = block_open(CELL, input);
    struct sums minutes = rollup_sums(MINUTE);
    struct sample sample;
    uint64_t count = 0;

    while (block_next_run(&reader))
        while (block_next_sample(&reader, &sample))
            count++;

    bool is_whole = sums_add_block(&minutes, block_open(CELL, input), all_times, INT64_MIN);
    assert(is_whole != reader.is_damaged && count_reports(&minutes) == count);
    check_rollups(&minutes);
}

/* A track must go on with another report, and then be saved and loaded again. */
static void try_track(struct bytes input)
{
    uint8_t packed[PACKED_TRACK_SIZE], repacked[PACKED_TRACK_SIZE];
    struct report report = {.time = SECOND, .tti = 1000, .status = REPORT_EXPECTED};
    struct track track, loaded;

    if (!track_unpack(input, &track))
        return;
    assert(track.heard.time >= CSI_UNSET && track.heard.time <= REPORT_LAST_TIME);

    struct sample sample = sample_take(&track, &report);
    assert(sample.silent_ms >= 0 && sample.away_ms >= 0);

    struct bytes saved = track_pack(&track, packed);
    assert(track_unpack(saved, &loaded) && fuzz_same(saved, track_pack(&loaded, repacked)));
}

static void try_rollup(struct bytes input)
{
    struct sums minutes = rollup_sums(MINUTE);
    const Csi__V1__Rollup *rollup = pb_unpack(TYPE(rollup), input, &minutes.arena);

    if (rollup && !rollup_add(&minutes, rollup))
        assert(!minutes.n_rows);
    check_rollups(&minutes);
}

/* The history compares its values without checking them. */
static void try_history_value(const ProtobufCMessageDescriptor *type, struct bytes input)
{
    struct arena arena = {0};
    struct api_changes changes = {.arena = &arena};
    struct csi_error why;
    const void *value = site_unpack_stored(type, input, &arena, &why);

    if (value) {
        api_compare(&changes, NULL, value);
        assert(changes.n_items == 1);
        api_compare(&changes, pb_message_new(type, &arena), value);
        api_compare(&changes, value, value);
    }
    arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct bytes input = {data, size};

    try_block(input);
    try_track(input);
    try_rollup(input);
    try_history_value(TYPE(cell), input);
    try_history_value(TYPE(ue), input);
    return 0;
}
