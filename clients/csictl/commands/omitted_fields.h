/* Lists of a Cell's fields for `command.omitted`, where they would have no effect as flags. */
#ifndef CSICTL_COMMANDS_OMITTED_FIELDS_H
#define CSICTL_COMMANDS_OMITTED_FIELDS_H

/* What only `csictl plan` and `check` read. */
#define PLAN_ONLY_FIELDS \
    "earfcn cell.azimuth link.cell.azimuth cell.beams link.cell.beams beam_ports "

/* The rules of the data channels, and the inputs of `csictl plan`. */
#define RULE_AND_PLAN_FIELDS                                                        \
    "cell.diversity link.cell.diversity cell.ul_dmrs link.cell.ul_dmrs cell.ports " \
    "link.cell.ports dmrs_pattern dmrs_order power_class neighbours phich_ng " PLAN_ONLY_FIELDS

/* What comes from a capture, or has no bearing on it. */
#define CAPTURED_FIELDS                                                         \
    "id csi_rs zero_power csi_im diversity ul_dmrs ports interference azimuth " \
    "beams " RULE_AND_PLAN_FIELDS

/* The help of the flags that are then left. */
#define REPLAY_FLAG_HELP                                                                          \
    {"pci", "the physical cell identity, 0 to 503; by default the capture's"},                    \
        {"bandwidth-prb",                                                                         \
         "the bandwidth in PRBs, 6 to 110; by default the capture's, or else the "                \
         "one that fits the log best"},                                                           \
        {"crs-ports", "the number of CRS ports: 1, 2 or 4; by default the capture's, or else 2"}, \
    {                                                                                             \
        "tdd-config", "the TDD uplink-downlink configuration, 0 to 6; by default the capture's, " \
                      "or else the cell is FDD"                                                   \
    }

/* All but the carrier's bandwidth, ports and frame structure. */
#define NON_CARRIER_FIELDS                                                                  \
    "id name azimuth pci pmch_subframes mbsfn_subframes pucch_cqi_prbs pucch_mixed_shifts " \
    "pucch_shift_step pucch_sr_first pucch_sr_count " RULE_AND_PLAN_FIELDS

#endif
