/* Threads that use the whole radio path, while the commands go on. Each walks through the
 * subframes, and sends the reports of its share of the RNTIs. Between subframes it keeps on asking.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "driver.h"

enum { MAX_WORKERS = 8, MAX_CELLS = 8, MAX_DUE = 1024, STACK_SIZE = 96 << 10 };

static struct worker {
    pthread_t thread;
    int index;
    uint64_t seed;
    _Atomic uint64_t tti; /* the next */
    long reports, lost, unanswered;
    struct csid_due due[MAX_DUE];
} workers[MAX_WORKERS];

static int n_workers, cells[MAX_CELLS], n_cells;
static _Atomic uint64_t end_tti;
static atomic_bool stopping;

static int random_below(struct worker *worker, int bound)
{
    worker->seed = worker->seed * 6364136223846793005U + 1442695040888963407U;
    return (int)((worker->seed >> 33) % (uint64_t)bound);
}

/* Random bits of the right size. At times they say what no UE may, or there are too many. */
static void send_report(struct worker *worker, struct csid_ue ue, const struct csid_due *due)
{
    struct csid_report report = csid_report_of(ue, worker->tti);
    struct rpc_status why;
    uint8_t bits[64];

    report.n_bits = due->size + !random_below(worker, 50);
    for (int i = 0; i < report.n_bits; i++)
        bits[i] = (uint8_t)random_below(worker, 2);
    if (random_below(worker, 20) && report.n_bits)
        report.bits = bits;
    else
        report.outcome = CSID_DTX;
    if (csid_replica_report(replica, &report, &why) == CSID_INVALID)
        abort();
    worker->reports++;
    worker->lost += report.lost;
}

static void ask_about(struct worker *worker, struct csid_ue ue)
{
    struct csid_uplink uplink = {.harq_ack_bits = random_below(worker, 3)};
    struct csid_grant grant = {worker->tti, ue.cell, ue, .prb_count = random_below(worker, 120)};
    struct csid_aperiodic trigger = {worker->tti, ue.cell, 1 + (int)(worker->tti % 3)};
    struct csid_due resolved[2];
    struct csid_latest latest[4];
    struct rpc_status why;

    csid_replica_resolve(replica, ue, worker->tti, &uplink, resolved);
    csid_replica_aperiodic(replica, ue, &trigger, &why);
    csid_replica_data_res(replica, &grant, &why);
    csid_replica_latest(replica, ue, latest, 4);
}

static void work_on_cell(struct worker *worker, uint32_t cell, bool with_reports)
{
    struct csid_uplink_grant grants[] = {
        {0, 0, 4}, {0, 0, 4, 2}, {0, random_below(worker, 120), 4}};
    struct csid_uplink_subframe subframe = {worker->tti, cell, grants, 3};
    struct rpc_status why;
    int count = csid_replica_due(replica, cell, worker->tti, worker->due, MAX_DUE);

    worker->unanswered += count < 0 || csid_replica_age(replica) < 0;
    for (const struct csid_due *due = worker->due; due < worker->due + count; due++) {
        ask_about(worker, (struct csid_ue){cell, due->rnti});
        if (with_reports && due->rnti % n_workers == worker->index)
            send_report(worker, (struct csid_ue){cell, due->rnti}, due);
    }
    csid_replica_assign_uplink(replica, &subframe, &why);
    csid_replica_tti(replica, (int)(worker->tti % 10240));
}

/* Returns whether there was a new subframe. */
static bool work(struct worker *worker)
{
    bool is_new = worker->tti < end_tti;

    for (int i = 0; i < n_cells; i++)
        work_on_cell(worker, (uint32_t)cells[i], is_new);
    worker->tti += is_new;
    return is_new;
}

static void *run(void *worker)
{
    while (!stopping)
        if (!work(worker))
            usleep(3000);
    return NULL;
}

static void prepare(void)
{
    n_workers = (int)number_or("threads", 1);
    n_cells = numbers("cells", cells, MAX_CELLS);
    end_tti = (uint64_t)number("tti");
    stopping = false;
    for (int i = 0; i < n_workers; i++)
        workers[i] = (struct worker){.index = i, .seed = (uint64_t)i + 1, .tti = end_tti};
}

static void start(void)
{
    prepare();
    for (int i = 0; i < n_workers; i++)
        pthread_create(&workers[i].thread, NULL, run, &workers[i]);
}

static void advance(void)
{
    end_tti = (uint64_t)number("tti");
}

static void catch_up(void)
{
    for (int i = 0; i < n_workers; i++)
        while (workers[i].tti < end_tti)
            usleep(500);
}

static void put_totals(void)
{
    struct worker *total = &workers[0];

    for (int i = 1; i < n_workers; i++) {
        total->reports += workers[i].reports;
        total->lost += workers[i].lost;
        total->unanswered += workers[i].unanswered;
    }
    PUT(total, reports);
    PUT(total, lost);
    PUT(total, unanswered);
}

static void stop(void)
{
    catch_up();
    stopping = true;
    for (int i = 0; i < n_workers; i++)
        pthread_join(workers[i].thread, NULL);
    put_totals();
}

static struct {
    struct thread_counts counts;
    bool without_system_calls;
    atomic_bool done;
} guarded;

/* The C library's way out of a thread makes further system calls. */
static void *run_guarded(void *worker)
{
    guarded.without_system_calls = forbid_system_calls();
    while (work(worker))
        continue;
    guarded.counts = counts_of_this_thread();
    guarded.done = true;
    leave_thread();
}

/* One new thread, with the stack that the header promises is enough, runs up to `until`. */
static void run_under_guard(void)
{
    pthread_attr_t attributes;

    prepare();
    end_tti = (uint64_t)number("until");
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_create(&workers[0].thread, &attributes, run_guarded, &workers[0]);
    while (!guarded.done)
        usleep(500);
    put_totals();
    PUT(&guarded.counts, allocations);
    PUT(&guarded.counts, locks);
    PUT(&guarded, without_system_calls);
    put_number(stdout, "main_allocations", counts_of_this_thread().allocations);
    put_number(stdout, "main_locks", counts_of_this_thread().locks);
}

const struct command radio_commands[] = {
    {"start", start}, {"advance", advance},         {"catch_up", catch_up},
    {"stop", stop},   {"guarded", run_under_guard}, {0},
};
