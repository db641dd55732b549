/* csictl dump, history and rollback. */
#include <inttypes.h>
#include <strings.h>
#include <unistd.h>

#include "csictl/changes.h"
#include "csictl/command_table.h"
#include "csictl/history.pb-c.h"
#include "format/json.h"
#include "format/yaml.h"

enum { FIELDS_IN_A_TABLE = 3 }; /* of each history entry, so that its row stays readable */

struct dump_state {
    bool json, has_unknown_fields;
    const pb_field *open_list; /* the list of Site that is being printed */
    struct buffer text;
};

/* Whether the message has, at any depth, a field that this release does not know and cannot
 * print. */
static bool has_unknown_field(const ProtobufCMessage *message)
{
    array_for_each (const pb_field, field, message->descriptor->fields,
                    message->descriptor->n_fields)
        for (size_t i = 0; pb_field_nests(field) && i < pb_field_count(message, field); i++)
            if (has_unknown_field(*(void *const *)pb_field_value(message, field, i)))
                return true;
    return message->n_unknown_fields;
}

static void dump_item(struct dump_state *state, const pb_field *list, const void *item)
{
    state->text.size = 0;
    if (state->json) {
        if (state->open_list == list)
            printf(",\n");
        else
            printf("%s\"%s\": [\n", state->open_list ? "\n], " : "{", list->name);
        format_json_print(&state->text, item);
    } else {
        if (state->open_list != list)
            printf("%s:\n", list->name);
        format_yaml_print_item(&state->text, item);
    }
    state->open_list = list;
    fputs(buffer_text(&state->text), stdout);
}

/* The daemon sends the site as several Site messages, whose lists are joined as they are
 * printed. */
static void dump_piece(void *context, const void *site)
{
    struct dump_state *state = context;

    state->has_unknown_fields |= has_unknown_field(site);
    array_for_each (const pb_field, list, TYPE(site)->fields, TYPE(site)->n_fields)
        for (size_t i = 0; i < pb_field_count(site, list); i++)
            dump_item(state, list, *(void *const *)pb_field_value(site, list, i));
}

static bool dump(struct run *run)
{
    Csi__V1__DumpRequest *request = run->request;
    struct dump_state state = {.json = run->format != TABLE_ALIGNED};

    if (run->format == TABLE_CSV)
        return run_fail(run, EXIT_USAGE,
                        "a site is not a table. Use -o json, or `cell list` and `ue list`.");
    if (!request->without_schedulers)
        SET(request, mark_schedulers, true);

    bool dumped = run_stream(run, request, dump_piece, &state);
    if (dumped && !state.open_list)
        puts(state.json ? "{\"cells\": []}" : "cells: []");
    else if (dumped && state.json)
        puts("\n]}");
    buffer_free(&state.text);
    if (dumped && state.has_unknown_fields)
        return run_fail(
            run, EXIT_REFUSED,
            "this dump is not whole: the daemon has settings that take a newer csictl.");
    return dumped;
}

/* Writes at most `limit` of an entry's changes as "pci: 301 -> 311; ...". The action says enough of
 * a cell or UE that was added or deleted. */
static void summarise(struct buffer *text, const Csi__V1__HistoryEntry *entry, size_t limit)
{
    size_t count = strcmp(entry->action, "changed") ? 0 : entry->n_changes;

    for (size_t i = 0; i < count && i < limit; i++) {
        const Csi__V1__FieldChange *change = entry->changes[i];

        buffer_print(text, "%s", i ? "; " : "");
        if (entry->has_ues)
            buffer_print(text, "%#x ", change->rnti);
        buffer_print(text, "%s: %s -> %s", change->field, change->old ? change->old : "(unset)",
                     change->new_ ? change->new_ : "(unset)");
    }
    if (count > limit)
        buffer_print(text, "; and %zu more (see --fields)", count - limit);
    if (count && entry->note)
        buffer_print(text, "; ");
    if (entry->note && (count || !entry->n_changes))
        buffer_print(text, "%s", entry->note);
}

static void add_summary(struct table_writer *table, const Csi__V1__HistoryEntry *entry,
                        size_t limit)
{
    Csictl__HistoryValues summary = CSICTL__HISTORY_VALUES__INIT;
    struct buffer text = {0};

    summarise(&text, entry, limit);
    if (text.size)
        summary.values = buffer_text(&text);
    table_writer_add(table, TABLE_ROW(entry, &summary));
    buffer_free(&text);
}

static void add_short_entry(struct table_writer *table, const void *entry)
{
    add_summary(table, entry, FIELDS_IN_A_TABLE);
}

static void add_whole_entry(struct table_writer *table, const void *entry)
{
    add_summary(table, entry, SIZE_MAX);
}

static void add_fields(struct table_writer *table, const void *item)
{
    const Csi__V1__HistoryEntry *entry = item;

    for (size_t i = 0; i < entry->n_changes; i++)
        table_writer_add(table, TABLE_ROW(entry->changes[i], entry));
    if (entry->note)
        run_note("note: revision %" PRIu64 ", cell %u: %s.", entry->revision, entry->cell,
                 entry->note);
}

static bool history(struct run *run)
{
    const Csictl__HistoryFlags *flags = run->own_flags;
    Csi__V1__GetHistoryRequest *request = run->request;

    SET(request, with_changes, true);
    if (!flags->fields)
        return run_print_pages(run,
                               run->format == TABLE_ALIGNED ? add_short_entry : add_whole_entry);
    run->columns = "time revision author " CHANGE_COLUMNS;
    return run_print_pages(run, add_fields);
}

static bool changes_anything(const Csi__V1__Outcome *outcome)
{
    const Csi__V1__Counts *cells = outcome->cells, *ues = outcome->ues;

    return cells->added || cells->changed || cells->deleted || ues->added || ues->changed ||
           ues->deleted;
}

/* Asks only if a person can both see the question and answer it. */
static bool confirm(struct run *run, uint64_t revision)
{
    const Csictl__RollbackFlags *flags = run->own_flags;
    char answer[16];

    if (flags->yes || !isatty(STDIN_FILENO) || !isatty(STDERR_FILENO))
        return true;
    fprintf(stderr, "Roll back to revision %" PRIu64 "? [y/N] ", revision);
    if (fgets(answer, sizeof answer, stdin) &&
        (!strcasecmp(answer, "y\n") || !strcasecmp(answer, "yes\n")))
        return true;
    return run_fail(run, EXIT_REFUSED, "cancelled: nothing has changed.");
}

/* Prints what the rollback would change, from a dry run. Returns NULL on failure. */
static const Csi__V1__Outcome *preview(struct run *run)
{
    Csi__V1__RollbackRequest *request = run_copy_message(run, run->request);

    if (!request->options)
        request->options = NEW(&run->arena, write_options);
    SET(request->options, dry_run, true);

    const Csi__V1__Outcome *outcome = run_call(run, request);
    if (!outcome)
        return NULL;
    changes_print(run, outcome->changes, outcome->n_changes, outcome->more_changes);
    fflush(stdout);
    changes_note_reconfigured(outcome);
    run_warn(run, outcome->warnings, outcome->n_warnings);
    if (outcome->more_warnings)
        run_note("There are %u more warnings.", outcome->more_warnings);
    return outcome;
}

static bool rollback(struct run *run)
{
    Csi__V1__RollbackRequest *request = run->request;
    const Csi__V1__Outcome *outcome = preview(run);

    if (!outcome)
        return false;
    if (!changes_anything(outcome)) {
        run_note("The site is already as it was after revision %" PRIu64 ".", request->to);
        return true;
    }
    if (request->options && request->options->dry_run) {
        run_note("This was a dry run: nothing has changed.");
        return true;
    }

    /* A dry run answers with the revision that the write would have got. */
    if (!request->has_if_unchanged_since)
        SET(request, if_unchanged_since, outcome->revision - 1);
    if (!confirm(run, request->to) || !(outcome = run_call(run, request)))
        return false;
    run_note("Rolled back to revision %" PRIu64 ", as revision %" PRIu64
             ". To undo that: csictl rollback --to %" PRIu64,
             request->to, outcome->revision, outcome->revision - 1);
    return true;
}

const struct command history_commands[] = {
    {"dump", "Print the daemon's cells and UEs as a site file.", "csictl dump", dump,
     .request = TYPE(dump_request), .omitted = "mark_schedulers"},
    {"history", "List who changed which cell, UE or lease, with the old and new values.",
     "csictl history --cell 1", history, TYPE(get_history_request), CSICTL_TYPE(history_flags),
     .omitted = "cursor with_changes",
     .columns = "time revision author +role method ?from_tti cell ?rnti ?ues action ?values"},
    {"rollback",
     "Restore the cells and operators' UEs of an earlier revision, all or nothing.\n"
     "It shows the changes first, and on a terminal asks before it makes them.",
     "csictl rollback --to 1 --dry-run", rollback, TYPE(rollback_request),
     CSICTL_TYPE(rollback_flags), .required = "to", .columns = CHANGE_COLUMNS},
    {0},
};
