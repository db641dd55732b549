#include "csictl/console/markers.h"

#include <inttypes.h>

#include "base/clock.h"
#include "csictl/console/replayed.h"

enum { MAX_MARKERS = 100, MAX_CHANGES = 200 /* of one marker */ };

static void add_changes(struct question *question, Csictl__Marker *marker,
                        const Csi__V1__HistoryEntry *entry)
{
    if (entry->note)
        marker->note = TEXT(question, "%s", entry->note);
    for (size_t i = 0; i < entry->n_changes; i++) {
        if (marker->n_changes == MAX_CHANGES) {
            marker->note = TEXT(question, "`csictl history --revision %" PRIu64 "` has the rest.",
                                entry->revision);
            return;
        }
        PUSH(ARENA(question), marker, changes) =
            run_copy_message(&question->run, entry->changes[i]);
    }
}

static Csictl__Marker *new_marker(struct question *question, const Csi__V1__HistoryEntry *entry)
{
    Csictl__Marker *marker = NEW_OWN(ARENA(question), marker);

    SET(marker, time_ms, entry->time / MILLISECOND);
    marker->title = TEXT(question, "Revision %" PRIu64 ": %s %s by %s, with %s", entry->revision,
                         entry->has_rnti  ? "UE"
                         : entry->has_ues ? "UEs"
                                          : "cell",
                         entry->action, entry->author, entry->method);
    return marker;
}

static bool read_history(struct question *question, struct marker_list *list)
{
    struct time_span span = question_span(question);
    Csi__V1__GetHistoryRequest request = CSI__V1__GET_HISTORY_REQUEST__INIT;
    const Csi__V1__GetHistoryResponse *page;
    uint64_t revision = 0;

    SET(&request, cell, question->asked.cell);
    SET(&request, from_time, span.from);
    SET(&request, with_changes, true);
    if (question->asked.has_rnti)
        SET(&request, rnti, question->asked.rnti);
    while ((page = run_call(&question->run, &request))) {
        for (size_t i = 0; i < page->n_entries; i++) {
            const Csi__V1__HistoryEntry *entry = page->entries[i];

            if (entry->time >= span.to ||
                (!request.has_rnti && strcmp(entry->role, "operator") != 0))
                continue;
            if (!list->n_markers || entry->revision != revision)
                PUSH(ARENA(question), list, markers) = new_marker(question, entry);
            revision = entry->revision;
            add_changes(question, list->markers[list->n_markers - 1], entry);
        }
        if (!page->has_cursor)
            return true;
        SET(&request, cursor, page->cursor);
    }
    return false;
}

static void read_replay(struct question *question, struct marker_list *list)
{
    const struct replayed_ue *ue =
        replayed_ue(question->console->replayed, question->asked.cell, question->asked.rnti);

    for (size_t i = 0; ue && i < ue->n_markers; i++)
        if (time_span_holds(question_span(question),
                            (int64_t)ue->markers[i]->time_ms * MILLISECOND))
            PUSH(ARENA(question), list, markers) = ue->markers[i];
}

bool markers_list(struct question *question, struct marker_list *list)
{
    *list = (struct marker_list){0};
    if (question->console->replayed && question->asked.has_rnti)
        read_replay(question, list);
    if (console_has_daemon(question->console) && !read_history(question, list))
        return false;
    if (list->n_markers > MAX_MARKERS) {
        question_note(question, TEXT(question,
                                     "the range has %zu changes, and the last %d are "
                                     "shown. Narrow it to see the others.",
                                     list->n_markers, MAX_MARKERS));
        list->markers += list->n_markers - MAX_MARKERS;
        list->n_markers = MAX_MARKERS;
    }
    return true;
}
