/* One UE's RRC configuration, as the messages so far have built it up. Each message carries only
 * the fields that change (TS 36.331 5.3.10). */
#ifndef CSICTL_RRC_CONNECTION_H
#define CSICTL_RRC_CONNECTION_H

#include "csi/report/ue.h"
#include "csictl/rrc/capability.h"

/* The fields of a serving cell that stay in force until a message releases or replaces them. */
enum rrc_field {
    RRC_APERIODIC,
    RRC_PERIODIC,
    RRC_PMI_RI,
    RRC_CQI_MASK,
    RRC_ACK_FORMAT3,
    RRC_CQI_TABLE,
    RRC_CQI_1024QAM,
    RRC_CRI,
    RRC_WIDEBAND_FACTOR,
    RRC_SR,
    RRC_ANTENNA,
    RRC_TM8_RESTRICTION,
    RRC_ALTERNATIVE_4TX,
    RRC_PUCCH,
    RRC_PUCCH_13,
    RRC_CSI_RS,
    RRC_ZERO_POWER,
    RRC_ZERO_POWER_2,
    RRC_EMIMO,
    RRC_EMIMO_14,
    RRC_SUBFRAME_SETS,
    RRC_SUBFRAME_SETS_12,
    RRC_TRIGGERED_CELLS,
    RRC_TRIGGERED_SETS,
    RRC_FIELDS,
};

/* The lists that messages add to and release from, by ids of 1 to 24. */
enum rrc_list { RRC_NZP, RRC_ZP, RRC_IM, RRC_PROCESSES, RRC_PERIODIC_EXTS, RRC_LISTS };
enum { RRC_IDS = 25 };

/* The parameters of a cell. Each is CSI_UNSET until a message gives it. */
struct rrc_carrier {
    int pci, bandwidth_prb, crs_ports, tdd_config, special_subframe, pucch_cqi_prbs,
        pucch_mixed_shifts, band;
};

struct rrc_serving_cell {
    bool present;
    struct rrc_carrier carrier; /* of a secondary cell; of the primary cell, only `band` */
    int max_layers;             /* 0 until a message gives it */
    const struct rrc_node *fields[RRC_FIELDS];
    const struct rrc_node **lists[RRC_LISTS]; /* each is NULL, or has RRC_IDS items */
};

/* A connection of all zeros is one of which nothing is known yet. */
struct rrc_connection {
    int rnti;                 /* 0 until the capture gives it */
    int ciphered_from;        /* the first frame whose message could not be read; 0 until then */
    bool seen_setup;          /* if so, a field that no message gave has its default */
    const char *unsupported;  /* a configured field that csid does not support, or NULL */
    uint32_t unsupported_set; /* all such fields, as bits by their place in connection.c's table */
    const struct rrc_node *extension; /* of an export; see extension.h */
    const struct rrc_node *drx, *gap;
    const struct rrc_node
        *drx_cycle; /* a cycle of Release 11 or 13, which overrides the one in `drx` */
    const struct rrc_node *drx_short_cycle, *drx_on_duration; /* likewise */
    const struct rrc_capability *capability;                  /* NULL until the UE has sent it */
    struct rrc_serving_cell cells[CSI_MAX_SERVING_CELLS];     /* by ServCellIndex */
};

/* The message of a packet, if it is one that sets up, changes or releases a connection. */
const struct rrc_node *rrc_connection_message(const struct rrc_packet *packet);

/* Applies a setup, reconfiguration, re-establishment or resume to the connection. The fields that
 * stay in force are copied into the arena, and those that they replace stay there as garbage. */
void rrc_connection_apply(struct rrc_connection *connection, const struct rrc_node *message,
                          struct arena *arena);

/* Releases what a UE does not take from a suspended connection into the resumed one. */
void rrc_connection_suspend(struct rrc_connection *connection);

/* Copies all that the connection points to into `arena`, so that its former arena can be freed. */
void rrc_connection_move(struct rrc_connection *connection, struct arena *arena);

/* The bit string of the codebook subset restriction at or below `parent`, or NULL. */
const struct rrc_node *rrc_find_restriction(const struct rrc_node *parent);

/* The number of CRS ports that the cell's codebook subset restriction implies, or CSI_UNSET. */
int rrc_implied_crs_ports(const struct rrc_serving_cell *cell);

struct rrc_carrier rrc_carrier_unknown(void);

/* Sets the parameters that `node` has. It is system information, a handover, or the addition of a
 * secondary cell, and may be NULL. */
void rrc_carrier_update(struct rrc_carrier *carrier, const struct rrc_node *node);

#endif
