/* An example scheduler. Each millisecond it asks which reports are due, lets simulated phones send
 * them, and submits what they said. The phones wander from beam to beam.
 *
 * It shows the blocking calls at start-up, and the others in a poll() loop of its own. */
#include <csid/client.h>

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum {
    FIRST_RNTI = 0x1000,
    MAX_PHONES = 1000,
    MAX_BEAMS = 8,
    LEAD = 4,         /* subframes by which it asks ahead, as a scheduler grants ahead */
    BATCH_EVERY = 10, /* subframes */
    MAX_BATCH = 4096,
    TIMEOUT = 5000000, /* microseconds */
};

struct scheduler {
    struct csid_client *client;
    struct csid_call *stream;
    uint32_t cell, beams[MAX_BEAMS];
    size_t n_beams, n_phones;
    uint64_t tti;
    Csi__V1__Report reports[MAX_BATCH], *batch[MAX_BATCH];
    size_t n_reports;
    int in_flight;
    unsigned long expected, unexpected, cri_reports, failures;
};

static volatile sig_atomic_t stopping;

/* The beams are the cell's resources with as many ports as its first of 8 or fewer. */
static bool find_beams(struct scheduler *scheduler, struct csid_reply *reply)
{
    Csi__V1__GetCellRequest request = CSI__V1__GET_CELL_REQUEST__INIT;
    uint32_t ports = 0;

    request.has_cell = true;
    request.cell = scheduler->cell;
    if (!csid_call(scheduler->client, &request, TIMEOUT, reply))
        return false;

    const Csi__V1__Cell *cell = ((Csi__V1__CellState *)reply->message)->cell;
    for (size_t i = 0; i < cell->n_csi_rs && scheduler->n_beams < MAX_BEAMS; i++)
        if (ports ? cell->csi_rs[i]->ports == ports : cell->csi_rs[i]->ports <= 8) {
            ports = cell->csi_rs[i]->ports;
            scheduler->beams[scheduler->n_beams++] = cell->csi_rs[i]->id;
        }
    return true;
}

/* One call makes these the scheduler's only UEs in the cell, whatever an earlier run has left. It
 * asks for a period, and the daemon chooses the indices and the PUCCH resources. */
static bool replace_phones(struct scheduler *scheduler, size_t count, struct csid_reply *reply)
{
    static Csi__V1__Ue ues[MAX_PHONES], *list[MAX_PHONES];
    Csi__V1__ReplaceUesRequest request = CSI__V1__REPLACE_UES_REQUEST__INIT;
    Csi__V1__Process process = CSI__V1__PROCESS__INIT, *processes[] = {&process};
    Csi__V1__Periodic periodic = CSI__V1__PERIODIC__INIT;

    periodic.has_period = true;
    periodic.period = 20;
    process.periodic = &periodic;
    process.n_csi_rs = scheduler->n_beams;
    process.csi_rs = scheduler->beams;
    for (size_t i = 0; i < count; i++) {
        csi__v1__ue__init(list[i] = &ues[i]);
        ues[i].has_rnti = true;
        ues[i].rnti = FIRST_RNTI + (uint32_t)i;
        ues[i].n_processes = 1;
        ues[i].processes = processes;
    }
    request.has_cell = true;
    request.cell = scheduler->cell;
    request.n_ues = count;
    request.ues = list;
    return csid_call(scheduler->client, &request, TIMEOUT, reply);
}

static bool has_word(const char *content, const char *word)
{
    for (const char *at = content; (at = strstr(at, word)); at++)
        if (at == content || at[-1] == '+')
            return true;
    return false;
}

/* A phone swings across the beams at its own pace. Its CQI is best in the middle of the beam that
 * it last reported. A real scheduler would submit the bits that it decoded. */
static void simulate(const struct scheduler *scheduler, const Csi__V1__DueReport *due,
                     Csi__V1__Report *report)
{
    int width = 100 * (scheduler->n_beams ? (int)scheduler->n_beams : 1); /* 100 to a beam */
    int place =
        abs((int)((due->tti / (3 + due->rnti % 8) + 37 * due->rnti) % (uint64_t)(2 * width - 2)) -
            width + 1);
    int cqi = 15 - (int)(due->rnti % 4) - abs(place - 100 * (int)due->assumed_cri - 50) / 16;

    report->has_cri = has_word(due->content, "cri");
    report->cri = (uint32_t)place / 100;
    report->has_rank = has_word(due->content, "ri");
    report->rank =
        due->n_size_by_rank > 1 && due->size_by_rank[1] && abs(place % 100 - 50) < 30 ? 2 : 1;
    report->has_cqi = has_word(due->content, "cqi");
    report->cqi = cqi < 1 ? 1 : (uint32_t)cqi;
    report->has_pmi = report->has_cqi && has_word(due->content, "pmi");
    report->pmi = due->rnti % 2;
}

static void on_due(void *context, const void *message)
{
    struct scheduler *scheduler = context;
    const Csi__V1__GetDueResponse *response = message;

    for (size_t i = 0; i < response->n_reports && scheduler->n_reports < MAX_BATCH; i++) {
        const Csi__V1__DueReport *due = response->reports[i];
        Csi__V1__Report *report = &scheduler->reports[scheduler->n_reports];

        if (due->rnti - FIRST_RNTI >= scheduler->n_phones)
            continue; /* somebody else's UE */
        csi__v1__report__init(scheduler->batch[scheduler->n_reports++] = report);
        report->has_cell = report->has_rnti = report->has_attachment = report->has_tti = true;
        report->cell = scheduler->cell;
        report->rnti = due->rnti;
        report->attachment = due->attachment;
        report->tti = due->tti;
        simulate(scheduler, due, report);
        scheduler->cri_reports += report->has_cri != 0;
    }
}

static void note_failure(struct scheduler *scheduler, const struct rpc_status *status)
{
    if (status->code && !scheduler->failures++)
        fprintf(stderr, "%s: %s\n", rpc_code_name(status->code), status->message);
}

/* The next tick opens another stream, which waits for the daemon to come back. */
static void on_stream_end(void *context, const struct rpc_status *status)
{
    struct scheduler *scheduler = context;

    scheduler->stream = NULL;
    if (status->code != RPC_UNAVAILABLE && status->code != RPC_CANCELLED)
        note_failure(scheduler, status);
}

static void on_stored(void *context, const void *message)
{
    struct scheduler *scheduler = context;
    const Csi__V1__SubmitResponse *response = message;

    scheduler->expected += response->expected;
    scheduler->unexpected += response->unexpected + response->unknown_ue;
}

static void on_batch_end(void *context, const struct rpc_status *status)
{
    ((struct scheduler *)context)->in_flight--;
    note_failure(context, status);
}

/* The client numbers the batch, and sends it again if the connection breaks. */
static void submit(struct scheduler *scheduler)
{
    Csi__V1__SubmitRequest request = CSI__V1__SUBMIT_REQUEST__INIT;

    if (!scheduler->n_reports)
        return;
    request.n_reports = scheduler->n_reports;
    request.reports = scheduler->batch;
    csid_start(scheduler->client, &request, TIMEOUT,
               &(struct csid_handler){on_stored, on_batch_end, scheduler});
    scheduler->in_flight++;
    scheduler->n_reports = 0;
}

static void tick(struct scheduler *scheduler)
{
    Csi__V1__GetDueRequest request = CSI__V1__GET_DUE_REQUEST__INIT;

    if (!scheduler->stream)
        scheduler->stream = csid_stream_due(
            scheduler->client, &(struct csid_handler){on_due, on_stream_end, scheduler});
    request.has_cell = request.has_tti = true;
    request.cell = scheduler->cell;
    request.tti = scheduler->tti + LEAD;
    csid_send(scheduler->stream, &request);
    if (++scheduler->tti % BATCH_EVERY == 0)
        submit(scheduler);
}

/* The loop wakes each millisecond, so it has no need of csid_timeout(). */
static void run(struct scheduler *scheduler, uint64_t subframes)
{
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    struct pollfd watched[] = {{timer, POLLIN, 0}, {csid_fd(scheduler->client), POLLIN, 0}};

    timerfd_settime(timer, 0, &(struct itimerspec){{0, 1000000}, {0, 1000000}}, NULL);
    while (subframes && !stopping) {
        uint64_t ticks = 0;

        if (poll(watched, 2, -1) > 0 && watched[0].revents && read(timer, &ticks, sizeof ticks) < 0)
            break;
        csid_process(scheduler->client);
        for (; ticks && subframes; ticks--, subframes--)
            tick(scheduler);
    }
    close(timer);
    if (scheduler->stream)
        csid_cancel(scheduler->stream);
    submit(scheduler);
    while (scheduler->in_flight || scheduler->stream)
        csid_wait(scheduler->client, -1);
}

static void stop(int number)
{
    stopping = number;
}

int main(int argc, char **argv)
{
    static struct scheduler scheduler;
    struct csid_reply reply = {0};
    double seconds = argc > 4 ? strtod(argv[4], NULL) : 5;

    scheduler.cell = argc > 2 ? (uint32_t)strtoul(argv[2], NULL, 0) : 1;
    scheduler.n_phones = argc > 3 ? strtoul(argv[3], NULL, 0) : 8;
    if (argc < 2 || argc > 5 || *argv[1] == '-' || scheduler.n_phones > MAX_PHONES ||
        !(seconds > 0 && seconds < 1e9)) {
        fprintf(stderr,
                "Usage: %s SCHEDULER.yaml [CELL [PHONES [SECONDS]]]\nBy default 8 phones, of at "
                "most %d, run in cell 1 for 5 seconds.\n",
                argv[0], MAX_PHONES);
        return 2;
    }
    signal(SIGINT, stop);
    scheduler.client =
        csid_open(&(struct csid_options){.config = argv[1], .wait_for_ready = true}, &reply.status);
    if (scheduler.client && find_beams(&scheduler, &reply) &&
        replace_phones(&scheduler, scheduler.n_phones, &reply)) {
        /* With a radio, csid_unwrap() would give the tti. */
        scheduler.tti = ((Csi__V1__ReplaceUesResponse *)reply.message)->latest_tti;
        run(&scheduler, (uint64_t)(seconds * 1000));
        printf("%zu phones on %zu beams: %lu reports as expected, %lu of them with CRI; %lu not.\n",
               scheduler.n_phones, scheduler.n_beams, scheduler.expected, scheduler.cri_reports,
               scheduler.unexpected);
    }
    note_failure(&scheduler, &reply.status);
    csid_reply_free(&reply);
    csid_close(scheduler.client);
    return scheduler.failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
