/* The CSI processes of a serving cell, for rrc_add_to_site(). */
#include "csi/report/subband.h"
#include "csictl/rrc/importer.h"
#include "format/field.h"

/* `extras` are the fields cri-ReportConfig and periodicityFactorWB. */
static void add_periodic(const struct rrc_importer *importer, Csi__V1__Process *process,
                         const struct rrc_node *config, const struct rrc_node *const extras[2])
{
    const struct rrc_node *own = importer->rrc->fields[RRC_PERIODIC];
    int factor = rrc_text_number(config, "periodicityFactor");

    if (!config || !own)
        return;

    Csi__V1__Periodic *periodic = process->periodic = NEW(importer->arena, periodic);
    SET_OR_CLEAR(periodic, cqi_pmi_config_index, rrc_number(config, "cqi-pmi-ConfigIndex"));
    SET_OR_CLEAR(periodic, ri_config_index, rrc_number(config, "ri-ConfigIndex"));
    SET_OR_CLEAR(periodic, cri_config_index, rrc_number(extras[0], "cri-ConfigIndex"));
    SET_OR_CLEAR(periodic, pucch_resource, rrc_number(own, "cqi-PUCCH-ResourceIndex"));
    SET_OR_CLEAR(periodic, subband_k, rrc_number(config, "k"));
    SET_OR_CLEAR(periodic, submode, rrc_text_number(config, "csi-ReportMode"));
    SET_OR_CLEAR(periodic, periodicity_factor,
                 factor != CSI_UNSET ? factor : rrc_own_text_number(extras[1]));
    if (!rrc_find(config, "cqi-pmi-ConfigIndex2"))
        return;
    periodic->second_set = NEW(importer->arena, indices);
    SET_OR_CLEAR(periodic->second_set, cqi_pmi_config_index,
                 rrc_number(config, "cqi-pmi-ConfigIndex2"));
    SET_OR_CLEAR(periodic->second_set, ri_config_index, rrc_number(config, "ri-ConfigIndex2"));
    SET_OR_CLEAR(periodic->second_set, cri_config_index, rrc_number(extras[0], "cri-ConfigIndex2"));
}

/* Release 14 has more values for N1 and N2, which override those of Release 13. */
static int array_size(const struct rrc_node *const emimo[2], const char *name)
{
    return rrc_text_number(rrc_find(emimo[1], name) ? emimo[1] : emimo[0], name);
}

static void add_class_a(const struct rrc_importer *importer, Csi__V1__Process *process,
                        const struct rrc_node *const emimo[2])
{
    Csi__V1__ClassA *array = process->class_a = NEW(importer->arena, class_a);

    SET_OR_CLEAR(array, n1, array_size(emimo, "codebookConfigN1"));
    SET_OR_CLEAR(array, n2, array_size(emimo, "codebookConfigN2"));
    SET_OR_CLEAR(array, o1, rrc_text_number(emimo[0], "codebookOverSamplingRateConfig-O1"));
    SET_OR_CLEAR(array, o2, rrc_text_number(emimo[0], "codebookOverSamplingRateConfig-O2"));
    SET_OR_CLEAR(array, config, rrc_number(emimo[0], "codebookConfig"));
}

static void add_class_b(const struct rrc_importer *importer, Csi__V1__Process *process,
                        const struct rrc_node *emimo)
{
    static const struct rrc_node *const none[2];
    int cri = 0;

    SET(process, emimo, CSI__V1__EMIMO__EMIMO_CLASS_B);
    rrc_for_each (id, rrc_find(emimo, "csi-RS-ConfigNZPIdListExt"))
        if (id->number != RRC_MODE9_RESOURCE)
            rrc_import_resource(importer, process, id->number, none);
    /* This list begins with the second resource. */
    rrc_for_each (alternative, rrc_find(emimo, "ace-For4Tx-PerResourceConfigList")) {
        cri++;
        if (alternative->number == 1)
            PUSH(importer->arena, process, alternative_4tx) = (uint32_t)cri;
    }
    if (rrc_find(emimo, "alternativeCodebookEnabledBeamformed"))
        SET(process, beamformed_codebook, true);
}

/* Adds the CSI-RS that a process measures, and its codebook. `pair` is p-C-AndCBSRList-r11. */
static void add_measurement(const struct rrc_importer *importer, Csi__V1__Process *process,
                            int resource, const struct rrc_node *const emimo[2],
                            const struct rrc_node *pair)
{
    rrc_import_resource(importer, process, resource, emimo);
    if (process->n_csi_rs && rrc_text_is(rrc_first_child(emimo[0]), "nonPrecoded-r13"))
        add_class_a(importer, process, emimo);
    else if (process->n_csi_rs && rrc_text_is(rrc_first_child(emimo[0]), "beamformed-r13"))
        add_class_b(importer, process, emimo[0]);
    rrc_import_restrictions(importer, process, emimo[0], pair);
}

static bool applies_to_set(const struct rrc_node *alternative_table, const char *set)
{
    return rrc_text_is(alternative_table, "allSubframes") || rrc_text_is(alternative_table, set);
}

static Csi__V1__CqiTable cqi_table_of(const struct rrc_importer *importer, const char *set)
{
    if (applies_to_set(importer->rrc->fields[RRC_CQI_1024QAM], set))
        return CSI__V1__CQI_TABLE__CQI_TABLE_1024QAM;
    if (applies_to_set(importer->rrc->fields[RRC_CQI_TABLE], set))
        return CSI__V1__CQI_TABLE__CQI_TABLE_256QAM;
    return CSI__V1__CQI_TABLE__CQI_TABLE_64QAM;
}

static Csi__V1__Process *add_process(const struct rrc_importer *importer,
                                     const struct rrc_node *aperiodic, bool has_pmi,
                                     bool alternative_4tx)
{
    Csi__V1__Process *process = ADD(importer->arena, importer->ue, processes, process);
    int mode = rrc_is(aperiodic, "cqi-ReportModeAperiodic")
                   ? rrc_own_text_number(aperiodic)
                   : rrc_text_number(aperiodic, "cqi-ReportModeAperiodic");
    struct csi_error unused;

    if (importer->cell->id != importer->ue->cell)
        SET(process, serving_cell, importer->cell->id);
    /* TS 36.331 CQI-ReportConfig: in a cell of 6 PRBs, the UE ignores the mode. */
    if (importer->cell->has_bandwidth_prb && importer->cell->bandwidth_prb < CSI_MIN_SUBBAND_PRB)
        mode = CSI_UNSET;
    /* RRC's rm31 is "3-1" here. */
    field_parse(process, field_find(TYPE(process), "aperiodic_mode"),
                mode == CSI_UNSET ? "none"
                                  : arena_format(importer->arena, "%d-%d", mode / 10, mode % 10),
                importer->arena, &unused);
    if (importer->mode >= 8)
        SET(process, pmi_ri_report, has_pmi);
    if (alternative_4tx && has_pmi)
        PUSH(importer->arena, process, alternative_4tx) = 0;
    process->cqi_table = cqi_table_of(importer, "csi-SubframeSet1");
    process->second_cqi_table = cqi_table_of(importer, "csi-SubframeSet2");
    process->has_cqi_table = process->cqi_table != CSI__V1__CQI_TABLE__CQI_TABLE_64QAM;
    process->has_second_cqi_table = process->second_cqi_table != process->cqi_table;
    return process;
}

static void extend_process(const struct rrc_importer *importer, Csi__V1__Process *process)
{
    const Csi__V1__Ue *extension = importer->extension->ue;
    Csi__V1__Periodic *periodic = process->periodic;

    for (size_t i = 0; i < extension->n_processes; i++) {
        const Csi__V1__Process *more = extension->processes[i];

        if ((int)more->serving_cell != importer->index ||
            (process->has_id && more->id != process->id))
            continue;
        rrc_extension_fill(process, more, importer->arena);
        if (process->kronecker) /* its bitmaps are stand-ins, which only tell the ranks */
            process->n_restrictions = 0;
        if (!periodic || !more->periodic)
            continue;
        rrc_extension_fill(periodic, more->periodic, importer->arena);
        if (periodic->second_set)
            rrc_extension_fill(periodic->second_set, more->periodic->second_set, importer->arena);
    }
}

/* Below transmission mode 10, a serving cell has one process, which RRC does not name. */
static void add_single_process(const struct rrc_importer *importer)
{
    const struct rrc_node *const *fields = importer->rrc->fields, *const none[2] = {0};

    if (!fields[RRC_PERIODIC] && !fields[RRC_APERIODIC])
        return;

    Csi__V1__Process *process = add_process(importer, fields[RRC_APERIODIC], fields[RRC_PMI_RI],
                                            rrc_text_is(fields[RRC_ALTERNATIVE_4TX], "True"));
    const struct rrc_node *emimo[] = {fields[RRC_EMIMO], fields[RRC_EMIMO_14]};
    const struct rrc_node *extras[] = {fields[RRC_CRI], fields[RRC_WIDEBAND_FACTOR]};
    if (importer->mode == 9)
        add_measurement(importer, process, RRC_MODE9_RESOURCE, emimo, NULL);
    else
        add_measurement(importer, process, CSI_UNSET, none, NULL);
    add_periodic(importer, process, fields[RRC_PERIODIC], extras);
    rrc_import_cell_triggers(importer, process);
    extend_process(importer, process);
}

static void add_mode10_process(const struct rrc_importer *importer, const struct rrc_node *config)
{
    const struct rrc_node *emimo[] = {rrc_child(config, "eMIMO-Type-r13"),
                                      rrc_child(config, "eMIMO-Type-v1480")};
    int periodic_id = rrc_number(config, "cqi-ReportPeriodicProcId");
    const struct rrc_node *extension = rrc_item_of(importer, RRC_PERIODIC_EXTS, periodic_id);
    const struct rrc_node *extras[] = {rrc_child(extension, "cri-ReportConfig"),
                                       rrc_child(extension, "periodicityFactorWB")};
    const struct rrc_node *ims = rrc_find(emimo[0], "csi-IM-ConfigIdList");
    Csi__V1__Process *process =
        add_process(importer, rrc_child(config, "cqi-ReportAperiodicProc-r11"),
                    rrc_find(config, "pmi-RI-Report"),
                    rrc_find(config, "alternativeCodebookEnabledFor4TXProc"));

    SET_OR_CLEAR(process, id, rrc_number(config, "csi-ProcessId"));
    SET_OR_CLEAR(process, ri_reference, rrc_number(config, "ri-Ref-CSI-ProcessId"));
    add_measurement(importer, process, rrc_number(config, "csi-RS-ConfigNZPId"), emimo,
                    rrc_child(config, "p-C-AndCBSRList"));
    rrc_for_each (id, ims ? ims : rrc_child(rrc_child(config, "csi-IM-ConfigIdList"), "setup"))
        rrc_import_csi_im(importer, process, id->number);
    if (!process->n_csi_im)
        rrc_import_csi_im(importer, process, rrc_number(config, "csi-IM-ConfigId"));
    if (periodic_id > 0) {
        add_periodic(importer, process, extension, extras);
    } else if (periodic_id == 0) { /* id 0 is the serving cell's own periodic configuration */
        const struct rrc_node *const *fields = importer->rrc->fields;
        const struct rrc_node *own_extras[] = {fields[RRC_CRI], fields[RRC_WIDEBAND_FACTOR]};

        add_periodic(importer, process, fields[RRC_PERIODIC], own_extras);
    }
    rrc_import_process_triggers(importer, process, config);
    extend_process(importer, process);
}

void rrc_import_processes(const struct rrc_importer *importer)
{
    if (importer->mode < 10)
        add_single_process(importer);
    for (int id = 1; id < RRC_IDS && importer->mode == 10; id++)
        if (rrc_item_of(importer, RRC_PROCESSES, id))
            add_mode10_process(importer, rrc_item_of(importer, RRC_PROCESSES, id));
}
