#include "api/reports/stats.h"

#include <string.h>

#include "base/map.h"
#include "base/memory.h"

enum { MAX_ROWS = 500000 };

enum part { CELL, RNTI, ATTACHMENT, SERVING_CELL, PROCESS, CRI, PARTS };

struct mean {
    uint64_t sum, count;
};

struct row {
    int64_t key[PARTS]; /* CSI_UNSET where the rows are not told apart */
    struct row *same_hash;
    uint64_t by_status[3], cri_reports;
    struct mean cqi, rank;
};

struct api_stats {
    Csi__V1__Grouping by;
    struct arena arena;
    struct map index;
    struct row **rows;
    size_t n_rows;
};

struct api_stats *api_stats_new(Csi__V1__Grouping by)
{
    struct api_stats *stats = must_alloc(sizeof *stats);

    stats->by = by;
    return stats;
}

void api_stats_free(struct api_stats *stats)
{
    arena_free(&stats->arena);
    map_free(&stats->index);
    free(stats->rows);
    free(stats);
}

static struct row *find_row(struct api_stats *stats, const int64_t key[PARTS])
{
    uint64_t hash = 0;

    for (int i = 0; i < PARTS; i++)
        hash = (hash ^ (uint64_t)key[i]) * UINT64_C(0x100000001b3);

    struct row *row = map_get(&stats->index, hash);
    while (row && memcmp(row->key, key, sizeof row->key) != 0)
        row = row->same_hash;
    if (row || stats->n_rows == MAX_ROWS)
        return row;
    row = arena_alloc(&stats->arena, sizeof *row);
    memcpy(row->key, key, sizeof row->key);
    row->same_hash = map_put(&stats->index, hash, row);
    return APPEND(stats->rows, stats->n_rows) = row;
}

bool api_stats_add(struct api_stats *stats, const Csi__V1__Report *report, struct csi_error *why)
{
    int64_t key[PARTS] = {
        report->cell,
        report->rnti,
        report->has_attachment ? (int64_t)report->attachment : CSI_UNSET,
        GET(report, serving_cell),
        GET(report, process),
        GET_OR(report, cri, GET(report, assumed_cri)),
    };
    int used = stats->by == CSI__V1__GROUPING__GROUPING_CELL ? RNTI
               : stats->by == CSI__V1__GROUPING__GROUPING_UE ? CRI
                                                             : PARTS;

    if (report->status != CSI__V1__REPORT_STATUS__REPORT_STATUS_EXPECTED)
        key[CRI] = CSI_UNSET;
    while (used < PARTS)
        key[used++] = CSI_UNSET;

    struct row *row = find_row(stats, key);
    if (!row)
        return csi_fail(why, CSI_EXHAUSTED, "by",
                        "there would be more than %d rows. Narrow the filter.", MAX_ROWS);
    row->by_status[report->status]++;
    if (report->status != CSI__V1__REPORT_STATUS__REPORT_STATUS_EXPECTED)
        return true;
    row->cri_reports += report->has_cri != 0;
    if (report->has_cqi && !report->has_subband)
        row->cqi = (struct mean){row->cqi.sum + report->cqi, row->cqi.count + 1};
    if (report->has_rank)
        row->rank = (struct mean){row->rank.sum + report->rank, row->rank.count + 1};
    return true;
}

static int compare_rows(const void *a, const void *b)
{
    const int64_t *first = (*(struct row *const *)a)->key, *second = (*(struct row *const *)b)->key;

    for (int i = 0; i < PARTS; i++)
        if (first[i] != second[i])
            return first[i] < second[i] ? -1 : 1;
    return 0;
}

void api_stats_list(const struct api_stats *stats, Csi__V1__GetStatsResponse *response,
                    struct arena *arena)
{
    if (stats->n_rows)
        qsort(stats->rows, stats->n_rows, sizeof *stats->rows, compare_rows);
    for (size_t i = 0; i < stats->n_rows; i++) {
        const struct row *row = stats->rows[i];
        Csi__V1__Stats *out = ADD(arena, response, rows, stats);

        SET(out, cell, row->key[CELL]);
        SET_OR_CLEAR(out, rnti, (int)row->key[RNTI]);
        if (row->key[ATTACHMENT] != CSI_UNSET)
            SET(out, attachment, row->key[ATTACHMENT]);
        SET_OR_CLEAR(out, serving_cell, (int)row->key[SERVING_CELL]);
        SET_OR_CLEAR(out, process, (int)row->key[PROCESS]);
        SET_OR_CLEAR(out, cri, (int)row->key[CRI]);
        SET(out, expected, row->by_status[CSI__V1__REPORT_STATUS__REPORT_STATUS_EXPECTED]);
        SET(out, unexpected, row->by_status[CSI__V1__REPORT_STATUS__REPORT_STATUS_UNEXPECTED]);
        SET(out, unknown_ue, row->by_status[CSI__V1__REPORT_STATUS__REPORT_STATUS_UNKNOWN_UE]);
        SET(out, reports, out->expected + out->unexpected + out->unknown_ue);
        SET(out, cri_reports, row->cri_reports);
        if (row->cqi.count)
            SET(out, mean_cqi, (double)row->cqi.sum / (double)row->cqi.count);
        if (row->rank.count)
            SET(out, mean_rank, (double)row->rank.sum / (double)row->rank.count);
    }
}
