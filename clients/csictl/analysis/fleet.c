/* csictl does not link NATS, and reads a fleet through `csi-forward --read`. forward/answer.h
 * describes what that prints. */
#include "csictl/analysis/fleet.h"

#include <libgen.h>
#include <limits.h>
#include <unistd.h>

#include "csictl/draw/terminal.h"
#include "csictl/subprocess.h"
#include "reports/filter.h"
#include "reports/message.h"
#include "reports/stats/stats.h"
#include "rpc/wire.h"

enum { MAX_PAGE_BYTES = 64 << 20 };

/* Delivers the reports that pass the filter, and counts them. Returns whether to read on. */
static bool deliver_page(const struct report_source *source, const Csi__V1__ReportPage *page,
                         uint64_t *delivered)
{
    uint64_t limit = source->limit ? *source->limit : UINT64_MAX;

    warn_of_deleted_reports(page);
    if (source->site)
        *source->site = page->site;
    for (size_t i = 0; i < page->n_reports && *delivered < limit; i++) {
        if (!report_filter_passes(source->filter, REPORT_OF(page->reports[i])))
            continue;
        ++*delivered;
        if (!source->on_report(source->context, page->reports[i]))
            return false;
    }
    if (source->activity)
        progress_show(source->activity, page->cursor, page->last_id);
    return *delivered < limit;
}

/* A fleet's stream has no configuration, so only an empty result hints at an unknown cell. */
static void note_empty_result(const struct run *run, const Csi__V1__ReportFilter *filter)
{
    if (!run->is_quiet && filter &&
        (filter->has_cell || filter->has_serving_cell || filter->has_csi_rs))
        run_note("note: no report of the fleet passes the filter. Check its cell and resource.");
}

/* Prefers the csi-forward in csictl's own directory to one on the PATH. */
static const char *find_forwarder(struct arena *arena)
{
    char own_path[PATH_MAX] = "";

    if (readlink("/proc/self/exe", own_path, sizeof own_path - 1) > 0) {
        const char *beside = arena_format(arena, "%s/csi-forward", dirname(own_path));
        if (!access(beside, X_OK))
            return beside;
    }
    return "csi-forward";
}

static const void *next_message(FILE *from, const ProtobufCMessageDescriptor *type,
                                struct arena *arena)
{
    uint8_t prefix[RPC_PREFIX_SIZE], *data;
    struct bytes packed;

    if (!fread(prefix, sizeof prefix, 1, from) ||
        rpc_frame_peek((struct bytes){prefix, sizeof prefix}, MAX_PAGE_BYTES, &packed) >
            RPC_FRAME_WHOLE)
        return NULL;
    packed.data = data = arena_alloc(arena, packed.size);
    return fread(data, 1, packed.size, from) == packed.size ? pb_unpack(type, packed, arena) : NULL;
}

/* `option` and its value, `question`, may be NULL. */
static bool start_forwarder(struct run *run, const Csictl__FleetFlags *flags, const char *option,
                            const void *question, struct subprocess *forwarder)
{
    const char *arguments[9] = {find_forwarder(&run->arena), "--read", "--fleet", flags->fleet};
    size_t count = 4;

    if (!flags->fleet)
        return run_fail(run, EXIT_USAGE, "--site needs --fleet.");
    if (flags->site) {
        arguments[count++] = "--site";
        arguments[count++] = flags->site;
    }
    if (option)
        arguments[count++] = option;
    if (question) {
        struct bytes packed = pb_pack(question, &run->arena);
        char *hex = arena_alloc(&run->arena, 2 * packed.size + 1);

        for (size_t i = 0; i < packed.size; i++)
            snprintf(hex + 2 * i, 3, "%02x", packed.data[i]);
        arguments[count] = hex;
    }
    return subprocess_start(run, (struct subprocess_options){arguments, "csi-forward", -1, -1},
                            forwarder);
}

/* Fails unless the forwarder has succeeded, and all of its output has been understood. */
static bool finish_forwarder(struct run *run, struct subprocess *forwarder)
{
    bool at_end = feof(forwarder->output);
    int status = subprocess_finish(forwarder);

    if (status == EXIT_USAGE)
        return run_fail(run, EXIT_REFUSED, "csi-forward is older than csictl. Upgrade it.");
    return (!status && at_end) ||
           run_fail(run, status == EXIT_UNREACHABLE ? EXIT_UNREACHABLE : EXIT_REFUSED,
                    "the fleet's stream was not read to its end%s.",
                    run->is_quiet ? "; the console's terminal says why" : "");
}

bool fleet_read_reports(struct run *run, const struct report_source *source)
{
    struct arena arena = {0};
    struct csi_error why;
    struct subprocess forwarder = {0};
    uint64_t delivered = 0;
    bool read_on = true;

    if (source->cursor)
        return run_fail(run, EXIT_USAGE,
                        "--cursor is a place in one daemon's log, and not for --fleet.");
    if (!report_filter_check(source->filter, &why))
        return run_refuse(run, &why);
    if (!start_forwarder(run, source->flags, source->filter ? "--filter" : NULL, source->filter,
                         &forwarder))
        return false;
    while (read_on) {
        const Csi__V1__ReportPage *page = next_message(forwarder.output, TYPE(report_page), &arena);

        if (!page)
            break;
        read_on = deliver_page(source, page, &delivered);
        arena_reset(&arena);
    }
    arena_free(&arena);
    if (!read_on)
        subprocess_finish(&forwarder);
    else if (finish_forwarder(run, &forwarder) && !delivered)
        note_empty_result(run, source->filter);
    return !run->status;
}

static void show_counting(const struct run *run, FILE *from, struct arena *arena)
{
    for (;; arena_reset(arena)) {
        const Csi__V1__ReportPage *page = next_message(from, TYPE(report_page), arena);

        if (!page || !page->has_cursor)
            break;
        warn_of_deleted_reports(page);
        if (!run->is_quiet)
            progress_show("Counting", page->cursor, page->last_id);
    }
    progress_clear();
}

bool fleet_read_stats(struct run *run, const struct stats_source *source)
{
    struct arena arena = {0};
    struct csi_error why;
    struct subprocess forwarder = {0};
    bool has_rows = false;

    if (!report_stats_check(source->request, &why))
        return run_refuse(run, &why);
    if (!start_forwarder(run, source->flags, "--stats", source->request, &forwarder))
        return false;
    for (show_counting(run, forwarder.output, &arena);; arena_reset(&arena)) {
        const Csi__V1__GetStatsResponse *page =
            next_message(forwarder.output, TYPE(get_stats_response), &arena);

        if (!page)
            break;
        has_rows |= page->n_rows > 0;
        source->on_page(source->context, page);
    }
    arena_free(&arena);
    if (finish_forwarder(run, &forwarder) && !has_rows)
        note_empty_result(run, source->request->filter);
    return !run->status;
}

bool fleet_list_sites(struct run *run, const Csictl__FleetFlags *flags, struct fleet_sites *sites)
{
    struct subprocess forwarder = {0};
    const Csi__V1__ReportPage *page;

    if (!start_forwarder(run, flags, "--sites", NULL, &forwarder))
        return false;
    while ((page = next_message(forwarder.output, TYPE(report_page), &run->arena)) && page->site)
        if (!sites->n_names || strcmp(sites->names[sites->n_names - 1], page->site) != 0)
            PUSH(&run->arena, sites, names) = page->site;
    return finish_forwarder(run, &forwarder);
}
