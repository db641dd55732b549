/* csictl ue. */
#include "csictl/arguments.h"
#include "csictl/changes.h"
#include "csictl/command_table.h"
#include "csictl/diagnosis/explanation.h"
#include "csictl/diagnosis/facts.h"
#include "csictl/diagnosis/print.h"
#include "site/merge.h"

#define PROCESS_COLUMNS                                                                        \
    "cell rnti +attachment owner +transmission_mode ?serving_cell=cell process +subframe_set " \
    "mode pucch_resource cqi_period cqi_offset ?ri_period +ri_offset ?cri_period +cri_offset " \
    "?cri rank ?pmi cqi ?cqi1 ?from_tti ?last_tti ?pending ?cri_pucch_resource ?pmi_2"
#define UE_COLUMNS PROCESS_COLUMNS " +silent +heard_time"

static void add_processes(struct table_writer *table, const Csi__V1__UeState *state)
{
    if (!state->n_processes)
        table_writer_add(table, TABLE_ROW(&(Csi__V1__ProcessState)CSI__V1__PROCESS_STATE__INIT,
                                          state, state->ue));
    for (size_t i = 0; i < state->n_processes; i++)
        table_writer_add(table, TABLE_ROW(state->processes[i], state, state->ue));
}

/* A pending change has rows of its own, after those of the UE's present configuration. */
static void add_rows(struct table_writer *table, const void *item)
{
    const Csi__V1__UeState *state = item;

    add_processes(table, state);
    if (!state->pending_ue)
        return;

    Csi__V1__UeState change = *state;
    change.ue = state->pending_ue;
    change.processes = state->pending_processes;
    change.n_processes = state->n_pending_processes;
    change.from_tti = state->pending_from_tti;
    change.has_from_tti = state->has_pending_from_tti;
    change.has_last_tti = false;
    SET(&change, pending, true);
    add_processes(table, &change);
}

static bool list(struct run *run)
{
    const Csi__V1__ListUesRequest *request = run->request;

    if (request->silent && run->columns == run->command->columns)
        run->columns = PROCESS_COLUMNS " +silent heard_time";
    return run_print_pages(run, add_rows);
}

static bool show_state(struct run *run, const Csi__V1__UeState *state)
{
    if (state && run->format == TABLE_CSV) {
        struct table_writer *table = run_open_table(run);
        add_rows(table, state);
        table_writer_close(table);
    } else if (state) {
        run_print_message(run, TABLE_ROW(state));
    }
    return state;
}

static bool show(struct run *run)
{
    const Csi__V1__UeState *state = run_call(run, run->request);

    if (!state)
        return false;
    run_warn(run, state->warnings, state->n_warnings);

    Csi__V1__UeState data = *state;
    data.n_warnings = 0;
    return show_state(run, &data);
}

static bool explain(struct run *run)
{
    Csictl__UeFacts *facts = ue_facts_gather(run, run->request);

    if (!facts)
        return false;

    const Csictl__UeExplanation *explanation =
        ue_explain(run->request, facts, run->now, &run->arena);
    if (run->format == TABLE_ALIGNED)
        print_ue_explanation(explanation);
    else
        run_print_message(run, TABLE_ROW(explanation));
    return true;
}

static bool put(struct run *run, const Csi__V1__PutUeRequest *request)
{
    const Csi__V1__PutUeResponse *response = run_call(run, request);

    if (!response)
        return false;
    run_warn(run, response->outcome->warnings, response->outcome->n_warnings);
    if (response->outcome->n_changes) /* a dry run */
        changes_show_outcome(run, response->outcome);
    return show_state(run, response->state);
}

static bool add(struct run *run)
{
    Csi__V1__PutUeRequest *request = run->request;

    if (!request->ue->n_processes)
        ADD(&run->arena, request->ue, processes, process);
    if (!request->ue->processes[0]->periodic)
        request->ue->processes[0]->periodic = NEW(&run->arena, periodic);
    if (!request->new_attachment)
        SET(request, if_revision, 0); /* refuses a UE that exists */
    return put(run, request);
}

/* A stored UE can have both a period with multiples, and the indices that admission chose for them.
 * This clears whichever of the two would contradict the flags. A UE with a period loses its
 * indices, and so is admitted again; it gets the same PUCCH resource and offset if they still
 * suit. */
static void clear_outdated_fields(const struct run *run, Csi__V1__Periodic *periodic,
                                  const Csi__V1__ProcessState *state)
{
    if (arguments_given(run, "cqi-pmi-config-index")) {
        periodic->has_period = false;
    } else if (periodic->has_period || arguments_given(run, "period")) {
        if (!periodic->has_period)
            site_derive_multiples(periodic, state);
        site_forget_chosen_indices(periodic);
    }
    if (arguments_given(run, "cri-on-format1"))
        periodic->has_cri_pucch_resource = false;
    if (arguments_given(run, "ri-multiple"))
        periodic->has_ri_config_index = false;
    if (arguments_given(run, "cri-multiple"))
        periodic->has_cri_config_index = false;
    if (arguments_given(run, "ri-config-index"))
        periodic->has_ri_multiple = false;
    if (arguments_given(run, "cri-config-index"))
        periodic->has_cri_multiple = false;
}

/* Likewise for the SR and the gap: what admission chose is chosen again, unless a flag gives it. */
static void clear_chosen_sr_and_gap(const struct run *run, Csi__V1__Ue *ue)
{
    Csi__V1__MeasurementGap *gap = ue->measurement_gap;

    if (arguments_given(run, "sr-period") ||
        (ue->has_sr_period && !arguments_given(run, "sr-config-index"))) {
        ue->has_sr_config_index = false;
        ue->has_sr_resource = false;
    } else {
        ue->has_sr_period = false;
    }
    if (gap && arguments_given(run, "measurement-gap-offset"))
        gap->has_choose_offset = gap->choose_offset = false;
    else if (gap && (gap->choose_offset || arguments_given(run, "measurement-gap-choose-offset")))
        gap->has_offset = false;
}

/* Reads the UE, applies the flags to it, and writes it back unless it has changed meanwhile. */
static bool set(struct run *run)
{
    Csi__V1__PutUeRequest *request = run->request;
    Csi__V1__GetUeRequest *get = NEW(&run->arena, get_ue_request);

    SET(get, cell, request->ue->cell);
    SET(get, rnti, request->ue->rnti);

    const Csi__V1__UeState *state = run_call(run, get);
    if (!state)
        return false;
    request->ue = state->ue;
    SET(request, if_revision, state->revision);
    if (state->ue->n_processes && state->ue->processes[0]->periodic)
        clear_outdated_fields(run, state->ue->processes[0]->periodic, state->processes[0]);
    clear_chosen_sr_and_gap(run, state->ue);
    return arguments_apply(run, request) && put(run, request);
}

static bool is_dry_run(const Csi__V1__WriteOptions *options)
{
    return options && options->dry_run;
}

/* Sends the run's request, and shows what a dry run would change. Returns NULL on failure. */
static const Csi__V1__Outcome *send_write(struct run *run)
{
    const Csi__V1__Outcome *outcome = run_call(run, run->request);

    if (outcome)
        changes_show_outcome(run, outcome);
    return outcome;
}

static bool delete_ue(struct run *run)
{
    const Csi__V1__DeleteUeRequest *request = run->request;

    if (!send_write(run))
        return false;
    run_note("%s UE %#x of cell %u.", is_dry_run(request->options) ? "Would release" : "Released",
             request->rnti, request->cell);
    return true;
}

static bool commit(struct run *run)
{
    const Csi__V1__CommitUeRequest *request = run->request;

    if (!send_write(run))
        return false;
    run_note("%s the change of UE %#x of cell %u.",
             is_dry_run(request->options) ? "Would commit" : "Committed", request->rnti,
             request->cell);
    return true;
}

static bool abort_change(struct run *run)
{
    const Csi__V1__AbortUeRequest *request = run->request;

    if (!send_write(run))
        return false;
    run_note("%s the change of UE %#x of cell %u.",
             is_dry_run(request->options) ? "Would abort" : "Aborted", request->rnti,
             request->cell);
    return true;
}

static bool set_active(struct run *run, bool active)
{
    Csi__V1__ActivateCellRequest *request = run->request;

    SET(request, active, active);

    const Csi__V1__Outcome *outcome = send_write(run);
    if (!outcome)
        return false;

    const char *tense = is_dry_run(request->options) ? "would be" : "is now";
    run_note("Cell %u %s %s for UE %#x of cell %u.", request->secondary_cell,
             outcome->ues->unchanged ? "was already" : tense, active ? "active" : "deactivated",
             request->rnti, request->cell);
    return true;
}

static bool activate(struct run *run)
{
    return set_active(run, true);
}

static bool deactivate(struct run *run)
{
    return set_active(run, false);
}

#define WINDOW_END_HELP                                                                            \
    FLAG_HELP({"from-tti", "the first subframe after the window, as a tti; by default --now-tti, " \
                           "or else the window is undone from its start"})

const struct command ue_commands[] = {
    {"ue list", "List each UE's CSI processes, with their timing and latest values.",
     "csictl ue list --cell 1", list, TYPE(list_ues_request), .omitted = "cursor",
     .operands = "cell", .columns = UE_COLUMNS},
    {"ue show", "Show a UE's configuration, timing and latest values.", "csictl ue show 1 0x46",
     show, TYPE(get_ue_request), .required = "cell rnti", .operands = "cell rnti",
     .columns = UE_COLUMNS},
    {"ue explain",
     "Say what a UE should send, when it was last heard, and why it is silent.\n"
     "It also explains an RNTI that is not configured, if the log has reports of it.",
     "csictl ue explain 1 0x46", explain, TYPE(get_ue_request), .omitted = "tti",
     .required = "cell rnti", .operands = "cell rnti",
     .columns = "cell rnti verdict heard_time cause next_command"},
    {"ue add",
     "Add a UE with one CSI process, and choose the indices that are left out.\n"
     "For more processes, or for secondary cells, use a site file and `csictl apply`.",
     "csictl ue add 1 0x50 --tm 9 --csi-rs 2,3 --period 20", add, TYPE(put_ue_request),
     .omitted = "if_revision attachment pending serving_cell ri_reference", .required = "cell rnti",
     .operands = "cell rnti", .columns = UE_COLUMNS},
    {"ue set",
     "Change some fields of a UE, or of its first CSI process.\n"
     "The other fields keep their values. --no-NAME resets a field, as --no-ri-index and --no-drx "
     "do.\n"
     "With --pending, both configurations hold until `csictl ue commit` or `csictl ue abort`.",
     "csictl ue set 1 0x50 --period 80", set, TYPE(put_ue_request), .required = "cell rnti",
     .operands = "cell rnti", .columns = UE_COLUMNS},
    {"ue commit", "End a UE's pending change in favour of the new configuration.",
     "csictl ue commit 1 0x50 --from-tti 1040", commit, TYPE(commit_ue_request),
     .required = "cell rnti", .operands = "cell rnti", .flag_help = WINDOW_END_HELP},
    {"ue abort", "End a UE's pending change in favour of the old configuration.",
     "csictl ue abort 1 0x50", abort_change, TYPE(abort_ue_request), .required = "cell rnti",
     .operands = "cell rnti", .flag_help = WINDOW_END_HELP},
    {"ue activate", "Activate a secondary cell of a UE, so that the UE sends its reports.",
     "csictl ue activate 1 0x50 2 --from-tti 2008", activate, TYPE(activate_cell_request),
     .omitted = "active", .required = "cell rnti secondary-cell",
     .operands = "cell rnti secondary-cell"},
    {"ue deactivate", "Deactivate a secondary cell of a UE, so that the UE drops its reports.",
     "csictl ue deactivate 1 0x50 2", deactivate, TYPE(activate_cell_request), .omitted = "active",
     .required = "cell rnti secondary-cell", .operands = "cell rnti secondary-cell"},
    {"ue delete", "Release a UE.", "csictl ue delete 1 0x50", delete_ue, TYPE(delete_ue_request),
     .required = "cell rnti", .operands = "cell rnti"},
    {0},
};
