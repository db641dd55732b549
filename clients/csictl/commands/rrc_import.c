/* csictl rrc import: replays the RRC messages of a capture, and prints the resulting site. */
#include "csictl/command_table.h"
#include "csictl/commands/omitted_fields.h"
#include "csictl/rrc/capture.h"
#include "csictl/rrc/roster.h"
#include "csictl/rrc/to_site.h"
#include "csictl/site_file.h"

enum { DEFAULT_RNTI = 0x46 };

struct import {
    struct run *run;
    const Csictl__RrcImportFlags *flags;
    struct rrc_roster *roster;
    int last_frame;
    const struct rrc_roster_ue *ues;
    size_t n_ues;
    int next_rnti; /* for a UE whose own is unknown */
    bool lacks_bandwidth, lacks_ports;
};

static bool take_packet(void *context, const struct rrc_packet *packet)
{
    struct import *import = context;

    import->last_frame = packet->frame;
    if (import->flags->has_frame && (uint32_t)packet->frame > import->flags->frame)
        return false;
    rrc_roster_take(import->roster, packet);
    return true;
}

static bool is_taken(const struct import *import, int rnti)
{
    for (size_t i = 0; i < import->n_ues; i++)
        if (import->ues[i].connection->rnti == rnti)
            return true;
    return false;
}

static int choose_rnti(struct import *import, const struct rrc_connection *connection)
{
    if (import->flags->has_rnti && import->n_ues == 1)
        return (int)import->flags->rnti;
    if (connection->rnti)
        return connection->rnti;
    while (is_taken(import, import->next_rnti))
        import->next_rnti++;
    if (!import->flags->has_rnti)
        run_note("note: the capture does not tell the RNTI, so it is %#x. --rnti gives another.",
                 (unsigned)import->next_rnti);
    return import->next_rnti++;
}

static void note_gaps_in_knowledge(const struct rrc_roster_ue *ue, unsigned rnti)
{
    if (!ue->connection->seen_setup)
        run_note("warning: the setup of UE %#x is not in the capture, so what it was told before "
                 "is missing.",
                 rnti);
    if (ue->connection->ciphered_from)
        run_note(
            "warning: UE %#x is printed as it was before frame %d, its first ciphered message.",
            rnti, ue->connection->ciphered_from);
    if (ue->ended_in)
        run_note("note: UE %#x %s in frame %d. The site has its last configuration.", rnti,
                 ue->end == RRC_END_RELEASED ? "is released" : "has lost its connection",
                 ue->ended_in);
}

/* One UE in mode 1 suggests a cell with one port, but not if another's mode needs several. */
static void rule_out_one_port(const struct rrc_roster_ue *ues, size_t count, Csi__V1__Cell *cell)
{
    bool has_mode1 = false, needs_several = false;

    for (size_t i = 0; i < count; i++) {
        int mode =
            rrc_text_number(ues[i].connection->cells[0].fields[RRC_ANTENNA], "transmissionMode");

        has_mode1 |= mode == 1;
        needs_several |= mode >= 2 && mode <= 6;
    }
    if (!cell->has_crs_ports && !ues->connection->extension && has_mode1 && needs_several)
        SET(cell, crs_ports, 2);
}

/* Returns a site of one primary cell, which has this id and these UEs. */
static Csi__V1__Site *site_of_cell(struct import *import, const struct rrc_roster_ue *ues,
                                   size_t count, uint32_t id)
{
    struct run *run = import->run;
    Csi__V1__Site *site = NEW(&run->arena, site);
    Csi__V1__Cell *cell = rrc_roster_cell(run->request, &ues->carrier, &run->arena);

    SET(cell, id, id);
    PUSH(&run->arena, site, cells) = cell;
    for (size_t i = 1; i < count; i++) /* an ended connection has the cell as it was known then */
        rrc_describe_carrier(&ues[i].carrier, cell);
    rule_out_one_port(ues, count, cell);
    for (size_t i = 0; i < count && !run->status; i++) {
        int rnti = choose_rnti(import, ues[i].connection);

        if (ues[i].connection->unsupported)
            run_fail(run, EXIT_REFUSED,
                     "UE %#x is configured with %s, which csid does not support.", (unsigned)rnti,
                     ues[i].connection->unsupported);
        note_gaps_in_knowledge(&ues[i], (unsigned)rnti);
        rrc_add_to_site(ues[i].connection, rnti, site, &run->arena);

        const char *doubt = rrc_capability_doubt(ues[i].connection, site->ues[site->n_ues - 1]);
        if (doubt)
            run_note("warning: UE %#x: %s. Add mimo_capability.", (unsigned)rnti, doubt);
    }
    import->lacks_bandwidth |= !cell->has_bandwidth_prb;
    import->lacks_ports |= !cell->has_crs_ports;
    return site;
}

/* Each primary cell leaves the ids after its own to its secondary cells. */
static bool build_site(struct import *import, Csi__V1__Site *site)
{
    struct run *run = import->run;
    uint32_t id = import->flags->cell;

    import->ues = rrc_roster_finish(import->roster, &import->n_ues);
    if (!import->n_ues)
        return run_fail(run, EXIT_REFUSED, "no message configures a UE.%s",
                        import->flags->source->hex ? " Is --channel right?" : "");
    for (size_t first = 0, end = 0; first < import->n_ues && !run->status; first = end) {
        while (end < import->n_ues && import->ues[end].cell == import->ues[first].cell)
            end++;

        const Csi__V1__Site *part = site_of_cell(import, &import->ues[first], end - first, id);
        for (size_t i = 0; i < part->n_cells; i++)
            PUSH(&run->arena, site, cells) = part->cells[i];
        for (size_t i = 0; i < part->n_ues; i++)
            PUSH(&run->arena, site, ues) = part->ues[i];
        id += CSI_MAX_SERVING_CELLS;
    }
    return !run->status;
}

/* A site that is not valid is printed all the same, since a missing flag is the usual cause. */
static bool print_site(struct run *run, const Csi__V1__Site *site)
{
    struct document document = {.file.path = "the output"};
    struct site_registry registry = {0};
    struct buffer text = {0};
    struct csi_error why;
    int line;

    /* Parsing the YAML again lets a refusal name a line of the output. */
    format_yaml_print(&text, site);
    document.yaml = must(format_yaml_parse(buffer_bytes(&text), &line, &why));
    run_print_message(run, TABLE_ROW(site));
    fflush(stdout);

    const Csi__V1__Outcome *outcome =
        site_file_load(run, &document, run_copy_message(run, site), &registry);
    if (outcome)
        site_file_warn_of_outcome(&document, outcome);
    else
        run_note("note: a capture seldom tells all of the cell. Give --prb, --crs-ports and "
                 "--tdd-config.");
    site_registry_free(&registry);
    document_free(&document);
    buffer_free(&text);
    return outcome;
}

static void note_assumptions(const struct import *import)
{
    if (import->flags->has_frame && import->flags->frame > (uint32_t)import->last_frame)
        run_note("note: the last RRC message is in frame %d.", import->last_frame);
    if (import->lacks_bandwidth)
        run_note(
            "note: the capture does not tell the bandwidth, so the default holds. --prb gives it.");
    if (import->lacks_ports)
        run_note("note: the capture does not tell the CRS ports, so the default holds. --crs-ports "
                 "gives them.");
}

static bool import_capture(struct run *run)
{
    const Csictl__RrcImportFlags *flags = run->own_flags;
    struct import import = {
        .run = run, .flags = flags, .next_rnti = GET_OR(flags, rnti, DEFAULT_RNTI)};
    Csi__V1__Site *site = NEW(&run->arena, site);
    Csi__V1__Cell *cell = run->request;

    if (run->format == TABLE_CSV)
        return run_fail(run, EXIT_USAGE, "a site is not a table. Use `rrc show`, or -o json.");
    SET(cell, id, flags->cell);
    import.roster = rrc_roster_new(cell);

    bool done =
        rrc_read_capture(run, flags->source, take_packet, &import) && build_site(&import, site);
    if (done)
        note_assumptions(&import);
    rrc_roster_free(import.roster);
    return done && print_site(run, site);
}

const struct command rrc_import_commands[] = {
    {"rrc import",
     "Replay the RRC messages of a capture, and print the site that results.\n"
     "The file may also be a log, or the output of `rrc export`.\n"
     "A flag for the cell, such as --prb, overrules the capture. The command needs tshark.",
     "csictl rrc import --hex 6012980f5dd204ba007caa8b7535c3824258a116bf42303c --channel dl-ccch",
     import_capture, TYPE(cell), CSICTL_TYPE(rrc_import_flags), .omitted = CAPTURED_FIELDS,
     .operands = "file",
     .flag_help = FLAG_HELP(
         {"pci", "the physical cell identity, 0 to 503; by default the capture's, or else the "
                 "cell's id mod 504"},
         {"bandwidth-prb",
          "the bandwidth in PRBs, 6 to 110; by default the capture's, or else 100"},
         {"crs-ports", "the number of CRS ports: 1, 2 or 4; by default the capture's, or else 2"},
         {"tdd-config", "the TDD uplink-downlink configuration, 0 to 6; by default the capture's, "
                        "or else the cell is FDD"})},
    {0},
};
