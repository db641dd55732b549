/* The radio path's questions about reports. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "csi/report/kronecker.h"
#include "csid/replica/state.h"
#include "site/answers/due.h"
#include "site/latest_values.h"

bool replica_refuse_cell(const struct csid_replica *replica, uint32_t id, struct csi_error *why)
{
    if (!replica_cell(replica, id))
        return csi_fail(why, CSI_NOT_FOUND, "cell", "%u is not among the replica's cells.", id);
    if (!atomic_load(&replica->confirmed_time))
        return csi_fail(why, CSI_NOT_FOUND, "cell", "the daemon has not sent cell %u yet.", id);
    return csi_fail(why, CSI_NOT_FOUND, "cell", "there is no cell %u.", id);
}

bool replica_refuse_ue(const struct csid_replica *replica, struct csid_ue ue, uint64_t tti,
                       struct csi_error *why)
{
    if (!replica_config(replica, ue.cell, tti))
        return replica_refuse_cell(replica, ue.cell, why);
    return csi_fail(why, CSI_NOT_FOUND, "rnti", "cell %u has no UE %#x in tti %" PRIu64 ".",
                    ue.cell, ue.rnti, tti);
}

uint64_t csid_replica_tti(struct csid_replica *replica, int t)
{
    uint64_t latest = atomic_load(&replica->clock);
    int in_cycle = csi_mod(t, CSI_SFN_CYCLE);
    uint64_t tti = csi_unwrap(latest, in_cycle / CSI_SUBFRAMES, in_cycle % CSI_SUBFRAMES);

    while (tti > latest && !atomic_compare_exchange_weak(&replica->clock, &latest, tti))
        continue;
    return tti;
}

uint64_t csid_replica_now(const struct csid_replica *replica)
{
    return atomic_load(&replica->clock) + 1;
}

/* The kernel's coarse clocks are read without a system call, whatever the machine's clock source.
 */
int64_t csid_replica_age(const struct csid_replica *replica)
{
    int64_t confirmed = atomic_load(&replica->confirmed_time);

    return confirmed ? clock_read(CLOCK_MONOTONIC_COARSE) - confirmed : -1;
}

int csid_replica_due(struct csid_replica *replica, uint32_t cell, uint64_t tti,
                     struct csid_due *due, int capacity)
{
    const struct replica_cell *found = replica_cell(replica, cell);

    if (!found || !atomic_load(&found->config))
        return -1;

    atomic_uint *reading = epoch_enter(&replica->epoch);
    int count = wheel_list_due(&found->wheel, tti, due, capacity);
    epoch_leave(reading);
    return count;
}

static bool resolve(const struct ue_version *version, uint64_t tti, const struct csi_uplink *uplink,
                    bool in_short_cycle, struct csid_due *out)
{
    struct plan_copy copy;
    struct csi_due due[CSI_MAX_DUE];

    if (!version || !csi_plan_due(version_copy_plan(version, &copy), tti, due))
        return false;

    struct csi_fate fate = csi_uplink_resolve_with(due, csi_t(tti), uplink, in_short_cycle);
    version_describe_due(due, csi_t(tti), version->pending, out);
    out->channel = (uint8_t)fate.channel;
    out->dropped = (uint8_t)fate.dropped;
    return true;
}

int csid_replica_resolve(struct csid_replica *replica, struct csid_ue ue, uint64_t tti,
                         const struct csid_uplink *uplink, struct csid_due due[2])
{
    bool in_short_cycle = uplink && uplink->drx_short_cycle;
    struct csi_uplink other = {0};

    if (uplink)
        other = (struct csi_uplink){
            uplink->harq_ack_bits, uplink->secondary_ack, uplink->format3_resource,
            uplink->positive_sr,   uplink->pusch,         uplink->aperiodic,
            uplink->drx_inactive};

    atomic_uint *reading = epoch_enter(&replica->epoch);
    const struct ue_version *latest = replica_find_ue(replica, ue);
    const struct ue_version *version = version_at(latest, tti, false);
    int count = resolve(version, tti, &other, in_short_cycle, due);
    count += resolve(version_at(latest, tti, true), tti, &other, in_short_cycle, due + count);
    epoch_leave(reading);
    return version ? count : -1;
}

int csid_replica_latest(struct csid_replica *replica, struct csid_ue ue, struct csid_latest *latest,
                        int capacity)
{
    atomic_uint *reading = epoch_enter(&replica->epoch);
    const struct ue_version *version = replica_find_ue(replica, ue);
    int count = version ? version->plan.n_streams : -1;

    for (int i = 0; i < count && i < capacity; i++) {
        const struct csi_stream *stream = &version->plan.streams[i];
        struct csi_feedback feedback = feedback_read(version->feedback[i]);
        struct csi_values values = site_latest_values(&stream->format, &feedback);
        int pmi = values.pmi, pmi_2 = csi_pmi_split(&stream->format, &pmi);

        latest[i] = (struct csid_latest){
            (uint32_t)stream->serving_cell,
            stream->process,
            stream->set,
            (int64_t)csi_feedback_mark(&feedback) - 1,
            {values.cri, values.rank, values.pti, values.cqi, values.cqi1, values.spatial_diff, pmi,
             values.i1, values.i1_2, values.subband, pmi_2},
        };
    }
    epoch_leave(reading);
    return count;
}
