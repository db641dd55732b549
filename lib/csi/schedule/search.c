/* A depth-first search for the indices of a UE: process by process, and in each subframe set CQI,
 * then RI, then CRI. A later cycle can only take occasions from the earlier ones, so a choice that
 * starves a report or finds no resource is given up at once. The defaults are tried first. */
#include "csi/schedule/fit.h"
#include "csi/schedule/steps.h"

/* If so many choices for a cycle have each left nothing for the later cycles, the others are
 * unlikely to do better. */
enum { MAX_DEAD_ENDS = 4 };

/* The periods from 32 on fit less densely into a pool of the usual ones. */
const int csi_preferred_periods[] = {CSI_DEFAULT_PERIOD, 80, 20, 160, 10, 32, 64, 128, 60, 5, 0};

/* The offsets of one period at which the UE can ever send, the best first. */
struct candidates {
    bool listed;
    int count;
    uint8_t offsets[CSI_MAX_CQI_PERIOD];
};

struct search {
    const struct csi_admission *admission;
    const struct csi_ue *request;
    const struct csi_starved *tolerated;
    struct csi_trial *found; /* the request, with the period and factor that are being tried */
    struct csi_trial trial;  /* only the cycles that have been decided */
    struct csi_absence absence;
    struct candidates candidates[CSI_LANES];
    int order[CSI_MAX_PROCESSES], n_ordered; /* of the processes with periodic reports */
    int budget;
};

/* The cycle that is to be decided. */
struct step {
    int position; /* in `order` */
    int set;
    enum csi_cycle_kind kind;
    const struct csi_alloc_request *alloc;
    int offsets[CSI_CYCLE_KINDS]; /* of the earlier kinds */
};

static bool is_ever_open(const struct csi_absence *absence, int period, int offset)
{
    for (int t = offset; t < CSI_SFN_CYCLE; t += period)
        if (!csi_why_barred(absence, t))
            return true;
    return false;
}

/* Those that best fit would consider come first, and among them the least loaded. */
static const struct candidates *candidates_of(struct search *search, int period)
{
    struct candidates *list = &search->candidates[csi_lane_of(period)];

    if (list->listed)
        return list;

    struct csi_offsets suitable = csi_suitable_offsets(&search->absence, period);
    int costs[CSI_MAX_CQI_PERIOD] = {0};
    if (search->admission->pool)
        csi_pool_load(search->admission->pool, period, costs);
    for (int offset = 0; offset < period; offset++) {
        if (!is_ever_open(&search->absence, period, offset))
            continue;
        if (!csi_offsets_has(&suitable, offset))
            costs[offset] += INT_MAX / 2;

        int at = list->count++;
        for (; at && costs[list->offsets[at - 1]] > costs[offset]; at--)
            list->offsets[at] = list->offsets[at - 1];
        list->offsets[at] = (uint8_t)offset;
    }
    list->listed = true;
    return list;
}

/* `period` is that of the CQI whose cycles are being decided. Not inlined, so that its large frame
 * is not on the stack once for each level of the search. */
__attribute__((noinline)) static bool is_viable(struct search *search, int period)
{
    struct csi_starved starved;
    struct csi_trial placed;
    struct csi_error unused;
    int n_streams = 0;

    for (int i = 0; i < search->trial.ue.n_processes; i++)
        n_streams += search->trial.processes[i].periodic.n_sets;

    int cost = n_streams * (n_streams + 7) / 8; /* each stream is held against each other */
    search->budget -= cost;
    if (!csi_find_starved(&search->trial.ue, &starved) ||
        !csi_starved_within(&starved, search->tolerated)) {
        /* A starved report has been sought in all its occasions, and a short period has more. */
        if (period > 0 && period < CSI_DEFAULT_PERIOD)
            search->budget -= cost * (CSI_DEFAULT_PERIOD / period - 1);
        return false;
    }
    if (!search->admission->pool)
        return true;
    csi_trial_copy(&placed, &search->trial.ue);
    return csi_place_reports(search->admission, &placed.ue, &unused) &&
           csi_place_cri(search->admission, &placed.ue, NULL, &unused);
}

static int *index_of(struct csi_indices *indices, enum csi_cycle_kind kind)
{
    if (kind == CSI_CYCLE_CQI)
        return &indices->cqi_pmi_config_index;
    return kind == CSI_CYCLE_RI ? &indices->ri_config_index : &indices->cri_config_index;
}

static bool decide_cycle(struct search *search, struct step step);
static bool decide_set(struct search *search, int position, int set);
static bool decide_process(struct search *search, int position);

static bool decide_rest(struct search *search, struct step step)
{
    if (step.kind == CSI_CYCLE_CRI)
        return decide_set(search, step.position, step.set + 1);
    step.kind++;
    return decide_cycle(search, step);
}

/* Tries one index for the cycle of `step`, and counts it in `dead_ends` if only later cycles fail.
 */
static bool try_index(struct search *search, struct step step, int index, int *dead_ends)
{
    struct csi_periodic *periodic = &search->trial.processes[search->order[step.position]].periodic;
    int *decided = index_of(&periodic->sets[step.set], step.kind);

    if (search->budget <= 0 || *dead_ends == MAX_DEAD_ENDS)
        return false;
    *decided = index;
    if (is_viable(search, step.alloc->cycles[CSI_CYCLE_CQI].period)) {
        if (decide_rest(search, step))
            return true;
        ++*dead_ends;
    }
    *decided = CSI_UNSET;
    return false;
}

static bool try_cqi_offsets(struct search *search, struct step step)
{
    int period = step.alloc->cycles[CSI_CYCLE_CQI].period, dead_ends = 0;
    int tdd_config = search->request->cells[0].cell->tdd_config;
    const struct candidates *candidates = candidates_of(search, period);

    for (int i = 0; i < candidates->count; i++) {
        struct csi_cycle cycle = {period, candidates->offsets[i]};

        step.offsets[CSI_CYCLE_CQI] = cycle.offset;
        if (try_index(search, step, csi_cqi_index(tdd_config, cycle), &dead_ends))
            return true;
    }
    return false;
}

static const struct csi_index_table *table_of(struct step step)
{
    return step.kind == CSI_CYCLE_RI ? &csi_ri_table : &step.alloc->cri_table;
}

/* Tries RI or CRI on the offset of its base, where it takes no further place, and then on the
 * others. */
static bool try_multiple(struct search *search, struct step step, int factor)
{
    int period = step.alloc->cycles[CSI_CYCLE_CQI].period, dead_ends = 0;
    int base = step.offsets[step.alloc->cycles[step.kind].base];
    const struct candidates *candidates = candidates_of(search, period);
    struct csi_error unused;

    for (int i = -1; i < candidates->count; i++) {
        int offset = i < 0 ? base : candidates->offsets[i];
        int back = csi_mod(base - offset, period), index;

        if ((i >= 0 && !back) || back >= table_of(step)->width)
            continue;
        step.offsets[step.kind] = offset;
        csi_index_write(table_of(step), (struct csi_multiple){factor, -back}, &index, &unused);
        if (try_index(search, step, index, &dead_ends))
            return true;
    }
    return false;
}

static bool decide_cycle(struct search *search, struct step step)
{
    const struct csi_periodic *asked =
        &search->request->processes[search->order[step.position]].periodic;
    const struct csi_cycle_request *cycle = &step.alloc->cycles[step.kind];
    int given = *index_of(step.alloc->indices, step.kind), dead_ends = 0;
    int multiple = step.kind == CSI_CYCLE_RI ? asked->ri_multiple : asked->cri_multiple;

    if (given != CSI_UNSET) {
        step.offsets[step.kind] =
            csi_offset_from_base(step.alloc, (int)step.kind, cycle->offset, step.offsets);
        return try_index(search, step, given, &dead_ends);
    }
    if (!cycle->factor)
        return decide_rest(search, step);
    if (step.kind == CSI_CYCLE_CQI)
        return try_cqi_offsets(search, step);
    if (try_multiple(search, step, cycle->factor))
        return true;
    for (int factor = table_of(step)->first_factor;
         multiple == CSI_UNSET && factor <= table_of(step)->last_factor; factor *= 2)
        if (factor != cycle->factor && try_multiple(search, step, factor))
            return true;
    return false;
}

static bool decide_set(struct search *search, int position, int set)
{
    struct csi_process *process = &search->found->processes[search->order[position]];
    struct csi_periodic *decided = &search->trial.processes[search->order[position]].periodic;
    struct csi_alloc_request alloc;
    struct csi_error unused;

    if (set == process->periodic.n_sets)
        return decide_process(search, position + 1);
    decided->n_sets = set + 1;
    if (csi_alloc_request_read(&search->found->ue, process, set, &alloc, &unused) &&
        decide_cycle(search, (struct step){position, set, CSI_CYCLE_CQI, &alloc, {0}}))
        return true;
    decided->n_sets = set;
    return false;
}

/* In the trial, a process has indices only. So it gets no cycle that has not been decided. */
static bool try_variant(struct search *search, int position, int period, int factor)
{
    const struct csi_indices unset = {CSI_UNSET, CSI_UNSET, CSI_UNSET};
    struct csi_periodic *variant = &search->found->processes[search->order[position]].periodic;
    struct csi_periodic *decided = &search->trial.processes[search->order[position]].periodic;

    if (search->budget <= 0)
        return false;
    variant->period = period;
    variant->periodicity_factor = factor;
    *decided = *variant;
    decided->sets[0] = decided->sets[1] = unset;
    decided->period = decided->cri_multiple = CSI_UNSET;
    if (decided->ri_multiple != 0 || decided->cri_scheme != CSI_CRI_SINGLE_REPORT)
        decided->ri_multiple = CSI_UNSET;
    return decide_set(search, position, 0);
}

/* Whether H' times the first PMI of a process. */
static bool uses_periodicity_factor(const struct csi_ue *ue, const struct csi_process *process)
{
    struct csi_format format;
    struct csi_error unused;

    if (!csi_format_compile(csi_ue_serving_cell(ue, process), process, &format, &unused))
        return false;
    return process->periodic.subband_k != CSI_UNSET
               ? format.any_dual
               : csi_codebook_is_class_a(format.beams[0].codebook);
}

static bool decide_process(struct search *search, int position)
{
    if (position == search->n_ordered)
        return true;

    const struct csi_process *process = &search->request->processes[search->order[position]];
    const struct csi_periodic *asked = &process->periodic;
    bool period_is_open =
        asked->period == CSI_UNSET && asked->sets[0].cqi_pmi_config_index == CSI_UNSET;
    bool factor_is_open = asked->periodicity_factor == CSI_UNSET &&
                          asked->sets[0].cqi_pmi_config_index == CSI_UNSET &&
                          uses_periodicity_factor(search->request, process);

    for (int i = 0; i == 0 || (period_is_open && csi_preferred_periods[i]); i++) {
        int period = i ? csi_preferred_periods[i] : asked->period;

        if (try_variant(search, position, period, asked->periodicity_factor) ||
            (factor_is_open && try_variant(search, position, period, 4)))
            return true;
    }
    csi_trial_silence(&search->trial, search->order[position]);
    return false;
}

/* Processes with a given CQI index come first, since the others must go around them. */
static void order_processes(struct search *search, bool given)
{
    for (int i = 0; i < search->request->n_processes; i++) {
        const struct csi_periodic *asked = &search->request->processes[i].periodic;

        if (asked->n_sets && (asked->sets[0].cqi_pmi_config_index != CSI_UNSET) == given)
            search->order[search->n_ordered++] = i;
    }
}

bool csi_search_indices(const struct csi_admission *admission, const struct csi_ue *request,
                        const struct csi_starved *tolerated, int budget, struct csi_trial *found)
{
    struct search search = {admission, request, tolerated, found, .budget = budget};
    struct csi_error unused;

    csi_trial_copy(found, request);
    csi_trial_copy(&search.trial, request);
    for (int i = 0; i < request->n_processes; i++)
        csi_trial_silence(&search.trial, i);
    order_processes(&search, true);
    order_processes(&search, false);
    if (!csi_absence_compile(request, &search.absence, &unused) || !decide_process(&search, 0))
        return false;
    for (int i = 0; i < request->n_processes; i++)
        for (int set = 0; set < found->processes[i].periodic.n_sets; set++)
            found->processes[i].periodic.sets[set] = search.trial.processes[i].periodic.sets[set];
    return true;
}
