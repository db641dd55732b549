/* csictl web and reports html: the console, served or as one file. */
#include "csictl/analysis/filter_notes.h"
#include "csictl/analysis/fleet.h"
#include "csictl/command_table.h"
#include "csictl/commands/omitted_fields.h"
#include "csictl/console/replayed.h"
#include "reports/stats/stats.h"

/* Fails unless the daemon or the fleet can be reached. */
static bool open_source(struct run *run, const Csictl__FleetFlags *fleet, struct console *console)
{
    if (source_is_fleet(fleet)) {
        console->fleet = fleet;
        console->title = fleet->site ? fleet->site : "Fleet";
        return fleet_list_sites(run, fleet, &(struct fleet_sites){0});
    }
    console->title = "Site";
    return run_call(run, NEW(&run->arena, get_status_request));
}

static bool serve_replay(struct run *run, const Csictl__WebFlags *flags)
{
    struct replay *replay = replay_begin(run, flags->options, run->request);

    if (!replay)
        return false;

    struct replayed *replayed = replayed_new(replay);
    if (replay_read_files(replay)) {
        struct console console = replayed_finish(replayed, replay);

        run_note("%s", replay_sum_up(replay));
        console_serve(run, &console, flags->port);
    }
    replayed_free(replayed);
    replay_end(replay);
    return !run->status;
}

static bool serve(struct run *run)
{
    Csictl__WebFlags *flags = run->own_flags;
    Csictl__FleetFlags fleet = CSICTL__FLEET_FLAGS__INIT;
    struct console console = {0};

    if (!flags->options)
        flags->options = NEW_OWN(&run->arena, replay_flags);
    if (flags->fleet) {
        fleet.fleet = flags->fleet;
        fleet.site = flags->options->site;
        flags->options->site = NULL;
    }

    bool is_replay = protobuf_c_message_get_packed_size(&flags->options->base) ||
                     protobuf_c_message_get_packed_size(run->request);
    if (flags->port > UINT16_MAX)
        return run_fail(run, EXIT_USAGE, "--port: %u is too high. Give 1 to 65535.", flags->port);
    if (is_replay && flags->fleet)
        return run_fail(run, EXIT_USAGE, "--fleet takes no capture, and no flag of a replay.");
    if (is_replay)
        return serve_replay(run, flags);
    return open_source(run, &fleet, &console) && console_serve(run, &console, flags->port);
}

static bool write_html(struct run *run)
{
    const Csictl__HtmlFlags *flags = run->own_flags;
    struct console console = {.limits = run->request};
    struct csi_error why;

    if (!report_stats_check(console.limits, &why))
        return run_refuse(run, &why);
    return open_source(run, flags->source, &console) &&
           note_unknown_in_filter(run, flags->source, console.limits->filter) &&
           console_write(run, &console, flags->out);
}

const struct command web_commands[] = {
    {"reports html", "Write the console's pages about the reports as one HTML file.",
     "csictl reports html --out reports.html", write_html, TYPE(get_stats_request),
     CSICTL_TYPE(html_flags), .omitted = "by every with_unused", .operands = "out"},
    {"web",
     "Serve the console, which shows cells, beams and UEs in a browser.\n"
     "It shows the daemon; or with --fleet, a fleet; or the replay of a capture or of --site and\n"
     "--log. It only reads, listens only on 127.0.0.1, and prints the address to open.",
     "csictl web", serve, TYPE(cell), CSICTL_TYPE(web_flags),
     .omitted = "reports strict store html " CAPTURED_FIELDS, .operands = "file",
     .flag_help = FLAG_HELP(REPLAY_FLAG_HELP,
                            {"site", "with --fleet: the only site to show; else a site file that "
                                     "gives the UEs of --log, in place of a capture"})},
    {0},
};
