/* A UE's reports on a time axis. Like an oscilloscope, the trace shows every value that occurred
 * within the width of a dot, so that thinning hides no outlier. */
#include <inttypes.h>

#include "base/clock.h"
#include "csictl/console/markers.h"
#include "csictl/console/trend.h"
#include "csictl/console/views.h"
#include "reports/message.h"

enum { DOTS = 600, MAX_REPORTS = 200000, MAX_EVENTS = 300, MAX_PROCESSES = 32 };
enum lane { LANE_BEAM, LANE_RANK, LANE_PMI, LANE_CQI, LANES };

struct traced_process {
    int serving_cell, process;
    struct line_list lanes[LANES];
};

struct tracing {
    struct question *question;
    struct traced_process processes[MAX_PROCESSES];
    int n_processes;
    struct line_list event_lines;
    Csictl__Event events[MAX_EVENTS]; /* a ring */
    uint64_t n_events, n_reports;
    struct map dots; /* those that the lines have, by a hash of line, place and value */
};

static void add_dot(struct tracing *tracing, struct line_list *lines, const char *label,
                    int64_t time, int value)
{
    struct question *question = tracing->question;
    struct time_span span = question_span(question);

    if (value == CSI_UNSET)
        return;

    Csictl__Line *line = line_named(lines, label, ARENA(question));
    uint64_t place = (uint64_t)((time - span.from) / ((span.to - span.from) / DOTS + 1));
    uint64_t key = map_fold(map_fold((uintptr_t)line << 20, place), (uint64_t)value);
    if (!map_put(&tracing->dots, key, line))
        line_add(question, line, time, value);
}

/* NULL if there are too many. */
static struct traced_process *process_of(struct tracing *tracing, const struct report *report)
{
    array_for_each (struct traced_process, known, tracing->processes, tracing->n_processes)
        if (known->serving_cell == report->serving_cell && known->process == report->process)
            return known;
    if (tracing->n_processes == MAX_PROCESSES) {
        question_note(tracing->question, "the UE has too many CSI processes to show them all.");
        return NULL;
    }
    tracing->processes[tracing->n_processes] =
        (struct traced_process){report->serving_cell, .process = report->process};
    return &tracing->processes[tracing->n_processes++];
}

static void add_values(struct tracing *tracing, const struct report *report)
{
    struct traced_process *process = process_of(tracing, report);
    bool is_subband = report->values[CSI_SUBBAND] != CSI_UNSET;
    bool has_resource = report->csi_rs != CSI_UNSET;
    const struct {
        enum lane lane;
        const char *label;
        int value;
    } dots[] = {
        {LANE_BEAM, has_resource ? "Beam" : "CRI",
         has_resource ? report->csi_rs : report_cri(report)},
        {LANE_RANK, "Rank", report->values[CSI_RANK]},
        {LANE_PMI, is_subband ? "Subband PMI" : "PMI", report->values[CSI_PMI]},
        {LANE_PMI, "i1", report->values[CSI_I1]},
        {LANE_PMI, "i1,2", report->values[CSI_I1_2]},
        {LANE_PMI, "i2,2", report->pmi_2},
        {LANE_CQI, is_subband ? "Subband CQI" : "CQI", report->values[CSI_CQI]},
        {LANE_CQI, "Second codeword", is_subband ? CSI_UNSET : report->values[CSI_CQI1]},
    };

    for (int i = 0; process && i < CSI_COUNT(dots); i++)
        add_dot(tracing, &process->lanes[dots[i].lane], dots[i].label, report->time, dots[i].value);
}

static void add_event(struct tracing *tracing, const struct report *report, const char *kind,
                      const char *reason)
{
    Csictl__Event *event = &tracing->events[tracing->n_events++ % MAX_EVENTS];

    add_dot(tracing, &tracing->event_lines, kind, report->time, 0);
    csictl__event__init(event);
    SET(event, time_ms, report->time / MILLISECOND);
    SET(event, sfn, report->sfn);
    SET(event, subframe, report->subframe);
    if (report->tti != CSI_UNSET)
        SET(event, tti, report->tti);
    event->kind = (char *)kind;
    event->reason = TEXT(tracing->question, "%s", reason);
    event->content = report->content ? TEXT(tracing->question, "%s", report->content) : NULL;
}

static void add_events(struct tracing *tracing, const struct report *report)
{
    static const char *const reasons[REPORT_OUTCOMES] = {
        [REPORT_DTX] = "the report was due, and the eNB detected nothing (DTX).",
        [REPORT_CRC_FAILED] = "the report was due, and its CRC failed.",
        [REPORT_DROPPED] = "the scheduler says that the report gave way to HARQ-ACK, SR or DRX."};
    bool is_lost = report->outcome == REPORT_DTX || report->outcome == REPORT_CRC_FAILED;
    int before = report->missed - is_lost;

    if (before > 0)
        add_event(tracing, report, "Missed",
                  TEXT(tracing->question,
                       "%d periodic report%s due before this one, and never came.", before,
                       before == 1 ? " was" : "s were"));
    if (report->status != REPORT_EXPECTED)
        add_event(tracing, report, "Unexpected",
                  report->detail ? report->detail : "no reason was stored.");
    else if (!report_is_decoded(report))
        add_event(tracing, report, is_lost ? "Missed" : "Dropped", reasons[report->outcome]);
}

static bool add_report(void *context, const Csi__V1__Report *message)
{
    struct tracing *tracing = context;
    struct report report = report_from_message(message);

    add_events(tracing, &report);
    if (report.status == REPORT_EXPECTED && report_is_decoded(&report))
        add_values(tracing, &report);
    return ++tracing->n_reports < MAX_REPORTS;
}

/* Moves the filter's start forward, until the UE has at most MAX_REPORTS reports after it. */
static bool limit_filter(struct question *question, Csi__V1__ReportFilter *filter)
{
    int64_t step = (int64_t)question->asked.step_ms * MILLISECOND;
    const Csi__V1__GetStatsResponse *stats = question_stats(question, *filter, BY(CELL), step);
    uint64_t later = 0;

    for (size_t i = stats ? stats->n_rows : 0; i-- > 0; later += stats->rows[i]->reports) {
        if (later && later + stats->rows[i]->reports > MAX_REPORTS) {
            SET(filter, from_time, stats->rows[i]->time + step);
            question_note(question, TEXT(question,
                                         "the UE has over %d reports in the range, and the "
                                         "trace shows the last %" PRIu64
                                         ". Narrow the range to see earlier ones.",
                                         MAX_REPORTS, later));
            break;
        }
    }
    return stats;
}

static void describe_processes(const struct tracing *tracing, Csictl__UeTrace *trace)
{
    struct arena *arena = ARENA(tracing->question);

    array_for_each (const struct traced_process, traced, tracing->processes, tracing->n_processes) {
        Csictl__ProcessTrace *out = PUSH(arena, trace, processes) = NEW_OWN(arena, process_trace);

        SET_OR_CLEAR(out, serving_cell, traced->serving_cell);
        SET_OR_CLEAR(out, process, traced->process);
        SET_LINES(out, beam, traced->lanes[LANE_BEAM]);
        SET_LINES(out, rank, traced->lanes[LANE_RANK]);
        SET_LINES(out, pmi, traced->lanes[LANE_PMI]);
        SET_LINES(out, cqi, traced->lanes[LANE_CQI]);
    }
}

static void describe_events(struct tracing *tracing, Csictl__UeTrace *trace)
{
    struct question *question = tracing->question;
    uint64_t first = tracing->n_events > MAX_EVENTS ? tracing->n_events - MAX_EVENTS : 0;

    SET_LINES(trace, events, tracing->event_lines);
    for (uint64_t i = first; i < tracing->n_events; i++)
        PUSH(ARENA(question), trace, latest_events) = &tracing->events[i % MAX_EVENTS];
    if (first)
        question_note(question, TEXT(question,
                                     "the table has the last %d of %" PRIu64 " events. "
                                     "Narrow the range to see earlier ones.",
                                     MAX_EVENTS, tracing->n_events));
}

void *answer_trace(struct question *question)
{
    struct tracing *tracing = arena_alloc(ARENA(question), sizeof *tracing);
    Csictl__UeTrace *trace = NEW_OWN(ARENA(question), ue_trace);
    Csi__V1__ReportFilter filter = question_filter_for(question, question_span(question));
    struct marker_list markers;

    tracing->question = question;
    SET(&filter, cell, question->asked.cell);
    SET(&filter, rnti, question->asked.rnti);

    bool read = limit_filter(question, &filter) &&
                question_reports(question, filter, add_report, tracing) &&
                markers_list(question, &markers);
    map_free(&tracing->dots);
    if (!read)
        return NULL;
    if (tracing->n_reports == MAX_REPORTS)
        question_note(question, TEXT(question,
                                     "the trace ends after %d reports. Narrow the range "
                                     "to see later ones.",
                                     MAX_REPORTS));
    describe_processes(tracing, trace);
    describe_events(tracing, trace);
    trace->markers = markers.markers;
    trace->n_markers = markers.n_markers;
    TAKE_NOTES(trace, question);
    return trace;
}
