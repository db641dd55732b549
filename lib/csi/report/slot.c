#include "csi/report/slot.h"

/* Without a PTI report there would never be a subband report, so PTI counts as 1. So it does above
 * rank 2 with the Rel-12 codebook for 4 ports, which has no i1 there (TS 36.213 7.2.2). */
int csi_stream_pti(const struct csi_stream *stream, struct csi_condition condition)
{
    int codebook = stream->format.beams[condition.cri].codebook;

    if (!stream->timing.parts || !csi_codebook_is_dual(codebook))
        return 0;
    if (!stream->timing.ri.period || (codebook == CSI_CODEBOOK_4TX_DUAL && condition.rank > 2))
        return 1;
    return condition.pti;
}

static enum csi_type rank_type(const struct csi_timing *timing, bool dual)
{
    if (dual && timing->parts)
        return CSI_TYPE_6;
    return dual && timing->submode1 ? CSI_TYPE_5 : CSI_TYPE_3;
}

/* `slot` counts the CQI/PMI slots since the SFN was last 0. */
static enum csi_type cqi_type(const struct csi_stream *stream, struct csi_condition condition,
                              int slot)
{
    const struct csi_timing *timing = &stream->timing;
    int codebook = stream->format.beams[condition.cri].codebook;
    bool wideband = slot % timing->wideband_every == 0;

    if (!csi_codebook_is_dual(codebook))
        return !wideband ? CSI_TYPE_1 : codebook == CSI_CODEBOOK_NONE ? CSI_TYPE_4 : CSI_TYPE_2;
    if (timing->single_report)
        return wideband ? CSI_TYPE_JOINT : CSI_TYPE_1A;
    if (csi_stream_pti(stream, condition))
        return wideband ? CSI_TYPE_2B : CSI_TYPE_1A;
    if (timing->parts || csi_codebook_is_class_a(codebook))
        return slot % timing->first_pmi_every ? CSI_TYPE_2B : CSI_TYPE_2A;
    return timing->submode1 ? CSI_TYPE_2B : CSI_TYPE_2C;
}

static struct csi_parts cqi_slot(const struct csi_stream *stream, struct csi_condition condition,
                                 int t)
{
    const struct csi_timing *timing = &stream->timing;
    int slot = (t - timing->cqi.offset) / timing->cqi.period;
    struct csi_parts parts = {.cqi = (uint8_t)cqi_type(stream, condition, slot)};

    if (parts.cqi == CSI_TYPE_1 || parts.cqi == CSI_TYPE_1A)
        parts.bandwidth_part = (uint8_t)((slot % timing->wideband_every - 1) % timing->parts);
    else if (timing->single_report && stream->format.has_ri)
        parts.rank = CSI_TYPE_3;
    return parts;
}

/* Puts a CRI into the report that would win without it, or before that report, or after it. */
static int add_cri(const struct csi_stream *stream, struct csi_parts slots[3], int count)
{
    const struct csi_timing *timing = &stream->timing;
    bool meets_ri = count && slots[0].rank;
    bool meets_cqi = count && slots[0].cqi;
    int place = meets_ri && timing->ri_beats_cri;

    if (!place && ((meets_ri && timing->cri_joins_ri) || (meets_cqi && timing->cri_joins_cqi))) {
        slots[0].cri = true;
        if (!meets_cqi) /* the layout cannot depend on a beam that only this report names */
            slots[0].rank = (uint8_t)rank_type(timing, stream->format.any_dual);
        return count;
    }
    for (int i = count; i > place; i--)
        slots[i] = slots[i - 1];
    slots[place] = (struct csi_parts){.cri = true};
    return count + 1;
}

int csi_stream_slots(const struct csi_stream *stream, struct csi_condition condition, int t,
                     struct csi_parts slots[3])
{
    const struct csi_timing *timing = &stream->timing;
    bool dual = csi_codebook_is_dual(stream->format.beams[condition.cri].codebook);
    int count = 0;

    if (csi_cycle_hits(timing->ri, t))
        slots[count++] = (struct csi_parts){.rank = (uint8_t)rank_type(timing, dual)};
    if (csi_cycle_hits(timing->cqi, t))
        slots[count++] = cqi_slot(stream, condition, t);
    return csi_cycle_hits(timing->cri, t) ? add_cri(stream, slots, count) : count;
}
