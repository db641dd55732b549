/* The metrics of cells and of their beams. */
#include <inttypes.h>
#include <stdio.h>

#include "daemon/config/metrics.h"
#include "site/lease.h"
#include "site/silence.h"

enum { SLOTS_IN_CALL = 64, MAX_LABELS = 48 };

static const char *const statuses[API_STATUSES] = {"expected", "unexpected", "unknown-ue"};

static int id_of(const struct view_cell *cell)
{
    return cell->config->cell.id;
}

static bool write_count(struct scrape *scrape, const char *label, const struct view_cell *cell,
                        uint64_t count)
{
    buffer_print(scrape->out, "%s{%s=\"%d\"} %" PRIu64 "\n", scrape->family->name, label,
                 id_of(cell), count);
    return true;
}

static bool write_name(struct scrape *scrape, const struct view_cell *cell)
{
    const Csi__V1__Cell *message =
        pb_unpack(TYPE(cell), cell->config->packed, scrape->steps->request.call.arena);

    buffer_print(scrape->out, "csid_cell_info{cell=\"%d\",name=\"", id_of(cell));
    metrics_write_label(scrape->out, message->name);
    buffer_print(scrape->out, "\"} 1\n");
    return true;
}

static bool write_ues(struct scrape *scrape, const struct view_cell *cell)
{
    return write_count(scrape, "cell", cell, site_view_count_ues(&scrape->daemon->site, cell));
}

static bool write_periodic_ues(struct scrape *scrape, const struct view_cell *cell)
{
    return write_count(scrape, "cell", cell, (uint64_t)cell->load.periodic_ues);
}

/* The cell's UEs are pinned while they are counted. */
static bool write_silent_ues(struct scrape *scrape, const struct view_cell *cell)
{
    struct view_cell *pinned = &scrape->steps->view.cell;
    const struct map *ues = &pinned->ues;

    if (!scrape->position)
        *pinned = *cell;
    for (int i = 0; i < SLOTS_IN_CALL && scrape->position < ues->capacity; i++) {
        const struct site_ue *ue = ues->slots[scrape->position++].value;

        scrape->sum += ue && site_ue_is_silent(ue, scrape->now);
    }
    if (scrape->position < ues->capacity)
        return false;
    *pinned = (struct view_cell){0};
    return write_count(scrape, "cell", cell, scrape->sum);
}

static void write_pool(struct scrape *scrape, const struct view_cell *cell, const char *pool,
                       struct csi_capacity use)
{
    buffer_print(scrape->out, "%s{cell=\"%d\",pool=\"%s\"} %.6g\n", scrape->family->name,
                 id_of(cell), pool, use.total ? (double)use.used / use.total : 0);
}

static bool write_pools(struct scrape *scrape, const struct view_cell *cell)
{
    write_pool(scrape, cell, "csi", cell->load.csi);
    write_pool(scrape, cell, "sr", cell->load.sr);
    return true;
}

static bool write_lease(struct scrape *scrape, const struct view_cell *cell)
{
    if (!site_lease_is_held(cell->lease))
        return true;

    const struct site_owner *holder = cell->lease->holder;
    const struct client *client =
        clients_find(&scrape->daemon->credentials.clients, holder->name, holder->role);
    buffer_print(scrape->out, "%s{cell=\"%d\",client=\"%s\"} %d\n", scrape->family->name,
                 id_of(cell), holder->name, client && client->n_connections);
    return true;
}

static bool write_reports(struct scrape *scrape, const struct view_cell *cell)
{
    int status = scrape->family->variant;

    buffer_print(scrape->out, "csid_reports_total{cell=\"%d\",status=\"%s\"} %" PRIu64 "\n",
                 id_of(cell), statuses[status], cell->reports[status]);
    return true;
}

static void write_stray_reports(struct scrape *scrape)
{
    int status = scrape->family->variant;

    buffer_print(scrape->out, "csid_reports_total{status=\"%s\"} %" PRIu64 "\n", statuses[status],
                 scrape->daemon->site.stray_reports[status]);
}

static const struct cell_counters *counters_of(const struct scrape *scrape,
                                               const struct view_cell *cell)
{
    return radio_counters_find(&scrape->daemon->site.counters, id_of(cell));
}

static bool write_missed(struct scrape *scrape, const struct view_cell *cell)
{
    return write_count(scrape, "serving_cell", cell, counters_of(scrape, cell)->missed);
}

static bool write_late(struct scrape *scrape, const struct view_cell *cell)
{
    return write_count(scrape, "serving_cell", cell, counters_of(scrape, cell)->late);
}

enum beam_figure { BEAM_REPORTS, BEAM_SWITCHES, BEAM_CQI, BEAM_RANK };

static void write_sample(struct scrape *scrape, const char *suffix, const char *labels,
                         uint64_t value)
{
    buffer_print(scrape->out, "%s%s{%s} %" PRIu64 "\n", scrape->family->name, suffix, labels,
                 value);
}

/* The buckets end with out of range, QPSK and 16QAM of TS 36.213 Table 7.2.3-1. */
static void write_cqis(struct scrape *scrape, const char *labels, const uint64_t cqis[RADIO_CQIS])
{
    static const char *const bounds[RADIO_CQIS] = {[0] = "0", [6] = "6", [9] = "9", [15] = "+Inf"};
    uint64_t count = 0, sum = 0;

    for (unsigned cqi = 0; cqi < RADIO_CQIS; cqi++) {
        count += cqis[cqi];
        sum += cqi * cqis[cqi];
        if (bounds[cqi])
            buffer_print(scrape->out, "%s_bucket{%s,le=\"%s\"} %" PRIu64 "\n", scrape->family->name,
                         labels, bounds[cqi], count);
    }
    write_sample(scrape, "_sum", labels, sum);
    write_sample(scrape, "_count", labels, count);
}

static void write_beam(struct scrape *scrape, const char *labels, const struct beam_counters *beam)
{
    switch ((enum beam_figure)scrape->family->variant) {
    case BEAM_REPORTS:
        write_sample(scrape, "", labels, beam->reports);
        break;
    case BEAM_SWITCHES:
        write_sample(scrape, "", labels, beam->switches);
        break;
    case BEAM_CQI:
        write_cqis(scrape, labels, beam->cqis);
        break;
    case BEAM_RANK:
        write_sample(scrape, "_sum", labels, beam->sum_of_ranks);
        write_sample(scrape, "_count", labels, beam->n_ranks);
        break;
    }
}

/* Writes one beam in each call: those that are configured now, and then the reports without a
 * resource, if there have been any. So what clients send adds no series beyond those. */
static bool write_beams(struct scrape *scrape, const struct view_cell *cell)
{
    const struct csi_cell *config = &cell->config->cell;
    const struct cell_counters *counters = counters_of(scrape, cell);
    char labels[MAX_LABELS];

    if (scrape->position < (size_t)config->n_csi_rs) {
        int csi_rs = config->csi_rs[scrape->position++].id;

        snprintf(labels, sizeof labels, "serving_cell=\"%d\",csi_rs=\"%d\"", config->id, csi_rs);
        write_beam(scrape, labels, cell_counters_find(counters, csi_rs));
        return false;
    }

    const struct beam_counters *on_crs = cell_counters_find(counters, CSI_UNSET);
    if (on_crs->reports) {
        snprintf(labels, sizeof labels, "serving_cell=\"%d\"", config->id);
        write_beam(scrape, labels, on_crs);
    }
    return true;
}

#define REPORTS(status)                                                                  \
    {                                                                                    \
        "csid_reports_total", "counter",                                                 \
            "Reports stored; without a cell if the daemon has no such one.",             \
            .continues = (status) > 0, .variant = (status), .write_cell = write_reports, \
            .write_rest = write_stray_reports                                            \
    }

static const struct metric_family families[] = {
    {"csid_cell_info", "gauge", "A cell, with its name.", .write_cell = write_name},
    {"csid_ues", "gauge", "The UEs of a primary cell.", .write_cell = write_ues},
    REPORTS(0),
    REPORTS(1),
    REPORTS(2),
    {"csid_periodic_ues", "gauge", "The attached UEs of a primary cell that have periodic reports.",
     .write_cell = write_periodic_ues},
    {"csid_silent_ues", "gauge", "The periodic UEs without a decoded report for over 10.24 s.",
     .write_cell = write_silent_ues},
    {"csid_pool_use_ratio", "gauge", "The share of a PUCCH pool that the attached UEs hold.",
     .write_cell = write_pools},
    {"csid_lease_holder_connected", "gauge", "For a leased cell: 1 while the holder is connected.",
     .write_cell = write_lease},
    {"csid_missed_reports_total", "counter", "Periodic reports that were due and not decoded.",
     .write_cell = write_missed},
    {"csid_late_reports_total", "counter", "Missed reports that arrived after a later one.",
     .write_cell = write_late},
    {"csid_beam_reports_total", "counter", "Live reports that were due, and decoded.",
     .variant = BEAM_REPORTS, .write_cell = write_beams},
    {"csid_beam_switches_total", "counter", "Periodic reports that changed the CRI to this beam.",
     .variant = BEAM_SWITCHES, .write_cell = write_beams},
    {"csid_beam_cqi", "histogram", "The wideband CQI of the first codeword.", .variant = BEAM_CQI,
     .write_cell = write_beams},
    {"csid_beam_rank", "summary", "The reported rank.", .variant = BEAM_RANK,
     .write_cell = write_beams},
};

const struct metric_family *metrics_of_cells(size_t index)
{
    return index < CSI_COUNT(families) ? &families[index] : NULL;
}
