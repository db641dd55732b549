#include "csi/report/advice.h"

#include <stdio.h>

#include "csi/report/due.h"

/* One thing that a stream is set up to report. */
struct wanted {
    const char *name;
    const char *field;
    struct csi_cycle cycle;
    unsigned content; /* that a report must have to count */
    unsigned lacking; /* and must not have */
};

static const char *const causes[] = {
    [CSI_DROP_NONE] = "its period and offset name no subframe before the SFN wraps",
    [CSI_DROP_PRIORITY] = "a report of higher priority always takes its subframe",
    [CSI_DROP_OTHER_SET] = "the other subframe set always takes its subframe",
    [CSI_DROP_OTHER_PROCESS] = "another process always takes its subframe",
    [CSI_DROP_OTHER_CELL] = "another serving cell always takes its subframe",
    [CSI_DROP_NOT_UPLINK] = "it falls on subframes that are not uplink",
    [CSI_DROP_MEASUREMENT_GAP] = "it falls in the measurement gap, or in the subframe after it",
    [CSI_DROP_DRX_MASK] = "it falls outside the DRX on-duration",
};

/* Whether it is ever sent. If not, `cause` says why, and names another report if that takes a
 * subframe in which it could have been. */
static bool is_sent(const struct csi_plan *plan, const struct csi_stream *stream,
                    const struct wanted *wanted, enum csi_drop *cause)
{
    struct csi_due due[CSI_MAX_DUE];

    *cause = CSI_DROP_NONE;
    for (int t = csi_cycle_first(wanted->cycle); t < CSI_SFN_CYCLE; t += wanted->cycle.period)
        for (int i = 0, count = csi_plan_due(plan, (uint64_t)t, due); i < count; i++) {
            unsigned content = csi_parts_content(due[i].parts);
            if (due[i].stream != stream || !(content & wanted->content) ||
                content & wanted->lacking)
                continue;
            if (!due[i].dropped)
                return true;
            if (!due[0].dropped || !*cause)
                *cause = due[0].dropped ? due[0].dropped : due[i].dropped;
        }
    return false;
}

static int list_wanted(const struct csi_stream *stream, struct wanted wanted[4])
{
    const struct csi_timing *timing = &stream->timing;
    int codebook = stream->format.beams[0].codebook;
    bool has_pti = timing->parts && timing->ri.period && csi_codebook_is_dual(codebook);
    bool lone_i1 = has_pti || (!timing->parts && csi_codebook_is_class_a(codebook));
    const char *cqi_index = "cqi_pmi_config_index";
    int count = 0;

    wanted[count++] = (struct wanted){"wideband CQI", cqi_index, timing->cqi, CSI_HAS_CQI, 0};
    if (lone_i1)
        wanted[count++] = (struct wanted){"the first PMI", cqi_index, timing->cqi, CSI_HAS_PMI,
                                          CSI_HAS_CQI | CSI_HAS_SUBBAND_CQI};
    else if (timing->parts)
        wanted[count++] =
            (struct wanted){"subband CQI", cqi_index, timing->cqi, CSI_HAS_SUBBAND_CQI, 0};
    if (timing->ri.period)
        wanted[count++] = (struct wanted){"RI", "ri_config_index", timing->ri, CSI_HAS_RI, 0};
    if (timing->cri.period)
        wanted[count++] = (struct wanted){"CRI", "cri_config_index", timing->cri, CSI_HAS_CRI, 0};
    return count;
}

/* Where a stream's fields are found in its UE. */
struct place {
    int process;
    const struct csi_stream *stream;
    struct csi_warnings *warnings;
};

static void warn(const struct place *place, const char *field, const char *what, const char *why)
{
    char path[96];

    snprintf(path, sizeof path, "processes[%d].periodic.%s%s", place->process,
             place->stream->set == 2 ? "second_set." : "", field);
    csi_warn(place->warnings, path, "%s is never reported: %s (TS 36.213 7.2.2).", what, why);
}

static void advise_stream(const struct csi_plan *plan, const struct csi_indices *indices,
                          const struct place *place)
{
    const struct csi_stream *stream = place->stream;
    struct wanted wanted[4];
    enum csi_drop cause;

    for (int i = 0, count = list_wanted(stream, wanted); i < count; i++)
        if (!is_sent(plan, stream, &wanted[i], &cause))
            warn(place, wanted[i].field, wanted[i].name, causes[cause]);
    if (stream->format.n_beams > 1 && !stream->timing.cri.period)
        warn(place, "cri_config_index", "CRI",
             "it has no index, so the first resource stays in use");
    if (stream->timing.submode1 && stream->format.any_dual && !stream->timing.ri.period)
        warn(place, "ri_config_index", "the first PMI",
             "submode 1 sends it with RI, which has no index");
    if (stream->format.ri_is_off && indices->ri_config_index != CSI_UNSET)
        warn(place, "ri_config_index", "RI",
             "PMI/RI reporting is off, by pmi_ri_report, by the aperiodic mode or for want of "
             "ports");
    else if (stream->timing.single_report && indices->ri_config_index != CSI_UNSET)
        warn(place, "ri_config_index", "RI alone",
             "single-report sends it with every wideband CQI");
}

void csi_plan_advise(const struct csi_ue *ue, const struct csi_plan *plan,
                     struct csi_warnings *warnings)
{
    struct place place = {.process = -1, .warnings = warnings};

    for (int i = 0; i < plan->n_streams; i++) {
        place.stream = &plan->streams[i];
        place.process += place.stream->set == 1;
        if (place.stream->timing.cqi.period && !place.stream->deactivated)
            advise_stream(plan, &ue->processes[place.process].periodic.sets[place.stream->set - 1],
                          &place);
    }
}
