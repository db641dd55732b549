/* The Schedule service's calls about reports. */
#include "api/reports/due.h"
#include "csi/report/aperiodic.h"
#include "daemon/services/services.h"

/* A window ends after the subframe that brings its reports to this many, which keeps the response
 * within the 4 MiB that stock clients take. */
enum { LONGEST_WINDOW = 1 << 20, ENOUGH_REPORTS = 40000, LONGEST_PIECE = 2 * CSI_SFN_CYCLE };

static void add_subframe(struct api_due_writer *writer, const struct live_cell *cell, uint64_t tti)
{
    struct csi_walk walk = csi_calendar_walk(cell->calendar, tti);

    for (const struct csi_plan *plan; (plan = csi_walk_next(&walk));)
        api_due_write(writer, plan, api_ue_of(plan)->attachment, tti);
}

static bool check_rntis(struct request *request, const Csi__V1__GetDueRequest *message)
{
    for (size_t i = 0; i < message->n_rntis; i++) {
        if (i == API_MAX_RNTIS || message->has_rnti)
            return csi_refuse(&request->call.why, "rntis", "takes up to %d, and no rnti beside it.",
                              API_MAX_RNTIS);
        for (size_t j = 0; j < i; j++)
            if (message->rntis[j] == message->rntis[i])
                return csi_refuse(&request->call.why, "rntis", "%#x is listed twice. List it once.",
                                  message->rntis[i]);
    }
    return true;
}

bool schedule_get_due(struct request *request)
{
    const Csi__V1__GetDueRequest *message = request->call.request;
    const struct live_cell *cell = REQUEST_CELL(request, message);
    struct api_due_writer *writer = &request->daemon->due_writer;
    int count = GET_OR(message, count, 1), covered = 0;
    const struct api_ue *ues[API_MAX_RNTIS];
    size_t n_ues = message->has_rnti ? 1 : message->n_rntis;

    if (!cell || !NEED(message, tti, &request->call.why) ||
        !api_check_window(message->tti, count, LONGEST_WINDOW, &request->call.why) ||
        !check_rntis(request, message) ||
        (message->has_rnti && !(ues[0] = request_ue(request, cell, (int)message->rnti, NULL))))
        return false;
    for (size_t i = 0; i < message->n_rntis; i++)
        ues[i] = map_get(&cell->ues, message->rntis[i]);
    api_due_begin(writer, message->dropped);
    for (; covered < count && covered < LONGEST_PIECE && writer->n_reports < ENOUGH_REPORTS;
         covered++) {
        uint64_t tti = message->tti + (uint64_t)covered;

        if (!n_ues)
            add_subframe(writer, cell, tti);
        for (size_t i = 0; i < n_ues; i++) {
            const struct api_ue *ue = api_ue_at(ues[i], tti);
            if (ue)
                api_due_write(writer, &ue->plan, ue->attachment, tti);
        }
    }
    request->response = api_due_end(writer, covered, cell->revision);
    return true;
}

bool schedule_resolve_uplink(struct request *request)
{
    const Csi__V1__ResolveUplinkRequest *message = request->call.request;
    Csi__V1__ResolveUplinkResponse *response = request->call.response;
    const struct live_cell *cell = REQUEST_CELL(request, message);
    struct api_due_list list = {.arena = request->call.arena};

    if (!cell || !NEED(message, tti, &request->call.why))
        return false;
    for (size_t i = 0; i < message->n_uplinks; i++) {
        const Csi__V1__Uplink *uplink = message->uplinks[i];
        const struct api_ue *ue = api_ue_at(map_get(&cell->ues, uplink->rnti), message->tti);

        if (!NEED(uplink, rnti, &request->call.why) ||
            (ue && !api_due_resolve(&list, &ue->plan, ue->attachment, message->tti, uplink,
                                    &request->call.why)))
            return csi_within(&request->call.why, "uplinks[%zu]", i);
        if (!ue)
            PUSH(request->call.arena, response, unknown_rntis) = uplink->rnti;
    }
    response->reports = list.reports;
    response->n_reports = list.n_reports;
    return true;
}

bool schedule_get_aperiodic(struct request *request)
{
    const Csi__V1__GetAperiodicRequest *message = request->call.request;
    const struct live_cell *cell = REQUEST_CELL(request, message);
    struct csi_error *why = &request->call.why;
    int delay;

    if (!cell || !NEED(message, tti, why) ||
        !csi_aperiodic_delay(cell->config->cell.tdd_config, csi_subframe(message->tti),
                             GET(message, ul_index), &delay, why) ||
        !api_check_window(message->tti, delay + 1, delay + 1, why))
        return false;

    uint64_t answer = message->tti + (uint64_t)delay;
    const struct api_ue *ue = request_ue(request, cell, GET(message, rnti), &answer);
    return ue && api_aperiodic_list(&ue->plan, answer, &request->call);
}
