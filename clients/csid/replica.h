/* A scheduler's own copy of its cells, which answers every subframe whatever the daemon does.
 *
 * A replica has a thread of its own, which follows the daemon's changes, records the UEs that the
 * scheduler admits, and sends its reports to the log. Any thread may call any function here. Those
 * under "The radio path" take no lock, allocate nothing and make no system call; they need up to
 * 96 KiB of stack. No function ends the process.
 *
 * A function that can fail takes a `failure`, which may be NULL, and there says why. Times are in
 * microseconds. A tti is the scheduler's count of subframes, below 2^47; see csid_replica_tti(). */
#ifndef CSID_REPLICA_H
#define CSID_REPLICA_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "csi/report/subband.h"
#include "csi/report/uplink.h"
#include "rpc/status.h"

struct csid_replica;

/* A UE, by its primary cell and its C-RNTI. */
struct csid_ue {
    uint32_t cell;
    uint16_t rnti;
};

/* Opening and closing */

enum { CSID_REPLICA_MAX_CELLS = 64 };

struct csid_event;

struct csid_replica_options {
    /* As in struct csid_options: a file such as `csictl init` writes, and what overrides it. */
    const char *config, *server, *server_name, *ca, *certificate, *key;

    const uint32_t *cells; /* 1 to 64 ids, with the secondary cells of the UEs to be admitted */
    size_t n_cells;

    bool lease;           /* lease the cells' PUCCH pools, to admit UEs without the daemon */
    bool release_old_ues; /* release the UEs that this identity had in the cells before */

    size_t queue_size; /* for reports: 64 KiB to 4 GiB; 0 means 32 MiB, or 400,000 reports */
    int64_t admission_timeout; /* for admission through the daemon; 0 means one second */

    /* Called on the replica's thread, which waits meanwhile. It may call any function but
     * csid_replica_wait(), csid_replica_flush() and csid_replica_close(). May be NULL. */
    void (*on_event)(void *context, const struct csid_event *event);
    void *context;
};

/* Starts a replica, which connects at once. It fails only for its options, its files, or a host
 * name that does not resolve, and not if the daemon is down. Returns NULL if it fails. */
static inline struct csid_replica *csid_replica_open(const struct csid_replica_options *options,
                                                     struct rpc_status *failure);

/* Waits until the replica has all of its cells, and their leases if it asks for them. */
bool csid_replica_wait(struct csid_replica *replica, int64_t timeout, struct rpc_status *failure);

/* Waits until the daemon has stored every report and recorded every change so far, and no admission
 * waits for its answer. Fails with RPC_DATA_LOSS if the daemon has refused reports for good since
 * the last flush. */
bool csid_replica_flush(struct csid_replica *replica, int64_t timeout, struct rpc_status *failure);

/* Flushes, returns the leases, and frees the replica; no other thread may still use it. The UEs
 * stay with the daemon. Returns false if something was not stored in time, and says how much. */
bool csid_replica_close(struct csid_replica *replica, int64_t timeout, struct rpc_status *failure);

struct csid_replica_status {
    bool connected;          /* the daemon's stream of changes is running */
    int64_t age;             /* as csid_replica_age() */
    uint64_t revision;       /* of the site, as the replica last saw it */
    uint64_t leases;         /* bit n: it holds the lease on the cell at index n of its options */
    uint64_t unrecorded_ues; /* changed here, and not yet recorded by the daemon */

    uint64_t stored_reports;       /* that the log has acknowledged, */
    uint64_t unexpected_reports;   /* and how many of those were not as expected */
    uint64_t lost_reports;         /* because the queue was full, or the daemon refused them */
    size_t queue_used, queue_size; /* in bytes */

    struct rpc_status trouble; /* what is wrong now; RPC_OK if nothing is */
};

void csid_replica_status(struct csid_replica *replica, struct csid_replica_status *status);

/* Admitting, changing and releasing UEs
 *
 * These functions share one lock, and allocate, but never wait for the daemon. */

/* A UE's configuration without its cell and RNTI, read once for any number of UEs. */
struct csid_profile;

/* Reads a UE as a site file has it, in up to 64 KiB of YAML or JSON. For example:
 *     "{transmission_mode: 4, sr_period: 20, processes: [{periodic: {period: 40}}]}"
 * Admission chooses whatever it leaves open. Returns NULL if it fails. */
struct csid_profile *csid_profile_new(const char *text, struct rpc_status *failure);
void csid_profile_free(struct csid_profile *profile);

/* What RRC must signal to the UE. A value that the UE does not have is -1. */
struct csid_settings {
    uint64_t attachment; /* by which the log tells this UE from others with its RNTI */
    int transmission_mode;
    int sr_config_index, sr_resource, gap_offset;
    bool assumes_layers; /* RI is sized for over two layers: the profile gives no category */
    bool assumes_dwpts;  /* the UE has CSI-RS or muting in DwPTS, and no csi_rs_in_dwpts */
    int n_processes;
    struct csid_process_settings {
        uint32_t serving_cell;
        int id, pucch_resource, cri_pucch_resource;
        struct csid_indices {
            int cqi_pmi_config_index, ri_config_index, cri_config_index;
        } sets[CSI_SUBFRAME_SETS];
    } processes[CSI_MAX_PROCESSES];
};

enum csid_admission {
    CSID_REFUSED,
    CSID_ADMITTED, /* under the cell's lease: `settings` is filled in, and holds from now on */
    CSID_ASKED,    /* without it, as `failure` says: CSID_EVENT_ADMITTED or _REFUSED follows */
};

/* Admits a new UE, in place of any that this scheduler has with the RNTI. `settings` may be NULL.
 */
enum csid_admission csid_replica_admit(struct csid_replica *replica, struct csid_ue ue,
                                       const struct csid_profile *profile,
                                       struct csid_settings *settings, struct rpc_status *failure);

/* Begins a change, before RRCConnectionReconfiguration is sent. The UE keeps its indices and
 * resources where the profile allows. Until a commit or an abort, it may follow either
 * configuration: both are due, and a report that fits either is expected. */
enum csid_admission csid_replica_change(struct csid_replica *replica, struct csid_ue ue,
                                        const struct csid_profile *profile,
                                        struct csid_settings *settings, struct rpc_status *failure);

/* The rest take no PUCCH resource, so they take effect before they return, also without a lease.
 * Each holds from the subframe `tti`, and reports of earlier subframes are judged as before. With a
 * `tti` of 0, it holds at once. */

/* For RRCConnectionReconfigurationComplete: only the new configuration holds. If no change is
 * pending, this and the next return false, and change nothing. */
bool csid_replica_commit(struct csid_replica *replica, struct csid_ue ue, uint64_t tti,
                         struct rpc_status *failure);

/* For a reconfiguration that has failed: only the old configuration holds. */
bool csid_replica_abort(struct csid_replica *replica, struct csid_ue ue, uint64_t tti,
                        struct rpc_status *failure);

/* Also gives up an admission or a change that has been asked for and not answered. */
bool csid_replica_release(struct csid_replica *replica, struct csid_ue ue, uint64_t tti,
                          struct rpc_status *failure);

/* For the Activation/Deactivation MAC control element (TS 36.321 5.13). */
struct csid_activation {
    uint32_t secondary_cell;
    bool active;
    uint64_t tti;
};
bool csid_replica_activate(struct csid_replica *replica, struct csid_ue ue,
                           const struct csid_activation *activation, struct rpc_status *failure);

/* Asks again for a lease that has been lost, or for one that the options did not ask for. */
bool csid_replica_lease(struct csid_replica *replica, uint32_t cell, struct rpc_status *failure);

enum csid_event_kind {
    CSID_EVENT_CONNECTED,    /* the view is current, for the first time or again */
    CSID_EVENT_DISCONNECTED, /* the replica goes on answering from its view */
    CSID_EVENT_ADMITTED,     /* through the daemon; `settings` is set */
    CSID_EVENT_REFUSED,      /* by the daemon, or it did not answer in time; nothing has changed */
    CSID_EVENT_UE_CHANGED,   /* one of this scheduler's UEs, by someone else; `settings` is set */
    CSID_EVENT_UE_LOST,      /* an operator has released it, or the daemon refuses to record it */
    CSID_EVENT_LEASE_LOST,   /* admission in `ue.cell` goes through the daemon from now on */
    CSID_EVENT_OVERFLOW,     /* reports have been lost since the last such event */
    CSID_EVENT_FAILED,       /* memory ran out. The view still answers, but nothing else works. */
};

struct csid_event {
    enum csid_event_kind kind;
    struct csid_ue ue;
    const struct csid_settings *settings; /* or NULL */
    const struct rpc_status *status;      /* what has happened, in words */
};

/* The radio path */

/* Turns t = 10 SFN + subframe into a tti. Call it at least every 5 seconds, and first after
 * csid_replica_wait(): the count then goes on from the cells' latest reports in the log. */
uint64_t csid_replica_tti(struct csid_replica *replica, int t);

/* The subframe after the latest that csid_replica_tti() has given, for a layer that counts none. */
uint64_t csid_replica_now(const struct csid_replica *replica);

/* The time since the daemon last confirmed the view, which it does ten times a second; or -1 if
 * there has been no view yet. */
int64_t csid_replica_age(const struct csid_replica *replica);

/* A periodic report that a UE sends. */
struct csid_due {
    uint16_t rnti;
    uint16_t pucch_resource;            /* of format 2, or of format 1 for a CRI on format 1 */
    uint8_t prbs[2], cyclic_shifts[2];  /* of that resource, in the first and the second slot */
    uint8_t size_by_rank[CSI_MAX_RANK]; /* in bits, from rank 1; 0 for a rank that is not allowed */
    uint8_t size;                       /* in bits, under the next three */
    uint8_t cri, rank, pti;             /* the last reported, or their defaults */
    uint8_t content;                    /* a mask of enum csi_content, such as CSI_HAS_RI */
    uint8_t type;                       /* enum csi_type */
    uint8_t bandwidth_part;
    bool pending : 1;          /* it is due only if the UE already follows its pending change */
    bool short_cycle_only : 1; /* it is sent on PUCCH only if the UE is in the short DRX cycle */
    uint32_t serving_cell;
    uint8_t process, subframe_set;
    uint8_t channel; /* enum csi_channel; csid_replica_due() gives only formats 1a and 1b */
    uint8_t dropped; /* enum csi_drop; from csid_replica_resolve() only */
};

/* Lists the reports that are due in a cell, in no particular order. Returns how many there are,
 * even if that is more than `capacity`, which is how many it writes; or -1 if it lacks the cell. */
int csid_replica_due(struct csid_replica *replica, uint32_t cell, uint64_t tti,
                     struct csid_due *due, int capacity);

/* What else a UE sends in a subframe. All zeros means nothing. See struct csi_uplink. */
struct csid_uplink {
    int harq_ack_bits;
    bool secondary_ack, format3_resource, positive_sr, aperiodic, drx_inactive;
    enum csi_pusch pusch;
    bool drx_short_cycle; /* the UE is in the short DRX cycle */
};

/* What becomes of one UE's report beside HARQ-ACK, SR or PUSCH: each entry has a `channel`, or is
 * `dropped`. `uplink` may be NULL. Returns 0 if nothing is due, 1, or 2 while a change is pending
 * and both configurations have a report, with the pending one last; or -1 if there is no such UE.
 */
int csid_replica_resolve(struct csid_replica *replica, struct csid_ue ue, uint64_t tti,
                         const struct csid_uplink *uplink, struct csid_due due[2]);

/* The CSI request of an uplink grant, and what it triggers. PUSCH carries two concatenations: of
 * each report's CRI and RI, and of each report's CQI and PMI. */
struct csid_aperiodic {
    uint64_t tti;          /* of the grant */
    uint32_t serving_cell; /* that the grant is for: the UE's primary cell, or a secondary one */
    int csi_request;       /* the field's value, 1 to 3; a set field of 1 bit is 1 */
    int ul_index;          /* TDD configuration 0: the grant's field; else 0 */
    bool pending;          /* ask about the UE's pending change */

    /* Once RI is decoded: the CRI and the rank of each report that is not dropped. Either may be
     * NULL, for CRI 0 and for the lowest rank that is allowed. */
    const uint32_t *cris, *ranks;
    size_t n_decoded;

    /* The answer. Sizes are in bits. */
    uint64_t answer_tti;
    int field_size; /* of the CSI request field in the UE-specific search space */
    int total_rank_size, total_cqi_size; /* of the two concatenations */
    int max_total_cqi_size;              /* for any CRIs and ranks */
    int n_reports;
    struct csid_triggered_report {
        uint32_t serving_cell;
        int process;
        int subframe_set; /* -1 if the cell has no patterns of subframe sets */
        enum csi_aperiodic_mode mode;
        enum csi_drop dropped; /* if so, the UE leaves the report out, and the rest is 0 */
        int rank_start, rank_size, cqi_start, cqi_size;
        uint8_t cqi_size_by_rank[CSI_MAX_RANK]; /* from rank 1; 0 if the rank is not allowed */
    } reports[CSI_MAX_PROCESSES];               /* in the order of concatenation */
};

bool csid_replica_aperiodic(struct csid_replica *replica, struct csid_ue ue,
                            struct csid_aperiodic *request, struct rpc_status *failure);

/* A downlink grant. A member that is 0 has the default that GetGrid gives it. */
struct csid_grant {
    uint64_t tti;
    uint32_t cell;     /* that sends it: the UE's primary cell, or a secondary one */
    struct csid_ue ue; /* an RNTI of 0 stands for a UE that knows all of the cell's CSI-RS */
    int cfi, layers, first_port;
    int lowest_prb, prb_count;
    const int *prbs; /* in place of `lowest_prb`: any `prb_count` PRBs, rising */
    bool diversity;  /* transmit diversity, in place of the scheme of the UE's mode */
    bool broadcast;  /* SI, paging or random access */
    bool has_zero_power;
    int zero_power; /* transmission mode 10: the resource that the DCI names */

    /* The answer, in REs on each layer. */
    int data;      /* what rate matching counts */
    int punctured; /* those of them that CSI-RS or muting takes, unknown to the UE */
};

bool csid_replica_data_res(struct csid_replica *replica, struct csid_grant *grant,
                           struct rpc_status *failure);

/* Lists the PRBs of a subframe that hold neither CSI-RS nor muting, in rising order: those for
 * paging and SIB1. In their subframes that is every PRB, unless a resource has a pattern (EP 2 540
 * 022). `prbs` must have room for the cell's bandwidth. */
bool csid_replica_broadcast_prbs(struct csid_replica *replica, uint32_t cell, uint64_t tti,
                                 int *prbs, int *count, struct rpc_status *failure);

/* An uplink grant. A member that is 0 has the default that AssignUplink gives it. */
struct csid_uplink_grant {
    int carrier, lowest_prb, prb_count, layers, codewords;
    bool has_field; /* `field` is fixed, as for a retransmission */

    /* The answer. */
    int field;                               /* "Cyclic shift for DM RS and OCC index" */
    int phich_groups[2], phich_sequences[2]; /* of each codeword */
    bool in_conflict; /* if there is no assignment: this is one of the grants that prevent it */
};

struct csid_uplink_subframe {
    uint64_t tti; /* of the PUSCH */
    uint32_t cell;
    struct csid_uplink_grant *grants; /* up to 64 */
    int n_grants;
    bool own_sets;
    int max_steps; /* bounds the search's time; 0 means 2,000 */

    /* The answer. */
    bool found, stopped_early;
    int spacing; /* the least between two layers on one PRB; -1 if no PRB has two */
    uint64_t phich_tti;
};

/* Chooses each grant's DMRS field, so that no two codewords share a PHICH resource. */
bool csid_replica_assign_uplink(struct csid_replica *replica, struct csid_uplink_subframe *subframe,
                                struct rpc_status *failure);

/* What a report says, named as in the Report message. A value that is absent is -1. */
struct csid_values {
    int cri, rank, pti, cqi, cqi1, spatial_diff, pmi, i1, i1_2, subband, pmi_2;
};

/* The latest periodic values of one process and subframe set. Of a UE whose reports someone else
 * submits, only CRI, rank and PTI are current. */
struct csid_latest {
    uint32_t serving_cell;
    int process, subframe_set;
    int64_t tti; /* of the latest of the values; -1 if there is none */
    struct csid_values values;
};

/* Gives the values for each process and subframe set of a UE, in the order of its configuration.
 * Returns how many there are, as csid_replica_due() does; or -1 if there is no such UE. */
int csid_replica_latest(struct csid_replica *replica, struct csid_ue ue, struct csid_latest *latest,
                        int capacity);

/* Whether a report that was due has arrived. */
enum csid_outcome { CSID_DECODED, CSID_DTX, CSID_CRC_FAILED, CSID_DROPPED };

struct csid_subband_list {
    int count;
    uint32_t values[CSI_MAX_SUBBANDS];
};

/* Start from csid_report_of(), and give the `bits`, or the `values`, or an `outcome`. */
struct csid_report {
    struct csid_ue ue;
    uint64_t tti;
    int64_t time; /* since 1970; 0 for now */
    enum csid_outcome outcome;
    bool aperiodic, on_pusch;
    const uint8_t *bits; /* one in each byte, first bit first; if aperiodic, CRI and RI lead */
    int n_bits;

    /* Each of these is completed. The first three are -1 for whichever report is due. */
    int serving_cell, process, subframe_set;
    struct csid_values values;
    struct csid_subband_list subband_diffs, subband_diffs1, subband_pmis, selected_subbands;

    /* The rest of the answer. */
    bool pending; /* it fits only the UE's pending change */
    int missed;   /* the reports of its process that were due since the last, and did not come */
    bool lost;    /* the queue was full: the report has taken effect, but will not be logged */
};

static inline struct csid_report csid_report_of(struct csid_ue ue, uint64_t tti);

enum csid_verdict {
    CSID_EXPECTED,
    CSID_UNEXPECTED, /* it was not due, or not with that content */
    CSID_UNKNOWN_UE,
    CSID_INVALID, /* no UE could have sent it, so unlike the others it is not logged */
};

/* Judges a report, reads its bits, and queues it for the log. A new CRI, rank or PTI is in force
 * when the call returns. For any verdict but CSID_EXPECTED, `why` says why. */
enum csid_verdict csid_replica_report(struct csid_replica *replica, struct csid_report *report,
                                      struct rpc_status *why);

/* The inline functions. Structs may gain members at their ends in later releases, so the library is
 * told how large they are in the program. */

#define CSID_REPLICA_SIZES                                                                       \
    sizeof(struct csid_replica_options), sizeof(struct csid_replica_status),                     \
        sizeof(struct csid_settings), sizeof(struct csid_activation), sizeof(struct csid_event), \
        sizeof(struct csid_due), sizeof(struct csid_uplink), sizeof(struct csid_aperiodic),      \
        sizeof(struct csid_grant), sizeof(struct csid_uplink_grant),                             \
        sizeof(struct csid_uplink_subframe), sizeof(struct csid_latest),                         \
        sizeof(struct csid_report), 0

struct csid_replica *csid_replica_open_with(const struct csid_replica_options *options,
                                            const size_t *sizes, struct rpc_status *failure);

static inline struct csid_replica *csid_replica_open(const struct csid_replica_options *options,
                                                     struct rpc_status *failure)
{
    static const size_t sizes[] = {CSID_REPLICA_SIZES};

    return csid_replica_open_with(options, sizes, failure);
}

static inline struct csid_report csid_report_of(struct csid_ue ue, uint64_t tti)
{
    const struct csid_values none = {-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};
    struct csid_report report;

    memset(&report, 0, sizeof report);
    report.ue = ue;
    report.tti = tti;
    report.serving_cell = report.process = report.subframe_set = -1;
    report.values = none;
    return report;
}

#endif
