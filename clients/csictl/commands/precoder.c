/* csictl signal precoder: the antenna weights that a reported PMI stands for. The table also has
 * the commands of ue/, which make such reports. */
#include <math.h>

#include "csi/report/array.h"
#include "csictl/command_table.h"
#include "csictl/commands/omitted_fields.h"
#include "csictl/signals.pb-c.h"
#include "csictl/ue/commands.h"
#include "signals/codebook.h"

#define WEIGHT_COLUMNS "layer port row column polarisation re im first_degrees second_degrees"

/* The codebooks outside class A, for 2, 4 and 8 ports. */
static const struct family_row {
    enum csi_codebook families[3];
    const char *ports;
} family_rows[] = {
    [CSICTL__CODEBOOK__CODEBOOK_RELEASE_8] = {{CSI_CODEBOOK_2TX, CSI_CODEBOOK_4TX}, "2 or 4"},
    [CSICTL__CODEBOOK__CODEBOOK_RELEASE_10] = {{[2] = CSI_CODEBOOK_8TX}, "8"},
    [CSICTL__CODEBOOK__CODEBOOK_RELEASE_12] = {{[1] = CSI_CODEBOOK_4TX_DUAL}, "4"},
    [CSICTL__CODEBOOK__CODEBOOK_BEAMFORMED] = {{CSI_CODEBOOK_2TX, CSI_CODEBOOK_4TX_BEAMFORMED,
                                                CSI_CODEBOOK_8TX_BEAMFORMED},
                                               "2, 4 or 8"},
};

static bool read_class_a(const Csictl__PrecoderFlags *flags, struct sig_codebook *codebook,
                         struct csi_error *why)
{
    const Csi__V1__ClassA *given = flags->array;
    struct csi_class_a array = {0};

    if (given)
        array = (struct csi_class_a){(int)given->n1, (int)given->n2, (int)given->o1, (int)given->o2,
                                     (int)given->config};
    if (flags->ports < 8)
        return csi_refuse(why, "codebook",
                          "class-a has 8 ports or more (TS 36.213 Table 7.2.4-9). Remove this.");
    if (!csi_class_a_complete((int)flags->ports, &array, why)) {
        if (field_find(TYPE(class_a), why->field))
            csi_within(why, "array"); /* so that the refusal names the flag */
        return false;
    }
    *codebook = sig_codebook_new(
        array.config == 1 ? CSI_CODEBOOK_CLASS_A_1 : CSI_CODEBOOK_CLASS_A_234, &array);
    codebook->form = (enum sig_form)flags->form;
    return true;
}

static bool read_codebook(const Csictl__PrecoderFlags *flags, struct sig_codebook *codebook,
                          struct csi_error *why)
{
    Csictl__Codebook name = flags->codebook;
    int ports = (int)flags->ports;

    if (!csi_check_choice(why, "ports", ports, CSI_CHOICES(2, 4, 8, 12, 16, 20, 24, 28, 32),
                          "TS 36.213 7.2.4"))
        return false;
    if (!flags->has_codebook && ports < 8)
        name = CSICTL__CODEBOOK__CODEBOOK_RELEASE_8;
    if (name == CSICTL__CODEBOOK__CODEBOOK_CLASS_A)
        return read_class_a(flags, codebook, why);

    const struct family_row *row = &family_rows[name];
    enum csi_codebook family = ports <= 8 ? row->families[ports / 4] : CSI_CODEBOOK_NONE;
    if (family == CSI_CODEBOOK_NONE)
        return csi_refuse(why, "ports", "this codebook has %s ports, not %d (TS 36.213 7.2.4).",
                          row->ports, ports);
    if (flags->array || flags->form || flags->port_order)
        return csi_refuse(why, "codebook",
                          "only class-a, with 8 ports or more, has an array. Remove --n1, --n2, "
                          "--o1, --o2, --class-a-config, --form and --port-order.");
    *codebook = sig_codebook_new(family, NULL);
    return true;
}

/* Removes the rounding error of sines and cosines. Adding 0.0 turns -0.0 into 0.0. */
static double round_weight(double value)
{
    return round(value * 1e12) / 1e12 + 0.0;
}

/* `common` has the fields that all rows of the matrix share. */
static void add_weights(struct table_writer *table, const struct csi_class_a *array,
                        enum sig_port_order order, const struct sig_matrix *matrix,
                        const Csictl__Weight *common)
{
    for (int layer = 0; layer < matrix->n_layers; layer++)
        for (int element = 0; element < matrix->n_ports; element++) {
            Csictl__Weight row = *common;

            SET(&row, layer, layer);
            SET(&row, row, element / array->n2 % array->n1);
            SET(&row, column, element % array->n2);
            SET(&row, polarisation, 2 * element / matrix->n_ports);
            SET(&row, port,
                CSI_RS_FIRST_PORT + sig_port_of(array, order, (int)row.row, (int)row.column,
                                                (int)row.polarisation));
            SET(&row, re, round_weight(creal(matrix->weights[layer][element])));
            SET(&row, im, round_weight(cimag(matrix->weights[layer][element])));
            if (matrix->has_beams) {
                struct sig_direction direction = sig_beam_direction(array, matrix->beams[layer]);

                SET(&row, first_degrees, direction.degrees[0]);
                SET(&row, second_degrees, direction.degrees[1]);
            }
            table_writer_add(table, TABLE_ROW(&row));
        }
}

static void list_precoders(struct run *run, const struct sig_codebook *codebook)
{
    const Csictl__PrecoderFlags *flags = run->own_flags;

    run->columns = "i1 i1_2 pmi pmi_2 " WEIGHT_COLUMNS;

    struct table_writer *table = run_open_table(run);
    for (int n = 0; n < sig_codebook_size(codebook, (int)flags->rank); n++) {
        struct sig_index index = sig_codebook_index(codebook, (int)flags->rank, n);
        Csictl__Weight common = CSICTL__WEIGHT__INIT;
        struct sig_matrix matrix;
        struct csi_error why;

        SET(&common, i1, index.i1);
        SET(&common, i1_2, index.i1_2);
        SET(&common, pmi, index.pmi);
        SET(&common, pmi_2, index.pmi_2);
        if (sig_codebook_precoder(codebook, index, &matrix, &why))
            add_weights(table, &codebook->array, (enum sig_port_order)flags->port_order, &matrix,
                        &common);
    }
    table_writer_close(table);
}

static bool precoder(struct run *run)
{
    const Csictl__PrecoderFlags *flags = run->own_flags;
    struct sig_index index = {(int)flags->rank, (int)flags->i1, (int)flags->i1_2, (int)flags->pmi,
                              (int)flags->pmi_2};
    struct sig_codebook codebook = sig_codebook_new(CSI_CODEBOOK_NONE, NULL);
    struct sig_matrix matrix;
    struct csi_error why;

    if (flags->all && (flags->has_i1 || flags->has_i1_2 || flags->has_pmi || flags->has_pmi_2))
        return run_fail(run, EXIT_USAGE, "--all lists every index. Give it or indices, not both.");
    if (!read_codebook(flags, &codebook, &why) ||
        !sig_codebook_precoder(&codebook, index, &matrix, &why))
        return run_refuse(run, &why);
    if (flags->ports == 8 && !flags->has_codebook && !flags->array && !flags->has_form)
        run_note("note: this is the class A codebook. A process of 8 ports without class A reports "
                 "from --codebook release-10.");
    if (flags->all) {
        list_precoders(run, &codebook);
        return true;
    }

    struct table_writer *table = run_open_table(run);
    add_weights(table, &codebook.array, (enum sig_port_order)flags->port_order, &matrix,
                &(Csictl__Weight)CSICTL__WEIGHT__INIT);
    table_writer_close(table);
    return true;
}

const struct command precoder_commands[] = {
    {"signal precoder", "Turn a reported PMI into antenna weights and a beam direction.",
     "csictl signal precoder --ports 16 --n1 4 --n2 2 --i1 5 --i1-2 1 --pmi 2", precoder,
     .own_flags = CSICTL_TYPE(precoder_flags), .required = "ports", .columns = WEIGHT_COLUMNS,
     .config_flag = "class-a-config"},
    {"signal channel", "Send a cell's CRS and CSI-RS to a UE through a fading channel.",
     "csictl signal channel --site site.yaml --cell 1 --beam 3 --out rx.npy", signal_channel,
     .own_flags = CSICTL_TYPE(channel_flags), .required = "site out",
     .columns = "first_tti subframes every antennas first_degrees second_degrees"},
    {"signal measure",
     "Act as a UE: measure samples, and print the CSI reports with their bits.\n"
     "The flags of a cell, such as --prb and --pci, go with --rrc.",
     "csictl signal measure rx.npy --site site.yaml --cell 1 --rnti 0x46 --first-tti 2",
     signal_measure, TYPE(cell), CSICTL_TYPE(measure_flags),
     .omitted = "id name csi_rs zero_power csi_im diversity ul_dmrs ports interference "
                "pucch_cqi_prbs pucch_mixed_shifts pucch_shift_step pucch_sr_first "
                "pucch_sr_count azimuth beams " RULE_AND_PLAN_FIELDS,
     .required = "file", .operands = "file",
     .columns =
         "+cell +rnti tti ?serving_cell=cell process +subframe_set +periodic ?type ?cri "
         "?rank ?pti ?i1 ?i1_2 ?pmi ?pmi_2 ?cqi ?cqi1 ?subband ?subband_diffs ?subband_diffs1 "
         "?subband_pmis ?selected_subbands bits"},
    {0},
};
