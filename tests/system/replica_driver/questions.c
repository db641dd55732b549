/* The commands for the radio path's functions. */
#include <stdlib.h>

#include "driver.h"

enum { MAX_DUE = 4096 };

static void put_list(const char *name, const uint8_t *values, int count)
{
    printf("\"%s\": [", name);
    for (int i = 0; i < count; i++)
        printf("%d, ", values[i]);
    fputs("], ", stdout);
}

static void put_due(const struct csid_due *due, uint64_t tti)
{
    putchar('{');
    put_number(stdout, "tti", (int64_t)tti);
    PUT(due, rnti);
    PUT(due, pucch_resource);
    put_list("prbs", due->prbs, 2);
    put_list("cyclic_shifts", due->cyclic_shifts, 2);
    put_list("size_by_rank", due->size_by_rank, CSI_MAX_RANK);
    PUT(due, size);
    PUT(due, cri);
    PUT(due, rank);
    PUT(due, pti);
    PUT(due, content);
    PUT(due, type);
    PUT(due, bandwidth_part);
    PUT(due, pending);
    PUT(due, short_cycle_only);
    PUT(due, serving_cell);
    PUT(due, process);
    PUT(due, subframe_set);
    PUT(due, channel);
    PUT(due, dropped);
    fputs("}, ", stdout);
}

/* The array is exactly as large as the capacity, so that a sanitizer sees a write beyond it. */
static void list_due(void)
{
    int capacity = (int)number_or("capacity", MAX_DUE), total = 0;
    struct csid_due *due = malloc((size_t)capacity * sizeof *due);
    uint64_t first = (uint64_t)number("tti");

    fputs("\"reports\": [", stdout);
    for (uint64_t tti = first; tti < first + (uint64_t)number_or("count", 1); tti++) {
        int count = csid_replica_due(replica, named_ue().cell, tti, due, capacity);

        for (int i = 0; i < count && i < capacity; i++)
            put_due(&due[i], tti);
        total += count;
    }
    fputs("], ", stdout);
    put_number(stdout, "count", total);
    free(due);
}

static void resolve(void)
{
    struct csid_uplink uplink = {
        (int)number("harq_ack_bits"),    number("secondary_ack"),   number("format3_resource"),
        number("positive_sr"),           number("aperiodic"),       number("drx_inactive"),
        (enum csi_pusch)number("pusch"), number("drx_short_cycle"),
    };
    struct csid_due due[2];
    int count = csid_replica_resolve(replica, named_ue(), (uint64_t)number("tti"), &uplink, due);

    fputs("\"reports\": [", stdout);
    for (int i = 0; i < count; i++)
        put_due(&due[i], (uint64_t)number("tti"));
    fputs("], ", stdout);
    put_number(stdout, "count", count);
}

static void put_triggered(const struct csid_triggered_report *report)
{
    putchar('{');
    PUT(report, serving_cell);
    PUT(report, process);
    PUT(report, subframe_set);
    PUT(report, dropped);
    PUT(report, rank_start);
    PUT(report, rank_size);
    PUT(report, cqi_start);
    PUT(report, cqi_size);
    put_list("cqi_size_by_rank", report->cqi_size_by_rank, CSI_MAX_RANK);
    fputs("}, ", stdout);
}

static void size_aperiodic(void)
{
    int given[CSI_MAX_PROCESSES];
    uint32_t ranks[CSI_MAX_PROCESSES];
    struct rpc_status failure = {0};
    struct csid_aperiodic asked = {
        .tti = (uint64_t)number("tti"),
        .serving_cell = (uint32_t)number_or("serving_cell", named_ue().cell),
        .csi_request = (int)number("csi_request"),
        .ul_index = (int)number("ul_index"),
        .pending = number("pending"),
        .ranks = ranks,
        .n_decoded = word("ranks") ? (size_t)numbers("ranks", given, CSI_MAX_PROCESSES) : 0,
    };

    for (size_t i = 0; i < asked.n_decoded; i++)
        ranks[i] = (uint32_t)given[i];
    csid_replica_aperiodic(replica, named_ue(), &asked, &failure);
    put_status(stdout, &failure);
    PUT(&asked, answer_tti);
    PUT(&asked, field_size);
    PUT(&asked, total_rank_size);
    PUT(&asked, total_cqi_size);
    PUT(&asked, max_total_cqi_size);
    fputs("\"reports\": [", stdout);
    for (int i = 0; i < asked.n_reports; i++)
        put_triggered(&asked.reports[i]);
    fputs("], ", stdout);
}

static void count_data_res(void)
{
    int prbs[128];
    struct rpc_status failure = {0};
    struct csid_grant grant = {
        .tti = (uint64_t)number("tti"),
        .cell = named_ue().cell,
        .ue = {(uint32_t)number_or("primary_cell", named_ue().cell), named_ue().rnti},
        .cfi = (int)number("cfi"),
        .layers = (int)number("layers"),
        .lowest_prb = (int)number("lowest_prb"),
        .prb_count = word("prbs") ? numbers("prbs", prbs, 128) : (int)number("prb_count"),
        .prbs = word("prbs") ? prbs : NULL,
        .diversity = number("diversity"),
        .broadcast = number("broadcast"),
    };

    csid_replica_data_res(replica, &grant, &failure);
    put_status(stdout, &failure);
    PUT(&grant, data);
    PUT(&grant, punctured);
}

static void list_broadcast_prbs(void)
{
    int prbs[128], count = 0;
    struct rpc_status failure = {0};

    csid_replica_broadcast_prbs(replica, named_ue().cell, (uint64_t)number("tti"), prbs, &count,
                                &failure);
    put_status(stdout, &failure);
    fputs("\"prbs\": [", stdout);
    for (int i = 0; i < count; i++)
        printf("%d, ", prbs[i]);
    fputs("], ", stdout);
}

static void assign_uplink(void)
{
    int lowest[80], counts[80], layers[80], n_grants = numbers("lowest_prbs", lowest, 80);
    struct csid_uplink_grant grants[80];
    struct csid_uplink_subframe subframe = {(uint64_t)number("tti"), named_ue().cell, grants,
                                            n_grants};
    struct rpc_status failure = {0};

    numbers("prb_counts", counts, 80);
    numbers("layers", layers, 80);
    for (int i = 0; i < n_grants; i++)
        grants[i] = (struct csid_uplink_grant){0, lowest[i], counts[i], layers[i]};
    csid_replica_assign_uplink(replica, &subframe, &failure);
    put_status(stdout, &failure);
    PUT(&subframe, found);
    PUT(&subframe, spacing);
    PUT(&subframe, phich_tti);
    fputs("\"grants\": [", stdout);
    for (const struct csid_uplink_grant *grant = grants; grant < grants + n_grants; grant++)
        printf("[%d, %d, %d, %d], ", grant->field, grant->phich_groups[0],
               grant->phich_sequences[0], grant->in_conflict);
    fputs("], ", stdout);
}

static void put_values(const struct csid_values *values)
{
    PUT(values, cri);
    PUT(values, rank);
    PUT(values, pti);
    PUT(values, cqi);
    PUT(values, cqi1);
    PUT(values, spatial_diff);
    PUT(values, pmi);
    PUT(values, i1);
    PUT(values, pmi_2);
}

static void list_latest(void)
{
    struct csid_latest latest[8];
    int count = csid_replica_latest(replica, named_ue(), latest, 8);

    fputs("\"processes\": [", stdout);
    for (int i = 0; i < count && i < 8; i++) {
        putchar('{');
        PUT(&latest[i], tti);
        put_values(&latest[i].values);
        fputs("}, ", stdout);
    }
    fputs("], ", stdout);
    put_number(stdout, "count", count);
}

/* With `times`, the report is repeated in every `step` subframes. */
static void report(void)
{
    uint8_t bits[256];
    int n_bits = word("bits") ? (int)strcspn(word("bits"), " \n") : 0, lost = 0;
    struct csid_report given = {0};
    struct rpc_status why = {0};
    enum csid_verdict verdict = CSID_INVALID;

    for (int i = 0; i < n_bits; i++)
        bits[i] = (uint8_t)(word("bits")[i] - '0');
    for (int i = 0; i < number_or("times", 1); i++) {
        given = csid_report_of(named_ue(), (uint64_t)(number("tti") + i * number("step")));
        given.outcome = (enum csid_outcome)number("outcome");
        given.aperiodic = number("aperiodic");
        given.subframe_set = (int)number_or("subframe_set", -1);
        given.bits = n_bits ? bits : NULL;
        given.n_bits = n_bits;
        given.values.cri = (int)number_or("cri", -1);
        given.values.rank = (int)number_or("rank", -1);
        given.values.cqi = (int)number_or("cqi", -1);
        given.values.pmi = (int)number_or("pmi", -1);
        given.values.pmi_2 = (int)number_or("pmi_2", -1);
        verdict = csid_replica_report(replica, &given, &why);
        lost += given.lost;
    }
    put_number(stdout, "verdict", verdict);
    put_number(stdout, "lost", lost);
    put_status(stdout, &why);
    put_values(&given.values);
    PUT(&given, subframe_set);
    PUT(&given, pending);
    PUT(&given, missed);
    put_number(stdout, "n_subband_diffs", given.subband_diffs.count);
}

static void unwrap(void)
{
    put_number(stdout, "tti", (int64_t)csid_replica_tti(replica, (int)number("t")));
    put_number(stdout, "now", (int64_t)csid_replica_now(replica));
}

const struct command question_commands[] = {
    {"due", list_due},
    {"resolve", resolve},
    {"aperiodic", size_aperiodic},
    {"data_res", count_data_res},
    {"broadcast_prbs", list_broadcast_prbs},
    {"assign_uplink", assign_uplink},
    {"latest", list_latest},
    {"report", report},
    {"tti", unwrap},
    {0},
};
