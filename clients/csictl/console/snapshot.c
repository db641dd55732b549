/* Writes the console as one file, by asking every question that its page can ask. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/print.h"
#include "csictl/console/document.h"
#include "csictl/console/time_range.h"
#include "csictl/console/views.h"
#include "csictl/draw/terminal.h"
#include "csictl/files.h"
#include "format/json.h"

/* The pages of one file. A fleet answers about a UE only by reading its whole range. */
enum { MAX_CELLS = 200, MAX_UES = 500, MAX_FLEET_UES = 20 };

struct snapshot {
    struct run *run;
    const struct console *console;
    Csictl__Setting *setting;
    struct buffer answers;
    struct map keys; /* the hashes of those in `answers` */
    size_t cells_left, ues_left;
    bool lacks_pages;
};

/* page/source.js makes the same key. */
static char *key_of(const struct view *view, const Csictl__Question *asked, struct arena *arena)
{
    bool has_range = view->needs & NEEDS_RANGE;

    return arena_format(arena, "%s/%s/%d/%d/%" PRIu64 "/%" PRIu64, view->name,
                        asked->site ? asked->site : "", GET(asked, cell), GET(asked, rnti),
                        has_range ? asked->from_ms : 0, has_range ? asked->to_ms : 0);
}

static uint64_t hash_of(const char *key)
{
    uint64_t hash = 0;

    for (const char *c = key; *c; c++)
        hash = map_fold(hash, (uint8_t)*c);
    return hash;
}

/* A UE has a row for each process and attachment, but only one page. */
static bool has_trace(const struct snapshot *snapshot, const Csictl__Question *asked)
{
    return map_get(&snapshot->keys,
                   hash_of(key_of(view_named("trace"), asked, &snapshot->run->arena)));
}

/* Adds an answer to the file, unless the file has it. With `is_wanted`, returns a copy of a new
 * answer in the run's arena. */
static void *ask(struct snapshot *snapshot, const char *name, Csictl__Question asked,
                 bool is_wanted)
{
    struct run *run = snapshot->run;
    const struct view *view = view_named(name);
    struct question question = question_begin(run, snapshot->console);
    const char *key = key_of(view, &asked, ARENA(&question));
    void *answer = NULL;

    question.asked = asked;
    if (!run->status && !map_put(&snapshot->keys, hash_of(key), snapshot))
        answer = view_answer(view, &question);
    if (answer) {
        buffer_print(&snapshot->answers, snapshot->answers.size ? ",\n" : "{");
        print_quoted(&snapshot->answers, key);
        buffer_print(&snapshot->answers, ": ");
        format_json_print(&snapshot->answers, answer);
    }
    if (question.run.status)
        run_fail(run, question.run.status, "%s", question.run.failure);
    answer = answer && is_wanted ? run_copy_message(run, answer) : NULL;
    question_end(&question);
    return answer;
}

static void add_ue(struct snapshot *snapshot, Csictl__Question asked)
{
    ask(snapshot, "trace", asked, false);
    ask(snapshot, "ues", asked, false);
    ask(snapshot, "words", asked, false);
}

/* Takes one page from a budget. */
static bool has_room(struct snapshot *snapshot, size_t *left)
{
    snapshot->lacks_pages |= !*left;
    return *left && (*left)--;
}

/* One range of time, and the cells and UEs that have something in it. */
struct chapter {
    Csictl__Question asked;
    const Csictl__SiteView *site;
    Csictl__UeRow **ues;
    size_t n_ues;
};

static void add_cells(struct snapshot *snapshot, struct chapter *chapter, bool flagged)
{
    for (size_t i = 0; i < chapter->site->n_cells; i++) {
        const Csictl__CellRow *row = chapter->site->cells[i];
        Csictl__Question asked = chapter->asked;

        if ((row->n_flags > 0) != flagged || !has_room(snapshot, &snapshot->cells_left))
            continue;
        progress_show("Cells", i, chapter->site->n_cells);
        asked.site = row->site;
        SET(&asked, cell, row->cell);
        ask(snapshot, "cell", asked, false);
        ask(snapshot, "grid", asked, false);

        const Csictl__UeList *list = ask(snapshot, "ues", asked, true);
        for (size_t j = 0; list && j < list->n_ues; j++)
            PUSH(&snapshot->run->arena, chapter, ues) = list->ues[j];
    }
}

static void add_ues(struct snapshot *snapshot, const struct chapter *chapter, bool flagged)
{
    for (size_t i = 0; i < chapter->n_ues; i++) {
        const Csictl__UeRow *row = chapter->ues[i];
        Csictl__Question asked = chapter->asked;

        asked.site = row->site;
        SET(&asked, cell, row->stats->cell);
        SET(&asked, rnti, row->stats->rnti);
        if ((row->n_flags > 0) != flagged || has_trace(snapshot, &asked) ||
            !has_room(snapshot, &snapshot->ues_left))
            continue;
        progress_show("UEs", i, chapter->n_ues);
        add_ue(snapshot, asked);
    }
}

/* Those that need attention get their pages first. */
static void add_chapter(struct snapshot *snapshot, const Csictl__TimeRange *range)
{
    struct chapter chapter = {.asked = CSICTL__QUESTION__INIT};

    range_apply(range, &chapter.asked);
    ask(snapshot, "trend", chapter.asked, false);
    chapter.site = ask(snapshot, "site", chapter.asked, true);
    if (!chapter.site)
        return;
    add_cells(snapshot, &chapter, true);
    add_cells(snapshot, &chapter, false);
    add_ues(snapshot, &chapter, true);
    add_ues(snapshot, &chapter, false);
}

static void add_findings(struct snapshot *snapshot)
{
    Csictl__Question asked = CSICTL__QUESTION__INIT;
    const Csictl__FindingsView *view = ask(snapshot, "findings", asked, true);

    for (size_t i = 0; view && i < view->n_findings; i++)
        for (size_t j = 0; j < view->findings[i]->n_places; j++) {
            const Csictl__Place *place = view->findings[i]->places[j];

            SET(&asked, cell, place->cell);
            SET(&asked, rnti, place->rnti);
            range_apply(place->range, &asked);
            add_ue(snapshot, asked);
        }
}

/* Adds the range of the reports within `burst`, or with NULL of the main body of all reports. */
static const Csictl__TimeRange *add_range(struct snapshot *snapshot, const Csictl__Burst *burst)
{
    struct run *run = snapshot->run;
    struct question question = question_begin(run, snapshot->console);
    struct time_span span = {0, INT64_MAX};

    if (burst)
        span = (struct time_span){(int64_t)burst->from_ms * MILLISECOND,
                                  (int64_t)burst->to_ms * MILLISECOND};

    Csictl__TimeRange *range = range_fit(&question, span);
    if (range)
        range = PUSH(&run->arena, snapshot->setting, ranges) = run_copy_message(run, range);
    else
        run_fail(run, question.run.status, "%s", question.run.failure);
    question_end(&question);
    if (range)
        add_chapter(snapshot, range);
    return range;
}

static void add_notes(struct snapshot *snapshot)
{
    const Csi__V1__GetStatsRequest *limits = snapshot->console->limits;
    struct arena *arena = &snapshot->run->arena;
    struct buffer text = {0};

    if (limits && limits->filter) {
        array_for_each (const pb_field, field, TYPE(report_filter)->fields,
                        TYPE(report_filter)->n_fields) {
            if (!pb_field_count(limits->filter, field))
                continue;
            buffer_print(&text, "%s %s ", text.size ? "," : "only the reports with", field->name);
            field_print(&text, limits->filter, field, FIELD_READABLE);
        }
        PUSH(arena, snapshot->setting, notes) =
            arena_format(arena, "this file has %s.", buffer_text(&text));
    }
    if (snapshot->lacks_pages) {
        char *note = PUSH(arena, snapshot->setting, notes) = arena_format(
            arena,
            "a file has pages for at most %d cells and %d UEs, flagged ones first. For the "
            "others, give --cell or --rnti, or use `csictl web`.",
            MAX_CELLS, snapshot->console->fleet ? MAX_FLEET_UES : MAX_UES);

        run_note("note: %s", note);
    }
    buffer_free(&text);
}

static void write_document(struct snapshot *snapshot, const char *path)
{
    struct buffer text = {0};

    add_notes(snapshot);
    buffer_print(&snapshot->answers, "}");
    document_print(&text, snapshot->setting, buffer_text(&snapshot->answers));
    if (!path || !strcmp(path, "-"))
        fwrite(text.data, 1, text.size, stdout);
    else if (write_file(snapshot->run, path, buffer_bytes(&text), false))
        run_note("Wrote %s.", path);
    buffer_free(&text);
}

bool console_write(struct run *run, const struct console *console, const char *path)
{
    struct snapshot snapshot = {run, console, document_setting(console, &run->arena),
                                .cells_left = MAX_CELLS,
                                .ues_left = console->fleet ? MAX_FLEET_UES : MAX_UES};
    const Csictl__TimeRange *first = add_range(&snapshot, NULL);

    SET(snapshot.setting, written_ms, run->now / MILLISECOND);
    for (size_t i = 0; first && !run->status && i < first->n_elsewhere; i++)
        add_range(&snapshot, first->elsewhere[i]);
    if (console->replayed)
        add_findings(&snapshot);
    progress_clear();
    if (!run->status)
        write_document(&snapshot, path);
    buffer_free(&snapshot.answers);
    map_free(&snapshot.keys);
    return !run->status;
}
