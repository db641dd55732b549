/* A replay from its beginning to its end. */
#include "csictl/replay/replay.h"

#include <inttypes.h>

static bool check_flags(struct run *run, const Csictl__ReplayFlags *flags,
                        const Csi__V1__Cell *cell)
{
    const char *capture = flags->source ? flags->source->file : NULL;
    bool has_capture = capture || (flags->source && flags->source->hex);
    const char *configs = flags->site ? flags->site : capture;

    if (has_capture == (flags->site != NULL))
        return run_fail(run, EXIT_USAGE, "replay needs either a capture or --site.");
    if (flags->log && configs && !strcmp(flags->log, "-") && !strcmp(configs, "-"))
        return run_fail(run, EXIT_USAGE, "only one of the two files can be the standard input.");
    if (flags->site && protobuf_c_message_get_packed_size(&cell->base))
        return run_fail(run, EXIT_USAGE, "with --site, the cell is as the site file has it.");
    return true;
}

struct replay *replay_begin(struct run *run, const Csictl__ReplayFlags *flags, Csi__V1__Cell *cell)
{
    if (!check_flags(run, flags, cell))
        return NULL;

    struct replay *replay = arena_alloc(&run->arena, sizeof *replay);
    replay->run = run;
    replay->flags = flags;
    replay->cell = cell;
    replay->findings = findings_new();
    roster_init(&replay->roster);
    return replay;
}

void replay_end(struct replay *replay)
{
    roster_free(&replay->roster);
    map_free(&replay->by_key);
    map_free(&replay->resources);
    log_queue_free(&replay->log);
    findings_free(replay->findings);
    arena_free(&replay->scratch);
}

bool replay_read_files(struct replay *replay)
{
    const Csictl__ReplayFlags *flags = replay->flags;
    const struct replay_ue *ue;

    if (flags->log)
        replay->log.log = report_log_open(replay->run, flags->log);
    if (replay->run->status || !(flags->site ? replay_site(replay) : replay_capture(replay)))
        return false;
    replay_rest_of_log(replay);
    TAILQ_FOREACH (ue, &replay->roster.ues, siblings) {
        replay_note_death(replay, ue);
        replay_note_silence(replay, ue);
        replay_note_capability(replay, ue);
    }
    if (replay->has_default_prbs)
        run_note("note: the capture does not tell the bandwidth, on which the subbands depend. 100 "
                 "PRBs are assumed; --prb gives it.");
    return !replay->run->status;
}

static void sum_up(const struct replay *replay, struct buffer *out)
{
    const uint64_t *counts = replay->totals.by_status;
    uint64_t decoded =
        counts[REPORT_EXPECTED] + counts[REPORT_UNEXPECTED] + counts[REPORT_UNKNOWN_UE];
    uint64_t n_ues = replay->roster.n_attachments - replay->totals.handovers;
    size_t n_findings = findings_count(replay->findings);

    if (n_findings)
        buffer_print(out, "%zu finding%s", n_findings, plural(n_findings));
    else
        buffer_print(out, "No findings");
    buffer_print(out, " in %" PRIu64 " UE%s", n_ues, plural(n_ues));
    if (!replay->flags->log) {
        buffer_print(out, ". Only the configurations were checked; --log gives the reports.");
        return;
    }
    buffer_print(out, " and %" PRIu64 " report%s: %" PRIu64 " expected, %" PRIu64 " unexpected",
                 decoded, plural(decoded), counts[REPORT_EXPECTED], counts[REPORT_UNEXPECTED]);
    if (counts[REPORT_UNKNOWN_UE])
        buffer_print(out, ", %" PRIu64 " not judged", counts[REPORT_UNKNOWN_UE]);
    if (replay->totals.undecoded)
        buffer_print(out, ". The eNB decoded nothing %" PRIu64 " time%s", replay->totals.undecoded,
                     plural(replay->totals.undecoded));
    buffer_print(out, ".");
}

const char *replay_sum_up(const struct replay *replay)
{
    struct buffer text = {0};

    sum_up(replay, &text);

    const char *sentences = arena_text(&replay->run->arena, buffer_text(&text));
    buffer_free(&text);
    return sentences;
}
