#include "csictl/logs/import_history.h"

#include "reports/message.h"

/* Tells apart the phones that have had one RNTI. Each is 0 where it is not known. The attachments
 * in a file may be another daemon's. */
struct phone {
    uint64_t in_file, in_daemon;
};

/* Whose report a row is. An id of `stream` is CSI_UNSET where it is not known. */
struct origin {
    struct phone phone;
    struct stream_id stream;
    bool is_doubtful;          /* only the schedule can tell */
    const struct known_ue *ue; /* NULL unless the directory has the row's configuration */
};

/* The values that a report is conditioned on. Each is CSI_UNSET where it is not known. */
struct condition {
    int cri, rank, pti;
};

static const struct condition unknown = {CSI_UNSET, CSI_UNSET, CSI_UNSET};

/* One CSI process of one phone, from the rows so far. */
struct process_history {
    struct phone phone;
    int64_t time;
    bool has_latest; /* false while the process has only inherited a rank */
    struct report_moment latest;
    struct condition reported;
};

/* A process keeps two phones, since the last rows of one phone may follow the first rows of the
 * next. */
enum { PHONES_PER_PROCESS = 2 };

/* A process that a row may change, and the process as it was at the start of the batch. */
struct touched {
    struct process_history *process;
    struct process_history before;
};

/* One report of a batch. */
struct row {
    Csi__V1__Report *report;
    struct origin origin;
    struct touched own;    /* has a process only if the report is conditioned on earlier rows */
    struct touched *heirs; /* the processes that inherit the report's rank, if it has one */
    size_t n_heirs;
    struct condition stated; /* the assumed values that the file itself gives */
    struct condition said;   /* the report's own CRI, rank and PTI */
    bool needs_probe;        /* only the daemon can tell its origin, or what its bits say */
};

static bool is_open_or(int given, int id)
{
    return given == CSI_UNSET || given == id;
}

static struct stream_id stream_of(const Csi__V1__Report *report)
{
    return (struct stream_id){GET(report, serving_cell), GET(report, process),
                              GET(report, subframe_set)};
}

/* An empty serving cell, process or subframe set means that of the report that is due. */
static struct origin find_origin(struct ue_directory *directory, const Csi__V1__Report *report)
{
    const struct known_ue *ue = ue_directory_find(directory, (int)report->cell, (int)report->rnti);
    const struct stream_id given = stream_of(report);
    struct origin origin = {.phone.in_file = report->attachment, .stream = given};
    int matches = 0;

    if (!ue)
        return origin;
    if (report->has_tti && report->tti < ue->from_tti) {
        origin.is_doubtful = true;
        return origin;
    }
    origin.ue = ue;
    origin.phone.in_daemon = ue->attachment;
    array_for_each (const struct stream_id, stream, ue->streams, ue->n_streams)
        if (is_open_or(given.serving_cell, stream->serving_cell) &&
            is_open_or(given.process, stream->process) &&
            is_open_or(given.subframe_set, stream->subframe_set)) {
            origin.stream = *stream;
            matches++;
        }
    origin.is_doubtful = matches > 1;
    return origin;
}

/* The values of a report that was not decoded mean nothing. */
static struct condition said_by(const Csi__V1__Report *report)
{
    if (report->outcome != CSI__V1__REPORT_OUTCOME__REPORT_OUTCOME_DECODED)
        return unknown;
    return (struct condition){GET(report, cri), GET(report, rank), GET(report, pti)};
}

static struct condition assumed_by(const Csi__V1__Report *report)
{
    return (struct condition){GET(report, assumed_cri), GET(report, assumed_rank),
                              GET(report, assumed_pti)};
}

/* Returns `first`, with the values of `second` where it has none. */
static struct condition either(struct condition first, struct condition second)
{
    return (struct condition){first.cri == CSI_UNSET ? second.cri : first.cri,
                              first.rank == CSI_UNSET ? second.rank : first.rank,
                              first.pti == CSI_UNSET ? second.pti : first.pti};
}

static void learn(struct row *row, const Csi__V1__Report *judged)
{
    if (row->report->bits)
        row->said = said_by(judged);
    if (!row->origin.is_doubtful)
        return;
    row->origin.stream = stream_of(judged);
    if (!row->report->has_attachment)
        row->origin.phone.in_daemon = judged->attachment;
}

/* Has the daemon judge the rows that need a probe, in a dry run. Returns false if there were none,
 * or if the call has failed the run. */
static bool probe(struct run *run, struct row *rows, size_t count, struct arena *arena)
{
    Csi__V1__SubmitRequest *request = NEW(arena, submit_request);

    array_for_each (const struct row, row, rows, count)
        if (row->needs_probe)
            PUSH(arena, request, reports) = row->report;
    if (!request->n_reports || run->status)
        return false;
    request->source = "import probe";
    SET(request, sequence, 1);
    SET(request, historic, true);
    SET(request, dry_run, true);
    SET(request, echo, true);

    const Csi__V1__SubmitResponse *response = run_call(run, request);
    size_t next = 0;
    if (!response)
        return false;
    array_for_each (struct row, row, rows, count) {
        if (row->needs_probe && next < response->n_reports)
            learn(row, response->reports[next++]);
        row->needs_probe = false;
    }
    return true;
}

static bool is_same_phone(struct phone a, struct phone b)
{
    if (a.in_file && b.in_file)
        return a.in_file == b.in_file;
    return !a.in_daemon || !b.in_daemon || a.in_daemon == b.in_daemon;
}

static struct process_history *find_process(struct import_history *history,
                                            const Csi__V1__Report *report,
                                            const struct origin *origin)
{
    const struct stream_id *stream = &origin->stream;
    uint64_t key = (uint64_t)report->cell << 36 | (uint64_t)report->rnti << 20 |
                   (stream->serving_cell & 0x7fff) << 5 | (stream->process & 7) << 2 |
                   (stream->subframe_set & 3);
    struct arena *arena = &history->directory->run->arena;
    struct process_history **phones = map_get(&history->processes, key); /* the later first */

    if (!phones) {
        phones = arena_alloc(arena, PHONES_PER_PROCESS * sizeof(struct process_history *));
        map_put(&history->processes, key, phones);
    }
    for (int i = 0; i < PHONES_PER_PROCESS && phones[i]; i++) {
        struct process_history *process = phones[i];

        if (!is_same_phone(process->phone, origin->phone))
            continue;
        if (origin->phone.in_file)
            process->phone.in_file = origin->phone.in_file;
        if (origin->phone.in_daemon)
            process->phone.in_daemon = origin->phone.in_daemon;
        return process;
    }
    phones[1] = phones[0];
    phones[0] = arena_alloc(arena, sizeof **phones);
    *phones[0] = (struct process_history){.phone = origin->phone, .reported = unknown};
    return phones[0];
}

/* Returns the subframes since the process's latest report, or 0 if that is over an SFN cycle away.
 * From this gap, the daemon counts the reports that the file lacks. */
static int32_t advance(struct process_history *process, const Csi__V1__Report *report)
{
    struct report_moment now = report_moment(REPORT_OF(report));
    int64_t gap = process->has_latest ? report_moments_apart(process->latest, now) : 0;
    bool is_long_silence = gap > CSI_SFN_CYCLE || gap < -CSI_SFN_CYCLE;

    if (gap > 0 || is_long_silence || !process->has_latest)
        process->latest = now;
    process->has_latest = true;
    return is_long_silence ? 0 : (int32_t)gap;
}

static void find_heirs(struct import_history *history, struct row *row, struct arena *arena)
{
    const struct known_ue *ue = row->origin.ue;

    if (!ue || !ue->n_heirs)
        return;

    int t = report_moment(REPORT_OF(row->report)).t;
    array_for_each (const struct known_heir, heir, ue->heirs, ue->n_heirs) {
        if (heir->stream.serving_cell != row->origin.stream.serving_cell ||
            heir->reference != row->origin.stream.process ||
            csi_mod(t - heir->ri_offset, heir->ri_period))
            continue;

        struct origin origin = {.phone = row->origin.phone, .stream = heir->stream};
        struct process_history *process = find_process(history, row->report, &origin);
        PUSH(arena, row, heirs) = (struct touched){process, *process};
    }
}

/* What a process has reported does not hold for a row of an earlier time. */
static void move_to_time(struct process_history *process, int64_t time)
{
    if (time < process->time)
        process->reported = unknown;
    process->time = time;
}

/* A row's CQI is conditioned on the last CRI and rank that the file gives for its process. Bits
 * that get another condition need another probe, since the condition decides what they say. */
static void fill_in_assumed_values(struct row *row)
{
    struct process_history *process = row->own.process;
    Csi__V1__Report *report = row->report;
    struct condition own = said_by(report), earlier = assumed_by(report);

    move_to_time(process, report->time);

    struct condition last = process->reported;
    if (own.cri != CSI_UNSET)
        last.cri = CSI_UNSET;
    if (own.rank != CSI_UNSET)
        last.rank = last.pti = CSI_UNSET;

    struct condition assumed = either(row->stated, last);
    SET_OR_CLEAR(report, assumed_cri, assumed.cri);
    SET_OR_CLEAR(report, assumed_rank, assumed.rank);
    SET_OR_CLEAR(report, assumed_pti, assumed.pti);
    row->needs_probe = report->bits && memcmp(&assumed, &earlier, sizeof assumed) != 0;
    process->reported = either(row->said, process->reported);
}

static void pass_rank_on(const struct row *row)
{
    struct condition inherited = {CSI_UNSET, row->said.rank, row->said.pti};

    array_for_each (const struct touched, heir, row->heirs, row->n_heirs) {
        move_to_time(heir->process, row->report->time);
        heir->process->reported = either(inherited, heir->process->reported);
    }
}

static void rewind_process(const struct touched *touched)
{
    touched->process->time = touched->before.time;
    touched->process->reported = touched->before.reported;
}

/* Goes through the batch from its start, with what is now known of its bits. */
static void condition_rows(struct row *rows, size_t count)
{
    array_for_each (struct row, row, rows, count) {
        if (row->own.process)
            rewind_process(&row->own);
        array_for_each (const struct touched, heir, row->heirs, row->n_heirs)
            rewind_process(heir);
    }
    array_for_each (struct row, row, rows, count)
        if (row->own.process) {
            fill_in_assumed_values(row);
            pass_rank_on(row);
        }
}

/* A report that the import has given a status belongs to no process. */
static bool has_process(const Csi__V1__Report *report, bool is_exported)
{
    return report->periodic && (is_exported || !report->has_status);
}

bool import_history_add(struct import_history *history, Csi__V1__SubmitRequest *batch,
                        const bool *is_exported, struct arena *arena)
{
    struct run *run = history->directory->run;
    size_t count = batch->n_reports;
    struct row *rows = arena_alloc(arena, count * sizeof *rows);

    for (size_t i = 0; i < count; i++) {
        Csi__V1__Report *report = batch->reports[i];

        rows[i] = (struct row){report, .stated = assumed_by(report), .said = said_by(report)};
        if (!has_process(report, is_exported[i]))
            continue;
        rows[i].origin = find_origin(history->directory, report);
        rows[i].needs_probe = rows[i].origin.is_doubtful || (report->bits && !is_exported[i]);
    }
    probe(run, rows, count, arena);
    for (size_t i = 0; i < count; i++) {
        struct row *row = &rows[i];
        struct process_history *process = has_process(row->report, is_exported[i])
                                              ? find_process(history, row->report, &row->origin)
                                              : NULL;

        PUSH(arena, batch, gaps) = process ? advance(process, row->report) : 0;
        if (process && !is_exported[i]) {
            row->own = (struct touched){process, *process};
            find_heirs(history, row, arena);
        }
    }
    /* A row depends only on earlier rows, so each round settles at least one more. */
    do
        condition_rows(rows, count);
    while (probe(run, rows, count, arena));
    return !run->status;
}

void import_history_free(struct import_history *history)
{
    map_free(&history->processes);
}
