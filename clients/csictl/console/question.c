#include "csictl/console/question.h"

#include <event2/http.h>
#include <event2/keyvalq_struct.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "csictl/analysis/fleet.h"
#include "csictl/console/replayed.h"

struct question question_begin(const struct run *run, const struct console *console)
{
    return (struct question){.run = {.command = run->command,
                                     .config = run->config,
                                     .timeout = run->timeout,
                                     .now = clock_wall(),
                                     .client = run->client,
                                     .is_quiet = true},
                             .console = console,
                             .asked = CSICTL__QUESTION__INIT};
}

void question_end(struct question *question)
{
    csid_reply_free(&question->run.reply);
    arena_free(ARENA(question));
}

static bool read_parameter(struct question *question, const struct evkeyval *parameter)
{
    const pb_field *field = field_find(CSICTL_TYPE(question), parameter->key);
    struct csi_error why;

    if (field ? field_parse(&question->asked, field, parameter->value, ARENA(question), &why)
              : field_refuse_unknown(CSICTL_TYPE(question), parameter->key, "parameter", &why))
        return true;
    return run_fail(&question->run, EXIT_USAGE, "%s: %s", why.field, why.text);
}

bool question_read(struct question *question, const char *query)
{
    struct evkeyvalq parameters;
    const struct evkeyval *parameter;

    /* libevent decodes "%00" to a NUL, which would cut a value short. */
    if (strstr(query, "%00") || evhttp_parse_query_str(query, &parameters))
        return run_fail(&question->run, EXIT_USAGE, "the address's parameters are malformed.");
    TAILQ_FOREACH (parameter, &parameters, next)
        if (!read_parameter(question, parameter))
            break;
    evhttp_clear_headers(&parameters);
    return !question->run.status;
}

void question_note(struct question *question, const char *text)
{
    for (size_t i = 0; i < question->n_notes; i++)
        if (!strcmp(question->notes[i], text))
            return;
    PUSH(ARENA(question), question, notes) = arena_text(ARENA(question), text);
}

struct time_span question_span(const struct question *question)
{
    return (struct time_span){(int64_t)question->asked.from_ms * MILLISECOND,
                              (int64_t)question->asked.to_ms * MILLISECOND};
}

Csi__V1__ReportFilter question_filter_for(const struct question *question, struct time_span span)
{
    const Csi__V1__GetStatsRequest *limits = question->console->limits;
    Csi__V1__ReportFilter filter = CSI__V1__REPORT_FILTER__INIT;

    if (limits && limits->filter)
        filter = *limits->filter;
    span = time_spans_intersect(span, filter_span(&filter));
    if (span.from > 0)
        SET(&filter, from_time, span.from);
    if (span.to <= REPORT_LAST_TIME)
        SET(&filter, to_time, span.to);
    return filter;
}

Csi__V1__ReportFilter question_filter(const struct question *question)
{
    struct time_span span = question_span(question);

    if (question->asked.open_ended)
        span.to = INT64_MAX;
    return question_filter_for(question, span);
}

void filter_pass_nothing(Csi__V1__ReportFilter *filter)
{
    SET(filter, from_time, 0);
    SET(filter, to_time, 0);
}

bool question_sees_part(const struct question *question)
{
    Csi__V1__ReportFilter filter = question_filter(question);

    return filter.has_rnti || filter.has_attachment || filter.has_process || filter.has_csi_rs ||
           filter.has_cri || filter.has_status;
}

/* NULL unless the source is a fleet. */
static const Csictl__FleetFlags *fleet_of(struct question *question)
{
    if (!question->console->fleet)
        return NULL;

    Csictl__FleetFlags *flags = run_copy_message(&question->run, question->console->fleet);
    if (!flags->site)
        flags->site = question->asked.site;
    return flags;
}

static bool is_empty(const Csi__V1__ReportFilter *filter)
{
    return filter_span(filter).from >= filter_span(filter).to;
}

struct gathering {
    struct question *question;
    Csi__V1__GetStatsResponse *all;
};

static void gather_page(void *context, const void *message)
{
    struct gathering *gathering = context;
    struct question *question = gathering->question;
    const Csi__V1__GetStatsResponse *page = run_copy_message(&question->run, message);

    for (size_t i = 0; i < page->n_notes; i++)
        question_note(question, page->notes[i]);
    for (size_t i = 0; i < page->n_rows; i++)
        PUSH(ARENA(question), gathering->all, rows) = page->rows[i];
}

Csi__V1__GetStatsResponse *question_stats(struct question *question, Csi__V1__ReportFilter filter,
                                          Csi__V1__Grouping by, int64_t every)
{
    const struct console *console = question->console;
    Csi__V1__GetStatsRequest request = CSI__V1__GET_STATS_REQUEST__INIT;
    struct gathering gathering = {question, NEW(ARENA(question), get_stats_response)};
    struct stats_source source = {fleet_of(question), &request, gather_page, &gathering};

    if (question->run.status)
        return NULL;
    if (is_empty(&filter))
        return gathering.all;
    request.filter = &filter;
    SET(&request, by, by);
    if (every)
        SET(&request, every, every);
    if (console->limits && console->limits->has_ping_pong_ms)
        SET(&request, ping_pong_ms, console->limits->ping_pong_ms);

    bool read = console->replayed ? replayed_read_stats(&question->run, console->replayed, &source)
                                  : source_read_stats(&question->run, &source);
    return read ? gathering.all : NULL;
}

bool question_reports(struct question *question, Csi__V1__ReportFilter filter,
                      bool (*on_report)(void *context, const Csi__V1__Report *report),
                      void *context)
{
    struct report_source source = {fleet_of(question), &filter, .on_report = on_report,
                                   .context = context};

    SET(&filter, cell, question->asked.cell);
    SET(&filter, rnti, question->asked.rnti);
    if (is_empty(&filter))
        return true;
    if (!question->console->replayed)
        return source_read_reports(&question->run, &source);
    replayed_read_reports(question->console->replayed, &source);
    return true;
}

Csi__V1__CellState *question_cell(struct question *question)
{
    struct run *run = &question->run;
    Csi__V1__GetCellRequest request = CSI__V1__GET_CELL_REQUEST__INIT;

    if (question->console->replayed)
        return replayed_cell(question->console->replayed, question->asked.cell, &run->arena);
    if (question->console->fleet)
        return NULL;
    SET(&request, cell, question->asked.cell);
    if (csid_call(run->client, &request, run_timeout(run), &run->reply))
        return run_copy_message(run, run->reply.message);
    if (run->reply.status.code != RPC_NOT_FOUND)
        run_fail_call(run, &run->reply.status);
    return NULL;
}

bool question_visit_sites(struct question *question,
                          bool (*visit)(struct question *question, void *context), void *context)
{
    const Csictl__FleetFlags *fleet = fleet_of(question);
    struct fleet_sites sites = {0};

    if (!fleet)
        return visit(question, context);
    if (!fleet_list_sites(&question->run, fleet, &sites))
        return false;

    char *given = question->asked.site;
    bool visited = true;
    for (size_t i = 0; visited && i < sites.n_names; i++) {
        question->asked.site = sites.names[i];
        visited = visit(question, context);
    }
    question->asked.site = given;
    return visited;
}
