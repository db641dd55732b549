#include "site/answers/due.h"

#include <inttypes.h>

#include "csi/report/aperiodic.h"
#include "csi/report/options.h"
#include "csi/report/payload.h"

enum { MAX_HARQ_ACK_BITS = 21 }; /* TS 36.212 5.2.3.1 */

void due_sizes_by_rank(const struct csi_due *due, uint8_t sizes[CSI_MAX_RANK])
{
    const struct csi_beam *beam = &due->stream->format.beams[due->assumed.cri];
    struct csi_payload payload = {&due->stream->format, due->parts, due->assumed};

    for (int rank = 1; rank <= CSI_MAX_RANK; rank++) {
        payload.condition.rank = (uint8_t)rank;
        sizes[rank - 1] = csi_beam_allows(beam, rank) ? (uint8_t)csi_payload_size(&payload) : 0;
    }
}

static void set_sizes(Csi__V1__DueReport *report, const struct csi_due *due, struct arena *arena)
{
    int highest_rank = csi_bits_for(due->stream->format.beams[due->assumed.cri].ranks + 1);
    uint8_t sizes[CSI_MAX_RANK];

    due_sizes_by_rank(due, sizes);
    for (int i = 0; i < highest_rank; i++)
        PUSH(arena, report, size_by_rank) = sizes[i];
    SET(report, size, report->size_by_rank[due->assumed.rank - 1]);
    if (report->size > CSI_FORMAT2_MAX_BITS)
        SET(report, too_large, true);
}

Csi__V1__DueReport *due_describe_kind(const struct csi_due *due, struct arena *arena)
{
    Csi__V1__DueReport *report = NEW(arena, due_report);
    unsigned content = csi_parts_content(due->parts);

    report->content = (char *)csi_content_name(content);
    report->type = (char *)csi_type_name(csi_parts_type(due->parts));
    set_sizes(report, due, arena);
    if (due->assumed.cri != 0) /* the schema's defaults take no bytes */
        SET(report, assumed_cri, due->assumed.cri);
    if (due->assumed.rank != 1)
        SET(report, assumed_rank, due->assumed.rank);
    if (due->assumed.pti != 0)
        SET(report, assumed_pti, due->assumed.pti);
    if (content & CSI_HAS_SUBBAND_CQI)
        SET(report, bandwidth_part, due->parts.bandwidth_part);
    return report;
}

static Csi__V1__DueReport *add(struct due_list *list, const struct csi_due *due,
                               uint64_t attachment, uint64_t tti)
{
    const struct csi_stream *stream = due->stream;
    const struct csi_pucch_place *pucch = csi_due_place(due);
    Csi__V1__DueReport *report = PUSH(list->arena, list, reports) =
        due_describe_kind(due, list->arena);
    uint32_t place[] = {pucch->prbs[0], pucch->prbs[1], pucch->shifts[0], pucch->shifts[1]};

    SET(report, tti, tti);
    SET(report, rnti, due->plan->rnti);
    if (attachment)
        SET(report, attachment, attachment);
    SET(report, serving_cell, stream->serving_cell);
    SET(report, process, stream->process);
    if (stream->set != 1)
        SET(report, subframe_set, stream->set);
    SET(report, pucch_resource, pucch->resource);
    report->prbs = arena_copy(list->arena, place, sizeof place);
    report->cyclic_shifts = report->prbs + 2;
    report->n_prbs = report->n_cyclic_shifts = 2;
    if (due->dropped)
        SET(report, reason, due->dropped);
    if (!due->dropped && csi_due_format1(due))
        SET(report, channel, csi_due_format1(due));
    if (!due->dropped && csi_plan_needs_short_cycle(due->plan, csi_t(tti)))
        SET(report, short_cycle_only, true);
    if (list->pending)
        SET(report, pending, true);
    return report;
}

/* Adds a UE's reports of one subframe. Returns the first, which has the highest priority, or NULL.
 */
static Csi__V1__DueReport *add_all(struct due_list *list, const struct csi_due *due, int count,
                                   uint64_t attachment, uint64_t tti)
{
    for (int i = 0; i < count; i++) {
        Csi__V1__DueReport *report = add(list, &due[i], attachment, tti);
        if (due[i].dropped >= CSI_DROP_PRIORITY && due[i].dropped <= CSI_DROP_OTHER_CELL) {
            SET(report, winning_cell, due[0].stream->serving_cell);
            SET(report, winning_process, due[0].stream->process);
        }
    }
    return count ? list->reports[list->n_reports - (size_t)count] : NULL;
}

void due_list_add(struct due_list *list, const struct csi_plan *plan, uint64_t attachment,
                  uint64_t tti, bool dropped)
{
    struct csi_due due[CSI_MAX_DUE];

    add_all(list, due, dropped ? csi_plan_due(plan, tti, due) : csi_plan_sends(plan, tti, due),
            attachment, tti);
}

bool due_list_resolve(struct due_list *list, const struct csi_plan *plan, uint64_t attachment,
                      uint64_t tti, const Csi__V1__Uplink *message, struct csi_error *why)
{
    struct csi_uplink uplink = {
        .harq_ack_bits = (int)message->harq_ack_bits,
        .secondary_ack = message->secondary_ack,
        .format3_resource = message->format3_resource,
        .positive_sr = message->positive_sr,
        .pusch = (enum csi_pusch)message->pusch,
        .aperiodic = message->aperiodic,
        .drx_inactive = message->drx_inactive,
    };
    struct csi_due due[CSI_MAX_DUE];

    if (!csi_check_range(why, "harq_ack_bits", uplink.harq_ack_bits, 0, MAX_HARQ_ACK_BITS))
        return false;

    Csi__V1__DueReport *winner = add_all(list, due, csi_plan_due(plan, tti, due), attachment, tti);
    if (winner) {
        struct csi_fate fate =
            csi_uplink_resolve_with(due, csi_t(tti), &uplink, message->drx_short_cycle);
        winner->reason = (Csi__V1__Reason)fate.dropped;
        winner->has_reason = fate.dropped != CSI_DROP_NONE;
        winner->channel = (Csi__V1__Channel)fate.channel;
        winner->has_channel = fate.channel != CSI_CHANNEL_NONE;
    }
    return true;
}

bool due_check_window(uint64_t tti, int count, int longest, struct csi_error *why)
{
    return csi_check_range(why, "count", count, 1, longest) &&
           (tti <= UINT64_MAX - (uint64_t)(count - 1) ||
            csi_refuse(why, "count",
                       "%d subframes from tti %" PRIu64 " run past the last tti. Ask for fewer.",
                       count, tti));
}

static void add_answers(const struct csi_stream *stream, uint64_t answer, enum csi_drop dropped,
                        struct api_call *call)
{
    Csi__V1__GetAperiodicResponse *response = call->response;
    const struct csi_format *format = &stream->format;

    for (int cri = 0; cri < format->n_beams; cri++)
        for (int rank = 1; rank <= CSI_MAX_RANK; rank++) {
            if (!csi_beam_allows(&format->beams[cri], rank))
                continue;
            struct csi_aperiodic_size size = csi_aperiodic_size(format, cri, rank);
            Csi__V1__AperiodicReport *report =
                ADD(call->arena, response, reports, aperiodic_report);
            SET(report, tti, answer);
            SET(report, serving_cell, stream->serving_cell);
            SET(report, process, stream->process);
            report->mode = (char *)csi_aperiodic_mode_name(format->aperiodic_mode);
            SET_OR_CLEAR(report, cri, format->n_beams > 1 ? cri : CSI_UNSET);
            SET(report, rank, rank);
            SET(report, rank_size, size.rank_bits);
            SET(report, cqi_size, size.cqi_bits);
            if (dropped)
                SET(report, reason, dropped);
        }
}

static bool has_aperiodic(const struct csi_stream *stream)
{
    return stream->set == 1 && stream->format.aperiodic_mode != CSI_APERIODIC_NONE;
}

bool due_aperiodic_check(const struct csi_plan *plan, struct csi_error *why)
{
    array_for_each (const struct csi_stream, stream, plan->streams, plan->n_streams)
        if (has_aperiodic(stream))
            return true;
    return csi_fail(why, CSI_CONFLICT, "",
                    "the UE has no process with aperiodic reports. They need an aperiodic_mode, "
                    "and a cell of 8 PRBs or more (TS 36.213 7.2.1).");
}

static enum csi_drop aperiodic_drop(const struct csi_plan *plan, const struct csi_stream *stream,
                                    uint64_t answer)
{
    if (stream->deactivated)
        return CSI_DROP_DEACTIVATED;
    return csi_window_holds(plan->absence.gap, csi_t(answer)) ? CSI_DROP_MEASUREMENT_GAP
                                                              : CSI_DROP_NONE;
}

void due_aperiodic_add(const struct csi_plan *plan, const struct csi_stream *stream,
                       uint64_t answer, struct api_call *call)
{
    if (has_aperiodic(stream))
        add_answers(stream, answer, aperiodic_drop(plan, stream, answer), call);
}

bool due_aperiodic_list(const struct csi_plan *plan, uint64_t answer, struct api_call *call)
{
    array_for_each (const struct csi_stream, stream, plan->streams, plan->n_streams)
        due_aperiodic_add(plan, stream, answer, call);
    return due_aperiodic_check(plan, &call->why);
}
