#include "csi/report/request.h"

#include <string.h>

#include "csi/report/trigger_sets.h"

enum { SHORT_DWPTS_SYMBOLS = 3 }; /* up to 7680 Ts */

/* The valid downlink and special subframes of TS 36.213 7.2.3. */
struct csi_request_cell csi_request_cell_of(const struct csi_serving_cell *serving)
{
    const struct csi_cell *cell = serving->cell;
    unsigned valid = 0;

    for (int n = 0; n < CSI_SUBFRAMES; n++)
        if (csi_cell_downlink_symbols(cell, n) > SHORT_DWPTS_SYMBOLS)
            valid |= 1U << n;
    if (serving->transmission_mode < 9)
        valid &= ~cell->mbsfn_subframes;
    return (struct csi_request_cell){serving->id, (uint16_t)valid, (int8_t)cell->tdd_config,
                                     serving->deactivated};
}

/* A request, and the UE that it is for. */
struct query {
    const struct csi_plan *plan;
    const struct csi_request_cell *cells;
    const struct csi_request *request;
    int grant_cell; /* its id */
};

static const struct csi_request_cell *find_cell(const struct query *query, int id)
{
    for (int i = 0; i < query->plan->n_cells; i++)
        if (query->cells[i].id == id)
            return &query->cells[i];
    return NULL;
}

static bool refuse_cell(const struct query *query, struct csi_error *why)
{
    int ids[CSI_MAX_SERVING_CELLS];

    for (int i = 0; i < query->plan->n_cells; i++)
        ids[i] = query->cells[i].id;
    return csi_fail(why, CSI_NOT_FOUND, "serving_cell", "%d does not serve this UE. Give %s.",
                    query->grant_cell, csi_words_list(ids, query->plan->n_cells, "or").text);
}

/* Checks that the UE can receive the grant, and sets the tti of its PUSCH. */
static bool check_grant(const struct query *query, uint64_t *answer, struct csi_error *why)
{
    const struct csi_request *request = query->request;
    const struct csi_request_cell *cell = find_cell(query, query->grant_cell);
    int delay;

    if (!cell)
        return refuse_cell(query, why);
    if (cell->deactivated)
        return csi_fail(why, CSI_CONFLICT, "serving_cell",
                        "%d is deactivated, so the UE takes no grant for it (TS 36.321 5.13). "
                        "Activate it, or use another.",
                        cell->id);
    if (!csi_aperiodic_delay(cell->tdd_config, csi_subframe(request->tti), request->ul_index,
                             &delay, why))
        return false;
    if (request->tti > UINT64_MAX - (uint64_t)delay)
        return csi_refuse(why, "tti", "its report would lie past the last tti. Give a lower one.");
    if (csi_absence_measures(&query->plan->absence, csi_t(request->tti)))
        return csi_fail(why, CSI_CONFLICT, "tti",
                        "lies in a measurement gap, in which the UE receives no grant (TS 36.133 "
                        "8.1.2.1). Ask after the gap.");
    *answer = request->tti + (uint64_t)delay;
    return true;
}

static bool check_value(int value, int field_bits, struct csi_error *why)
{
    if (!csi_check_range(why, "csi_request", value, CSI_REQUEST_OWN_CELL, CSI_MAX_REQUEST))
        return false;
    if (value != CSI_REQUEST_OWN_CELL && field_bits == 1)
        return csi_fail(why, CSI_CONFLICT, "csi_request",
                        "%d needs a field of 2 bits, which takes several serving cells, several "
                        "processes, or the subframe sets of Release 12 (TS 36.212 5.3.3.1.1). "
                        "Give 1.",
                        value);
    return true;
}

static bool is_only_process(const struct csi_plan *plan, const struct csi_stream *stream)
{
    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++)
        if (s->serving_cell == stream->serving_cell && s->process != stream->process)
            return false;
    return true;
}

/* TS 36.213 7.2.3. A cell's only process is measured in the subframe of the request. With several
 * processes, or with the sets of Release 12, the UE looks for a valid subframe instead. */
static bool lacks_reference(const struct query *query, const struct csi_stream *stream)
{
    unsigned valid = find_cell(query, stream->serving_cell)->reference_subframes;

    return !(valid >> csi_subframe(query->request->tti) & 1) &&
           csi_stream_triggers(query->plan, stream).release != CSI_SETS_RELEASE_12 &&
           is_only_process(query->plan, stream);
}

static enum csi_drop find_drop(const struct query *query, const struct csi_stream *stream,
                               uint64_t answer)
{
    if (stream->deactivated)
        return CSI_DROP_DEACTIVATED;
    if (csi_window_holds(query->plan->absence.gap, csi_t(answer)))
        return CSI_DROP_MEASUREMENT_GAP;
    return lacks_reference(query, stream) ? CSI_DROP_NO_REFERENCE : CSI_DROP_NONE;
}

static bool is_selected(const struct query *query, const struct csi_stream *stream, int value)
{
    return (csi_stream_triggers(query->plan, stream).requests >> value & 1) &&
           (value != CSI_REQUEST_OWN_CELL || stream->serving_cell == query->grant_cell);
}

static bool holds_request(const struct query *query, const struct csi_stream *stream)
{
    struct csi_stream_triggers triggers = csi_stream_triggers(query->plan, stream);

    return csi_subframe_pattern_holds(&triggers.subframes, csi_t(query->request->tti));
}

/* TS 36.212 5.2.2.6: by rising process within a cell, and then by rising ServCellIndex. */
static bool comes_before(const struct csi_stream *a, const struct csi_stream *b)
{
    return a->cell_index != b->cell_index ? a->cell_index < b->cell_index : a->process < b->process;
}

static void insert(struct csi_triggered *triggered, struct csi_triggered_report report)
{
    int i = triggered->count++;

    for (; i > 0 && comes_before(report.stream, triggered->reports[i - 1].stream); i--)
        triggered->reports[i] = triggered->reports[i - 1];
    triggered->reports[i] = report;
}

static bool select_reports(const struct query *query, struct csi_triggered *triggered,
                           struct csi_error *why)
{
    const struct csi_plan *plan = query->plan;

    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++) {
        enum csi_sets_release release = csi_stream_triggers(plan, s).release;

        if (!is_selected(query, s, query->request->value))
            continue;
        if (release == CSI_SETS_RELEASE_10 && !holds_request(query, s)) {
            if (s->set == 2 && !holds_request(query, s - 1))
                return csi_fail(why, CSI_CONFLICT, "tti",
                                "lies in neither subframe set of cell %d, so the UE expects no "
                                "request (TS 36.213 7.2.3). Ask in a subframe of the set to "
                                "measure.",
                                s->serving_cell);
            continue;
        }
        insert(triggered, (struct csi_triggered_report){
                              .stream = s,
                              .dropped = find_drop(query, s, triggered->tti),
                              .set = release == CSI_SETS_NONE ? CSI_UNSET : s->set,
                          });
    }
    return true;
}

static bool refuse_nothing(const struct query *query, int field_bits, struct csi_error *why)
{
    const struct csi_plan *plan = query->plan;
    int highest = field_bits == 1 ? CSI_REQUEST_OWN_CELL : CSI_MAX_REQUEST;
    unsigned useful = 0;

    for (const struct csi_stream *s = plan->streams; s < plan->streams + plan->n_streams; s++)
        for (int value = CSI_REQUEST_OWN_CELL; value <= highest; value++)
            useful |= (unsigned)is_selected(query, s, value) << value;
    return csi_fail(why, CSI_CONFLICT, "csi_request",
                    "%d triggers no process in a grant for cell %d (TS 36.213 7.2.1). Add it to "
                    "the triggers of a process with an aperiodic_mode%s%s.",
                    query->request->value, query->grant_cell, useful ? ", or give " : "",
                    useful ? csi_words_mask(useful, "or").text : "");
}

/* Only the default trigger sets can be too large: compiling refuses listed ones. */
static bool check_count(const struct query *query, const struct csi_triggered *triggered,
                        struct csi_error *why)
{
    if (!triggered->count)
        return refuse_nothing(query, triggered->field_bits, why);
    if (triggered->count > CSI_MAX_TRIGGERED && triggered->field_bits <= 2)
        return csi_fail(why, CSI_CONFLICT, "csi_request",
                        "%d would trigger all %d processes, and %d is the most (TS 36.213 7.2.1). "
                        "Give the processes their triggers, or give 1.",
                        query->request->value, triggered->count, CSI_MAX_TRIGGERED);
    return true;
}

static bool check_length(const char *field, struct csi_request_list list,
                         const struct csi_triggered *triggered, struct csi_error *why)
{
    size_t sent = 0;

    for (int i = 0; i < triggered->count; i++)
        sent += !triggered->reports[i].dropped;
    return !list.count || list.count == sent ||
           csi_refuse(why, field, "has %zu entries. Give %zu, one for each report that is sent.",
                      list.count, sent);
}

/* Sets the CRI and the rank of `report`, which is the nth that is sent, from 0. */
static bool read_condition(const struct csi_request *request, size_t n,
                           struct csi_triggered_report *report, struct csi_error *why)
{
    const struct csi_stream *stream = report->stream;
    uint32_t cri = request->cris.count ? request->cris.values[n] : 0;

    if (cri >= stream->format.n_beams)
        return csi_refuse(why, "cris", "process %d of cell %d has no CRI %u. Give at most %d.",
                          stream->process, stream->serving_cell, cri, stream->format.n_beams - 1);

    const struct csi_beam *beam = &stream->format.beams[cri];
    uint32_t rank =
        request->ranks.count ? request->ranks.values[n] : (uint32_t)csi_beam_lowest_rank(beam);
    if (rank > CSI_MAX_RANK || !csi_beam_allows(beam, (int)rank))
        return csi_refuse(why, "ranks", "process %d of cell %d cannot report rank %u. Give %s.",
                          stream->process, stream->serving_cell, rank,
                          csi_words_mask((unsigned)beam->ranks << 1, "or").text);
    report->cri = (int)cri;
    report->rank = (int)rank;
    return true;
}

/* Fills `sizes` with the bits of CQI and PMI at each rank, and returns the largest. */
static int size_ranks(const struct csi_format *format, int cri, uint8_t sizes[CSI_MAX_RANK])
{
    int largest = 0;

    for (int rank = 1; rank <= CSI_MAX_RANK; rank++) {
        bool allowed = csi_beam_allows(&format->beams[cri], rank);
        int bits = allowed ? csi_aperiodic_size(format, cri, rank).cqi_bits : 0;

        sizes[rank - 1] = (uint8_t)bits;
        if (bits > largest)
            largest = bits;
    }
    return largest;
}

/* Appends `report` to the two concatenations. */
static void add_size(struct csi_triggered *triggered, struct csi_triggered_report *report)
{
    const struct csi_format *format = &report->stream->format;
    const struct csi_beam *chosen = &format->beams[report->cri];
    int largest = size_ranks(format, report->cri, report->cqi_bits_by_rank);

    for (int cri = 0; cri < format->n_beams; cri++) {
        uint8_t unused[CSI_MAX_RANK];
        bool differs = memcmp(&format->beams[cri], chosen, sizeof *chosen) != 0;
        int bits = differs ? size_ranks(format, cri, unused) : 0;

        if (bits > largest)
            largest = bits;
    }
    report->offset = triggered->size;
    report->size = csi_aperiodic_size(format, report->cri, report->rank);
    triggered->size.rank_bits += report->size.rank_bits;
    triggered->size.cqi_bits += report->size.cqi_bits;
    triggered->max_cqi_bits += largest;
}

static bool size_reports(const struct csi_request *request, struct csi_triggered *triggered,
                         struct csi_error *why)
{
    size_t sent = 0;

    if (!check_length("cris", request->cris, triggered, why) ||
        !check_length("ranks", request->ranks, triggered, why))
        return false;
    for (int i = 0; i < triggered->count; i++) {
        if (triggered->reports[i].dropped)
            continue;
        if (!read_condition(request, sent++, &triggered->reports[i], why))
            return false;
        add_size(triggered, &triggered->reports[i]);
    }
    return true;
}

bool csi_request_resolve(const struct csi_plan *plan, const struct csi_request_cell *cells,
                         const struct csi_request *request, struct csi_triggered *triggered,
                         struct csi_error *why)
{
    struct query query = {plan, cells, request,
                          request->serving_cell == CSI_UNSET ? cells->id : request->serving_cell};

    *triggered = (struct csi_triggered){.field_bits = csi_request_bits(plan)};
    return check_value(request->value, triggered->field_bits, why) &&
           check_grant(&query, &triggered->tti, why) && select_reports(&query, triggered, why) &&
           check_count(&query, triggered, why) && size_reports(request, triggered, why);
}
