/* csictl replay: checks a capture and a log against the standard. */
#include "csictl/replay/replay.h"

#include "csictl/command_table.h"
#include "csictl/commands/columns.h"
#include "csictl/commands/omitted_fields.h"
#include "csictl/console/replayed.h"
#include "csictl/draw/terminal.h"
#include "csictl/replay/spool.h"

struct outputs {
    struct run *run;
    struct table_writer *table; /* for --reports; opened late, so that a refusal prints no header */
    struct spool *spool;        /* for --store */
    struct replayed *replayed;  /* for --html */
};

static void put_report(void *context, const Csi__V1__Report *report)
{
    struct outputs *outputs = context;
    const Csictl__ReplayFlags *flags = outputs->run->own_flags;

    if (flags->reports && !outputs->table)
        outputs->table = run_open_table(outputs->run);
    if (flags->reports) {
        progress_clear();
        table_writer_add(outputs->table, TABLE_ROW(report));
    }
    if (outputs->spool)
        spool_add(outputs->spool, report);
}

static void conclude(const struct replay *replay, const struct outputs *outputs)
{
    struct run *run = replay->run;
    const Csictl__ReplayFlags *flags = replay->flags;

    if (!flags->reports)
        findings_print(replay->findings, run);
    fflush(stdout);
    fprintf(flags->reports || run->format != TABLE_ALIGNED ? stderr : stdout, "%s\n",
            replay_sum_up(replay));
    fflush(stdout);
    if (outputs->replayed) {
        struct console console = replayed_finish(outputs->replayed, replay);

        if (!console_write(run, &console, flags->html))
            return;
    }
    if (outputs->spool && !spool_store(outputs->spool))
        return;
    if (flags->strict && findings_count(replay->findings))
        run->status = EXIT_REFUSED;
}

static bool open_outputs(struct replay *replay, struct outputs *outputs)
{
    struct run *run = replay->run;
    const Csictl__ReplayFlags *flags = replay->flags;

    if (!flags->log && (flags->reports || flags->store))
        return run_fail(run, EXIT_USAGE, "--%s needs --log.", flags->reports ? "reports" : "store");
    if (flags->html && !strcmp(flags->html, "-"))
        return run_fail(run, EXIT_USAGE, "--html needs a file, since the findings are printed.");
    if (flags->store && !(run_client(run) && (outputs->spool = spool_new(run))))
        return false;
    if (flags->reports)
        run->columns = EXPORT_COLUMNS;
    if (flags->reports || flags->store)
        replay->on_report = put_report;
    replay->context = outputs;
    if (flags->html)
        outputs->replayed = replayed_new(replay);
    return true;
}

static bool run_replay(struct run *run)
{
    const Csictl__ReplayFlags *flags = run->own_flags;
    struct replay *replay = replay_begin(run, flags, run->request);
    struct outputs outputs = {.run = run};

    if (!replay)
        return false;

    bool read = open_outputs(replay, &outputs) && replay_read_files(replay);
    if (outputs.table || (read && flags->reports))
        table_writer_close(outputs.table ? outputs.table : run_open_table(run));
    if (read)
        conclude(replay, &outputs);
    spool_free(outputs.spool);
    replayed_free(outputs.replayed);
    replay_end(replay);
    return !run->status;
}

const struct command replay_commands[] = {
    {"replay",
     "Check a capture and a log against the standard, and print the findings.\n"
     "It follows each UE's configuration through the capture, and judges each report of the log by "
     "the\n"
     "configuration of its subframe. It needs no daemon, except for --store. A flag for the cell, "
     "such\n"
     "as --prb, overrules the capture.",
     "csictl replay enb_mac.pcap --log enb.log", run_replay, TYPE(cell), CSICTL_TYPE(replay_flags),
     .omitted = CAPTURED_FIELDS, .operands = "file",
     .columns = "level kind count text clause ues first_ttis",
     .flag_help = FLAG_HELP(REPLAY_FLAG_HELP)},
    {0},
};
