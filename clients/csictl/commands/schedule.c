/* csictl due, timeline, uplink and aperiodic. */
#include <stdlib.h>

#include "csi/frame.h"
#include "csictl/command.h"
#include "csictl/commands/columns.h"
#include "csictl/draw/timeline.h"

#define CELL_DUE_COLUMNS                                                                   \
    "tti rnti process content pucch_resource sfn subframe +serving_cell +attachment prbs " \
    "cyclic_shifts " DUE_COLUMNS " ?winning_cell ?winning_process"

enum { USUAL_TIMELINE = 160 };

/* The daemon's order is kept within one UE, where the report that wins comes first. */
static int by_tti_and_rnti(const void *a, const void *b)
{
    const Csi__V1__DueReport *first = *(Csi__V1__DueReport *const *)a,
                             *second = *(Csi__V1__DueReport *const *)b;

    if (first->tti != second->tti)
        return first->tti < second->tti ? -1 : 1;
    return first->rnti != second->rnti ? (int)first->rnti - (int)second->rnti
                                       : (int)first->reason - (int)second->reason;
}

static bool due(struct run *run)
{
    Csi__V1__GetDueRequest *request = run->request;
    Csi__V1__GetDueResponse *response = run_call(run, request);

    if (!response)
        return false;

    struct api_listing *listing = run_listing(run);
    while (response) {
        if (response->n_reports)
            qsort(response->reports, response->n_reports, sizeof *response->reports,
                  by_tti_and_rnti);
        for (size_t i = 0; i < response->n_reports; i++)
            api_listing_add(listing, API_ROW(response->reports[i]));
        request->tti += response->count;
        SET(request, count, GET_OR(request, count, 1) - (int)response->count);
        response = request->count ? run_call(run, request) : NULL;
    }
    api_listing_close(listing);
    return !run->status;
}

static bool timeline(struct run *run)
{
    Csi__V1__GetDueRequest *request = run->request;
    struct csi_error why;

    SET(request, tti, request->tti);
    SET(request, count, GET_OR(request, count, USUAL_TIMELINE));
    SET(request, dropped, true);
    if (!csi_check_range(&why, "count", (int)request->count, 1, CSI_SFN_CYCLE))
        return run_refuse(run, &why);
    if (run->format != API_TABLE)
        return due(run);

    Csi__V1__GetDueResponse *response = run_call(run, request);
    if (response)
        draw_timeline(response->reports, response->n_reports, request->tti, (int)response->count);
    return response;
}

static bool uplink(struct run *run)
{
    const Csi__V1__ResolveUplinkResponse *response = run_call(run, run->request);

    if (response && response->n_unknown_rntis)
        return run_fail(run, EXIT_REFUSED, "--rnti: the cell has no UE %#x in that subframe.",
                        response->unknown_rntis[0]);
    if (response)
        run_list(run, response);
    return response;
}

const struct command schedule_commands[] = {
    {"due", "List the periodic reports of a cell.", "csictl due --cell 1 --tti 0 --count 80", due,
     TYPE(get_due_request), .required = "cell tti", .columns = CELL_DUE_COLUMNS},
    {"timeline",
     "Draw what a cell's UEs send and drop, subframe by subframe.\nBy default it shows 160 "
     "subframes from tti 0.",
     "csictl timeline --cell 1 --rnti 0x46", timeline, TYPE(get_due_request), .hidden = "dropped",
     .required = "cell", .columns = CELL_DUE_COLUMNS},
    {"uplink", "Show what becomes of a report, given what else the UE sends.",
     "csictl uplink --cell 1 --rnti 0x46 --tti 13 --harq-ack-bits 1", uplink,
     TYPE(resolve_uplink_request), .required = "cell rnti tti",
     .columns = "tti rnti serving_cell process content channel " DUE_COLUMNS},
    {"aperiodic", "Show when a request for an aperiodic report is answered, and in how many bits.",
     "csictl aperiodic --cell 1 --rnti 0x46 --tti 100", run_call_and_list,
     TYPE(get_aperiodic_request), .required = "cell rnti tti", .columns = APERIODIC_COLUMNS},
    {0},
};
