/* What replayed.c collects, and replayed_read.c answers from. */
#ifndef CSICTL_CONSOLE_REPLAYED_STATE_H
#define CSICTL_CONSOLE_REPLAYED_STATE_H

#include "csictl/console/replayed.h"
#include "reports/stats/packing.h"

enum { REPORTS_FIELD = 1 /* of ReportPage */ };

/* The samples of one series, as the daemon's log packs them. */
struct series {
    struct key_link link;
    struct series_key key;
    struct track track;
    struct run_writer samples; /* replayed_finish() turns the run into a whole block */
};

struct replayed_cell {
    struct buffer packed;
    uint32_t n_ues;
};

struct replayed {
    struct run *run;
    struct arena arena, scratch;
    size_t report_bytes;
    int64_t n_reports;
    struct map cells, ues; /* by id, and by ue_key() */
    struct key_index series_index;
    struct series **series;
    size_t n_series;

    /* Each report whose time does not follow from the previous entry and the ttis. */
    struct moment {
        int64_t tti, time;
    } * moments;
    size_t n_moments;

    Csictl__FindingsView *findings;
};

static inline uint64_t ue_key(uint32_t cell, uint32_t rnti)
{
    return (uint64_t)cell << 32 | rnti;
}

#endif
