/* The radio path's question of what a CSI request triggers. */
#include "csi/report/request.h"
#include "csid/replica/state.h"

static bool resolve(const struct ue_version *version, const struct csid_aperiodic *asked,
                    struct csi_triggered *triggered, struct csi_error *why)
{
    struct csi_request_cell cells[CSI_MAX_SERVING_CELLS];
    struct csi_request request = {
        .tti = asked->tti,
        .value = asked->csi_request,
        .serving_cell = (int)asked->serving_cell,
        .ul_index = asked->ul_index ? asked->ul_index : CSI_UNSET,
        .cris = {asked->cris, asked->cris ? asked->n_decoded : 0},
        .ranks = {asked->ranks, asked->ranks ? asked->n_decoded : 0},
    };

    for (int i = 0; i < version->plan.n_cells; i++)
        cells[i] = version->views[i].cell;
    return csi_request_resolve(&version->plan, cells, &request, triggered, why);
}

static void describe(const struct csi_triggered *triggered, struct csid_aperiodic *out)
{
    out->answer_tti = triggered->tti;
    out->field_size = triggered->field_bits;
    out->total_rank_size = triggered->size.rank_bits;
    out->total_cqi_size = triggered->size.cqi_bits;
    out->max_total_cqi_size = triggered->max_cqi_bits;
    out->n_reports = triggered->count;
    for (int i = 0; i < triggered->count; i++) {
        const struct csi_triggered_report *report = &triggered->reports[i];

        out->reports[i] = (struct csid_triggered_report){
            .serving_cell = (uint32_t)report->stream->serving_cell,
            .process = report->stream->process,
            .subframe_set = report->set,
            .mode = report->stream->format.aperiodic_mode,
            .dropped = report->dropped,
            .rank_start = report->offset.rank_bits,
            .rank_size = report->size.rank_bits,
            .cqi_start = report->offset.cqi_bits,
            .cqi_size = report->size.cqi_bits,
        };
        memcpy(out->reports[i].cqi_size_by_rank, report->cqi_bits_by_rank,
               sizeof report->cqi_bits_by_rank);
    }
}

/* Chooses the UE's version as site/answers/trigger.c does. */
static bool find_triggered(const struct csid_replica *replica, struct csid_ue ue,
                           struct csid_aperiodic *trigger, struct csi_error *why)
{
    const struct ue_version *latest = replica_find_ue(replica, ue), *resolved = NULL;
    struct csi_triggered triggered;

    if (trigger->serving_cell > CSI_MAX_CELL_ID)
        return csi_refuse(why, "serving_cell", "%u is out of range. Give 0 to %d.",
                          trigger->serving_cell, CSI_MAX_CELL_ID);
    triggered.tti = csi_request_earliest(trigger->tti);
    for (int pass = 0; pass < 2; pass++) {
        const struct ue_version *version = version_at(latest, triggered.tti, trigger->pending);

        if (!version && trigger->pending)
            return csi_fail(why, CSI_NOT_FOUND, "pending", "UE %#x has no pending change.",
                            ue.rnti);
        if (!version)
            return replica_refuse_ue(replica, ue, triggered.tti, why);
        if (version != resolved && !resolve(version, trigger, &triggered, why))
            return false;
        resolved = version;
    }
    describe(&triggered, trigger);
    return true;
}

bool csid_replica_aperiodic(struct csid_replica *replica, struct csid_ue ue,
                            struct csid_aperiodic *request, struct rpc_status *failure)
{
    struct csi_error why;
    atomic_uint *reading = epoch_enter(&replica->epoch);
    bool found = find_triggered(replica, ue, request, &why);

    epoch_leave(reading);
    return found || replica_refuse(&why, failure);
}
