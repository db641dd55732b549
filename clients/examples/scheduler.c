/* An example scheduler on csid/replica.h. It admits simulated phones, which wander from beam to
 * beam. Each millisecond its worker threads ask which reports are due, and hand in what the phones
 * said. Given a WALK file, the phones report what a UE has measured through a fading channel.
 *
 * Kill the daemon while it runs, and start the daemon again: no subframe and no report is lost. */
#include <csid/client.h>
#include <csid/replica.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <time.h>

enum {
    WORKERS = 3,
    FIRST_RNTI = 0x1000,
    MAX_PHONES = 1000, /* in each cell */
    MAX_DUE = 4096,    /* in one subframe of a cell, with the reports of other clients' UEs */
    MAX_AHEAD = 32,
    MAX_STEPS = 1000, /* of a walk */
    NO_NUMBER = -2,
    PERIOD = 40,             /* of CQI, in subframes */
    QUEUED_REPORT = 80,      /* about so many bytes */
    START_TIMEOUT = 5000000, /* microseconds */
    STORE_TIMEOUT = 60000000,
};

/* What a phone measures at one place: the best beam, and each beam's values at ranks 1 and 2. */
struct step {
    int cri, rank;
    struct csid_values values[CSI_MAX_BEAMS][2];
};

struct scheduler {
    struct csid_replica *replica;
    uint32_t cells[CSID_REPLICA_MAX_CELLS], beams[CSI_MAX_BEAMS];
    size_t n_cells, n_beams, n_phones;
    uint64_t first_tti, n_subframes, ahead;
    struct timespec start;
    int n_steps; /* 0 without a walk */
    struct step walk[MAX_STEPS];
};

struct counts {
    unsigned long expected, unexpected, cri_reports, lost;
    unsigned long as_planned, corrected, unanswered; /* subframes of a cell */
};

/* A worker hears every third phone, and plans every third cell. The workers share no lock. */
struct worker {
    const struct scheduler *scheduler;
    size_t index;
    pthread_t thread;
    struct csid_due due[MAX_DUE];
    int planned[CSID_REPLICA_MAX_CELLS][MAX_AHEAD]; /* how many reports, by cell and subframe */
    struct counts counts;
};

static atomic_bool stopping;

/* The beams are the first cell's resources with as many ports as its first of 8 or fewer. */
static bool find_beams(struct scheduler *scheduler, const char *config, struct rpc_status *failure)
{
    struct csid_client *client =
        csid_open(&(struct csid_options){.config = config, .wait_for_ready = true}, failure);
    Csi__V1__GetCellRequest request = CSI__V1__GET_CELL_REQUEST__INIT;
    struct csid_reply reply = {0};
    uint32_t ports = 0;

    if (!client)
        return false;
    request.has_cell = true;
    request.cell = scheduler->cells[0];

    const Csi__V1__Cell *cell = csid_call(client, &request, START_TIMEOUT, &reply)
                                    ? ((Csi__V1__CellState *)reply.message)->cell
                                    : NULL;
    for (size_t i = 0; cell && i < cell->n_csi_rs && scheduler->n_beams < CSI_MAX_BEAMS; i++)
        if (ports ? cell->csi_rs[i]->ports == ports : cell->csi_rs[i]->ports <= 8) {
            ports = cell->csi_rs[i]->ports;
            scheduler->beams[scheduler->n_beams++] = cell->csi_rs[i]->id;
        }
    *failure = reply.status;
    csid_reply_free(&reply);
    csid_close(client);
    return !failure->code;
}

/* The profile asks for a period, and admission chooses the indices and the PUCCH resources. A real
 * scheduler would ask for the `settings`, and signal them by RRC. */
static bool admit_phones(const struct scheduler *scheduler, struct rpc_status *failure)
{
    char beams[CSI_MAX_BEAMS * 12 + 1] = "", text[256];

    for (size_t i = 0; i < scheduler->n_beams; i++)
        sprintf(beams + strlen(beams), "%s%u", i ? ", " : "", scheduler->beams[i]);
    snprintf(text, sizeof text, "{processes: [{csi_rs: [%s], periodic: {period: %d}}]}", beams,
             PERIOD);

    struct csid_profile *profile = csid_profile_new(text, failure);
    bool ok = profile;
    for (size_t i = 0; ok && i < scheduler->n_cells * scheduler->n_phones; i++) {
        struct csid_ue ue = {scheduler->cells[i / scheduler->n_phones],
                             (uint16_t)(FIRST_RNTI + i % scheduler->n_phones)};

        ok = csid_replica_admit(scheduler->replica, ue, profile, NULL, failure) != CSID_REFUSED;
    }
    csid_profile_free(profile);
    return ok;
}

/* A phone swings to and fro at its own pace. Returns its place, from 0 to `width` - 1. */
static int place_of(uint16_t rnti, uint64_t tti, int width)
{
    uint64_t travelled = tti / (3U + rnti % 8) + 37 * (uint64_t)rnti;

    return abs((int)(travelled % (uint64_t)(2 * width - 2)) - width + 1);
}

/* CQI and PMI are those of the beam and rank that the phone last reported. */
static void report_measured(const struct scheduler *scheduler, const struct csid_due *due,
                            struct csid_report *report)
{
    const struct step *step =
        &scheduler->walk[place_of(due->rnti, report->tti, 400) * scheduler->n_steps / 400];
    const struct csid_values *measured = &step->values[due->cri][due->rank > 1];

    if (due->content & CSI_HAS_CRI)
        report->values.cri = step->cri;
    if (due->content & CSI_HAS_RI)
        report->values.rank = due->content & CSI_HAS_CRI || due->cri == step->cri ? step->rank : 1;
    if (due->content & CSI_HAS_CQI) {
        report->values.cqi = measured->cqi;
        report->values.cqi1 = measured->cqi1;
        report->values.pmi = measured->pmi;
    }
}

/* Without a walk, a phone's CQI is best in the middle of the beam that it last reported. A real
 * scheduler would give the bits that it decoded. */
static void simulate(const struct scheduler *scheduler, const struct csid_due *due,
                     struct csid_report *report)
{
    int width = 100 * (scheduler->n_beams ? (int)scheduler->n_beams : 1); /* 100 to a beam */
    int place = place_of(due->rnti, report->tti, width);
    int cqi = 15 - due->rnti % 4 - abs(place - 100 * due->cri - 50) / 16;

    if (due->content & CSI_HAS_CRI)
        report->values.cri = place / 100;
    if (due->content & CSI_HAS_RI)
        report->values.rank = due->size_by_rank[1] && abs(place % 100 - 50) < 30 ? 2 : 1;
    if (due->content & CSI_HAS_CQI)
        report->values.cqi = cqi < 1 ? 1 : cqi;
    if (due->content & CSI_HAS_CQI && due->content & CSI_HAS_PMI)
        report->values.pmi = due->rnti % 2;
}

/* Returns how many reports are due in the cell, or -1. */
static int hear_phones(struct worker *worker, uint32_t cell, uint64_t tti)
{
    const struct scheduler *scheduler = worker->scheduler;
    int count = csid_replica_due(scheduler->replica, cell, tti, worker->due, MAX_DUE);

    for (int i = 0; i < count && i < MAX_DUE; i++) {
        const struct csid_due *due = &worker->due[i];
        size_t phone = (size_t)due->rnti - FIRST_RNTI;

        if (phone >= scheduler->n_phones || phone % WORKERS != worker->index)
            continue;

        struct csid_report report = csid_report_of((struct csid_ue){cell, due->rnti}, tti);
        if (scheduler->n_steps)
            report_measured(scheduler, due, &report);
        else
            simulate(scheduler, due, &report);
        if (csid_replica_report(scheduler->replica, &report, NULL) == CSID_EXPECTED)
            worker->counts.expected++;
        else
            worker->counts.unexpected++;
        worker->counts.cri_reports += report.values.cri >= 0;
        worker->counts.lost += report.lost;
    }
    return count;
}

/* A MAC plans some subframes ahead, to keep the PUCCH free. Here the plan is just a count. */
static void plan(struct worker *worker, size_t cell, uint64_t tti)
{
    const struct scheduler *scheduler = worker->scheduler;

    worker->planned[cell][tti % MAX_AHEAD] =
        csid_replica_due(scheduler->replica, scheduler->cells[cell], tti, worker->due, MAX_DUE);
}

static void run_subframe(struct worker *worker, size_t cell, uint64_t tti)
{
    int count = hear_phones(worker, worker->scheduler->cells[cell], tti);

    if (cell % WORKERS != worker->index)
        return;
    if (count < 0 || count > MAX_DUE)
        worker->counts.unanswered++;
    else if (count != worker->planned[cell][tti % MAX_AHEAD])
        worker->counts.corrected++;
    else
        worker->counts.as_planned++;
    plan(worker, cell, tti + worker->scheduler->ahead);
}

static void *work(void *context)
{
    struct worker *worker = context;
    const struct scheduler *scheduler = worker->scheduler;
    struct timespec next = scheduler->start;

    for (size_t cell = worker->index; cell < scheduler->n_cells; cell += WORKERS)
        for (uint64_t i = 0; i < scheduler->ahead; i++)
            plan(worker, cell, scheduler->first_tti + i);
    for (uint64_t i = 0; i < scheduler->n_subframes && !stopping; i++) {
        next.tv_sec += next.tv_nsec >= 999000000;
        next.tv_nsec = (next.tv_nsec + 1000000) % 1000000000;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
        for (size_t cell = 0; cell < scheduler->n_cells; cell++)
            run_subframe(worker, cell, scheduler->first_tti + i);
    }
    return NULL;
}

static struct counts run_workers(struct scheduler *scheduler)
{
    static struct worker workers[WORKERS];
    struct counts total = {0};

    scheduler->first_tti = csid_replica_tti(scheduler->replica, 0); /* the radio starts at SFN 0 */
    clock_gettime(CLOCK_MONOTONIC, &scheduler->start);
    for (size_t i = 0; i < WORKERS; i++) {
        workers[i].scheduler = scheduler;
        workers[i].index = i;
        if (pthread_create(&workers[i].thread, NULL, work, &workers[i])) {
            fputs("Cannot start a thread.\n", stderr);
            exit(EXIT_FAILURE);
        }
    }
    for (const struct worker *worker = workers; worker < workers + WORKERS; worker++) {
        pthread_join(worker->thread, NULL);
        total.expected += worker->counts.expected;
        total.unexpected += worker->counts.unexpected;
        total.cri_reports += worker->counts.cri_reports;
        total.lost += worker->counts.lost;
        total.as_planned += worker->counts.as_planned;
        total.corrected += worker->counts.corrected;
        total.unanswered += worker->counts.unanswered;
    }
    return total;
}

static void sum_up(const struct scheduler *scheduler, const struct counts *counts)
{
    printf("%zu phones on %zu beams: %lu reports as expected, %lu of them with CRI; %lu not.\n",
           scheduler->n_phones * scheduler->n_cells, scheduler->n_beams, counts->expected,
           counts->cri_reports, counts->unexpected);
    printf("Subframes of a cell: %lu answered in time, %lu awaiting a correction, %lu too late.\n",
           counts->as_planned, counts->corrected, counts->unanswered);
}

static void on_event(void *context, const struct csid_event *event)
{
    bool *has_trouble = context;

    if (event->kind == CSID_EVENT_CONNECTED && *has_trouble)
        fputs("The daemon is back.\n", stderr);
    if (event->status->code && event->ue.rnti)
        fprintf(stderr, "UE %#x of cell %u: %s\n", event->ue.rnti, event->ue.cell,
                event->status->message);
    else if (event->status->code)
        fprintf(stderr, "%s: %s\n", rpc_code_name(event->status->code), event->status->message);
    *has_trouble |= event->kind == CSID_EVENT_DISCONNECTED;
}

/* Room for all reports of the run, or of its first 15 seconds. */
static size_t queue_size(const struct scheduler *scheduler)
{
    uint64_t subframes = scheduler->n_subframes < 15000 ? scheduler->n_subframes : 15000;
    uint64_t reports = scheduler->n_cells * scheduler->n_phones * subframes / PERIOD;

    return (size_t)((1 << 20) + reports * QUEUED_REPORT);
}

/* With the leases, admission needs no daemon. The phones of an earlier run are released. */
static bool open_replica(struct scheduler *scheduler, const char *config,
                         struct rpc_status *failure)
{
    static bool has_trouble;
    struct csid_replica_options options = {
        .config = config,
        .cells = scheduler->cells,
        .n_cells = scheduler->n_cells,
        .lease = true,
        .release_old_ues = true,
        .queue_size = queue_size(scheduler),
        .on_event = on_event,
        .context = &has_trouble,
    };

    scheduler->replica = csid_replica_open(&options, failure);
    return scheduler->replica && csid_replica_wait(scheduler->replica, STORE_TIMEOUT, failure);
}

/* "3", or "1-12". */
static bool read_cells(struct scheduler *scheduler, const char *text)
{
    char *rest;
    unsigned long first = strtoul(text, &rest, 10),
                  last = *rest == '-' ? strtoul(rest + 1, &rest, 10) : first;

    for (; first <= last && scheduler->n_cells < CSID_REPLICA_MAX_CELLS; first++)
        scheduler->cells[scheduler->n_cells++] = (uint32_t)first;
    return !*rest && scheduler->n_cells && first > last;
}

/* Takes the next field of a CSV line, as a spreadsheet may have saved it. */
static const char *take_field(char **line)
{
    char *field = *line + strspn(*line, " \"");

    *line += strcspn(*line, ",;\t");
    *line += **line != '\0';
    field[strcspn(field, " \",;\t\r\n")] = '\0';
    return field;
}

/* An empty field is -1. Anything but a truth value or a whole number is NO_NUMBER. */
static int take_number(char **line)
{
    const char *field = take_field(line);

    if (!strcasecmp(field, "true") || !strcasecmp(field, "false"))
        return !strcasecmp(field, "true");
    if (field[strspn(field, "0123456789")] || strlen(field) > 9)
        return NO_NUMBER;
    return *field ? (int)strtol(field, NULL, 10) : -1;
}

/* Each of the next two returns what is wrong with a line of a walk, or NULL. */
static const char *take_header(char *line)
{
    static const char *const names[] = {"tti", "cri", "rank", "best", "cqi", "pmi", "cqi1"};

    line += strncmp(line, "\xef\xbb\xbf", 3) ? 0 : 3; /* a byte-order mark */
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcasecmp(take_field(&line), names[i]) != 0)
            return "the header must begin with tti, cri, rank, best, cqi, pmi and cqi1";
    return NULL;
}

static const char *take_row(struct scheduler *scheduler, char *line, int *last_tti)
{
    int tti = take_number(&line), cri = take_number(&line), rank = take_number(&line);
    int best = take_number(&line), cqi = take_number(&line), pmi = take_number(&line);
    int cqi1 = take_number(&line);

    if (tti < 0 || best < 0 || best > 1 || cqi < 0 || pmi == NO_NUMBER || cqi1 == NO_NUMBER)
        return "tti, cqi, pmi and cqi1 must be whole numbers, and best true or false";
    if (cri < 0 || cri >= CSI_MAX_BEAMS || rank < 1 || rank > 2)
        return "cri must be 0 to 7, and rank 1 or 2";
    if (tti < *last_tti)
        return "the rows must be in the order of tti";
    if (tti > *last_tti && ++scheduler->n_steps > MAX_STEPS)
        return "a walk may have at most 1000 subframes";
    *last_tti = tti;

    struct step *step = &scheduler->walk[scheduler->n_steps - 1];
    if (best) {
        step->cri = cri;
        step->rank = rank;
    }
    step->values[cri][rank - 1] = (struct csid_values){.cqi = cqi, .cqi1 = cqi1, .pmi = pmi};
    return NULL;
}

/* Reads the output of `csictl signal measure --show beams -o csv`, for a UE with two antennas. */
static bool read_walk(struct scheduler *scheduler, const char *path)
{
    FILE *file = fopen(path, "r");
    const char *fault = NULL;
    char line[500];
    int number = 0, last_tti = -1;

    if (!file) {
        perror(path);
        return false;
    }
    while (!fault && fgets(line, sizeof line, file)) {
        const char *end = line + strcspn(line, "\r\n");

        number++;
        if (strlen(line) == sizeof line - 1 || end[strspn(end, "\r\n")])
            fault = "a line must end with LF or CRLF, within 500 bytes";
        else if (number == 1)
            fault = take_header(line);
        else if (line[strspn(line, " ,;\t\r\n")])
            fault = take_row(scheduler, line, &last_tti);
    }
    fclose(file);
    for (int i = 0; !fault && i < scheduler->n_steps; i++)
        if (!scheduler->walk[i].rank)
            fault = "one of the ttis up to here has no row that is the best";
    if (!fault && !scheduler->n_steps)
        fault = "there are no rows";
    if (fault)
        fprintf(stderr, "%s:%d: %s.\n", path, number, fault);
    return !fault;
}

static bool read_arguments(struct scheduler *scheduler, int argc, char **argv)
{
    double seconds = argc > 4 ? strtod(argv[4], NULL) : 5;

    if (argc < 2 || argc > 7 || *argv[1] == '-' || !(seconds > 0 && seconds < 1e9))
        return false;
    scheduler->n_subframes = (uint64_t)(seconds * 1000);
    scheduler->n_phones = argc > 3 ? strtoul(argv[3], NULL, 0) : 8;
    scheduler->ahead = argc > 5 ? strtoul(argv[5], NULL, 10) : 10;
    return read_cells(scheduler, argc > 2 ? argv[2] : "1") && scheduler->n_phones <= MAX_PHONES &&
           scheduler->ahead >= 1 && scheduler->ahead <= MAX_AHEAD &&
           (argc < 7 || read_walk(scheduler, argv[6]));
}

/* A second interrupt ends the program without waiting for the log. */
static void stop(int number)
{
    signal(number, SIG_DFL);
    stopping = true;
}

int main(int argc, char **argv)
{
    static struct scheduler scheduler;
    struct rpc_status failure = {0};
    struct counts counts = {0};

    if (!read_arguments(&scheduler, argc, argv)) {
        fprintf(
            stderr,
            "Usage: %s SCHEDULER.yaml [CELL[-CELL] [PHONES [SECONDS [AHEAD [WALK]]]]]\nBy default "
            "8 "
            "phones, of at most %d, run in cell 1 for 5 seconds, and it asks 10 subframes ahead.\n"
            "WALK is a file from `csictl signal measure --show beams -o csv`.\n",
            argv[0], MAX_PHONES);
        return 2;
    }
    signal(SIGINT, stop);

    bool ready = find_beams(&scheduler, argv[1], &failure) &&
                 open_replica(&scheduler, argv[1], &failure) && admit_phones(&scheduler, &failure);
    if (ready) {
        counts = run_workers(&scheduler);
        sum_up(&scheduler, &counts);
    }

    bool stored = csid_replica_close(scheduler.replica, STORE_TIMEOUT, ready ? &failure : NULL);
    if (!ready || !stored)
        fprintf(stderr, "%s: %s\n", rpc_code_name(failure.code), failure.message);
    return ready && stored && !counts.lost ? EXIT_SUCCESS : EXIT_FAILURE;
}
