#include "csi/report/due.h"

#include "csi/report/sends.h"
#include "csi/report/slot.h"

const char *csi_drop_name(enum csi_drop drop)
{
    static const char *const names[] = {
        [CSI_DROP_NONE] = "none",
        [CSI_DROP_PRIORITY] = "priority",
        [CSI_DROP_OTHER_SET] = "other-set",
        [CSI_DROP_OTHER_PROCESS] = "other-process",
        [CSI_DROP_OTHER_CELL] = "other-cell",
        [CSI_DROP_NOT_UPLINK] = "not-uplink",
        [CSI_DROP_MEASUREMENT_GAP] = "measurement-gap",
        [CSI_DROP_DRX_MASK] = "drx-mask",
        [CSI_DROP_DEACTIVATED] = "deactivated",
        [CSI_DROP_DRX_INACTIVE] = "drx-inactive",
        [CSI_DROP_APERIODIC] = "aperiodic",
        [CSI_DROP_MSG3] = "msg3",
        [CSI_DROP_TTI_BUNDLE] = "tti-bundle",
        [CSI_DROP_POSITIVE_SR] = "positive-sr",
        [CSI_DROP_HARQ_ACK] = "harq-ack",
    };
    return names[drop];
}

static enum csi_drop why_absent(const struct csi_absence *absence, int t)
{
    if (!(absence->uplink_subframes >> t % CSI_SUBFRAMES & 1))
        return CSI_DROP_NOT_UPLINK;
    if (csi_window_holds(absence->gap, t))
        return CSI_DROP_MEASUREMENT_GAP;
    if (absence->on_duration.period && csi_absence_masked(absence, t))
        return CSI_DROP_DRX_MASK;
    return CSI_DROP_NONE;
}

enum level { LEVEL_CRI, LEVEL_RI, LEVEL_FIRST_PMI, LEVEL_WIDEBAND, LEVEL_SUBBAND };

static enum level level_of(struct csi_parts parts)
{
    if (parts.cri)
        return LEVEL_CRI;
    if (parts.rank)
        return LEVEL_RI;
    if (parts.cqi == CSI_TYPE_2A)
        return LEVEL_FIRST_PMI;
    return parts.cqi == CSI_TYPE_1 || parts.cqi == CSI_TYPE_1A ? LEVEL_SUBBAND : LEVEL_WIDEBAND;
}

/* The lower wins. Within a cell type 2a yields to RI, but between cells the two tie. */
static int order_in_cell(const struct csi_due *due)
{
    return (int)level_of(due->parts) << 8 | due->stream->priority_id << 4 | due->stream->set;
}

static int order_among_cells(const struct csi_due *due)
{
    enum level level = level_of(due->parts);

    return (int)(level == LEVEL_FIRST_PMI ? LEVEL_RI : level) << 8 | due->stream->priority_id << 4 |
           due->stream->cell_index;
}

static struct csi_condition condition_of(const struct csi_stream *stream, uint64_t tti)
{
    struct csi_condition condition = csi_feedback_condition(stream->feedback, &stream->format, tti);

    condition.pti = (uint8_t)csi_stream_pti(stream, condition);
    return condition;
}

/* Lists the reports of every stream, with those marked that lose within their own. */
static int list_all(const struct csi_plan *plan, uint64_t tti, struct csi_due *due)
{
    int count = 0;

    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++) {
        struct csi_condition condition = condition_of(s, tti);
        struct csi_parts slots[3];
        int n_slots = csi_stream_slots(s, condition, csi_t(tti), slots);

        for (int i = 0; i < n_slots; i++)
            due[count++] = (struct csi_due){plan, s, slots[i], condition,
                                            s->deactivated ? CSI_DROP_DEACTIVATED
                                            : i            ? CSI_DROP_PRIORITY
                                                           : CSI_DROP_NONE};
    }
    return count;
}

static struct csi_due *find_winner(struct csi_due *due, int count)
{
    struct csi_due *of_cell[CSI_MAX_SERVING_CELLS] = {0};
    struct csi_due *winner = NULL;

    for (struct csi_due *one = due; one < due + count; one++) {
        struct csi_due **best = &of_cell[one->stream->cell_index];
        if (!one->dropped && (!*best || order_in_cell(one) < order_in_cell(*best)))
            *best = one;
    }
    for (int i = 0; i < CSI_MAX_SERVING_CELLS; i++)
        if (of_cell[i] && (!winner || order_among_cells(of_cell[i]) < order_among_cells(winner)))
            winner = of_cell[i];
    return winner;
}

static enum csi_drop why_lost(const struct csi_stream *loser, const struct csi_stream *winner)
{
    if (loser->cell_index != winner->cell_index)
        return CSI_DROP_OTHER_CELL;
    if (loser->process != winner->process)
        return CSI_DROP_OTHER_PROCESS;
    return loser->set != winner->set ? CSI_DROP_OTHER_SET : CSI_DROP_PRIORITY;
}

int csi_plan_due(const struct csi_plan *plan, uint64_t tti, struct csi_due due[CSI_MAX_DUE])
{
    if (!csi_span_holds(plan->span, tti))
        return 0;

    int count = list_all(plan, tti, due);
    struct csi_due *winner = find_winner(due, count);
    if (!winner)
        return count;

    struct csi_due sent = *winner;
    for (; winner > due; winner--)
        winner[0] = winner[-1];
    due[0] = sent;
    enum csi_drop absent = why_absent(&plan->absence, csi_t(tti));
    bool no_contest = absent && absent != CSI_DROP_DRX_MASK; /* which a PUSCH would lift */
    due[0].dropped = (uint8_t)absent;
    for (int i = 1; i < count; i++)
        if (due[i].dropped != CSI_DROP_DEACTIVATED)
            due[i].dropped = (uint8_t)(no_contest ? absent : why_lost(due[i].stream, sent.stream));
    return count;
}

bool csi_any_plan_sends(const struct csi_plan *plan, uint64_t tti, struct csi_due *due)
{
    struct csi_due all[CSI_MAX_DUE];

    if (!csi_plan_due(plan, tti, all) || all[0].dropped)
        return false;
    *due = all[0];
    return true;
}

bool csi_plan_sends(const struct csi_plan *plan, uint64_t tti, struct csi_due *due)
{
    return csi_plan_sends_at(plan, tti, csi_t(tti), due);
}

/* The subframes from t to the next one that one of the cycles hits, or to the wrap. */
static int wait_for(const struct csi_cycle *cycles, int n_cycles, int t)
{
    int least = CSI_SFN_CYCLE - t;

    for (int i = 0; i < n_cycles; i++) {
        int wait = csi_mod(cycles[i].offset - t, cycles[i].period);
        least = wait < least ? wait : least;
    }
    return least;
}

int csi_stream_count_sent(const struct csi_plan *plan, const struct csi_stream *stream,
                          uint64_t tti, int count)
{
    struct csi_cycle cycles[3];
    int n_cycles = csi_timing_cycles(&stream->timing, cycles), sent = 0;
    struct csi_due due;

    for (uint64_t at = tti - (uint64_t)count;
         (at += (uint64_t)wait_for(cycles, n_cycles, csi_t(at))) < tti; at++)
        sent += csi_plan_sends(plan, at, &due) && due.stream == stream;
    return sent;
}
