/* A replay that is kept in memory, so that it can answer what a daemon's log would. */
#ifndef CSICTL_CONSOLE_REPLAYED_H
#define CSICTL_CONSOLE_REPLAYED_H

#include "csictl/analysis/source.h"
#include "csictl/console/console.h"
#include "csictl/replay/replay.h"
#include "reports/stats/series.h"

/* All attachments of one RNTI in one cell. */
struct replayed_ue {
    uint32_t cell, rnti;
    Csi__V1__UeState *state; /* its last configuration; NULL if none is known */
    uint64_t first_tti;      /* of its first configuration or report */
    struct buffer reports;   /* as a packed ReportPage */
    Csictl__Marker **markers;
    size_t n_markers;
};

/* Listens to a replay that has not read its files yet, and fails its run if it takes too much
 * memory. replayed_free() frees the result, and takes NULL too. */
struct replayed *replayed_new(struct replay *replay);
void replayed_free(struct replayed *replayed);

/* Call it once the files have been read. Returns the console that shows the replay. */
struct console replayed_finish(struct replayed *replayed, const struct replay *replay);

/* As in source.h. The filter for reports must name a cell and an RNTI. */
bool replayed_read_stats(struct run *run, const struct replayed *replayed,
                         const struct stats_source *source);
void replayed_read_reports(const struct replayed *replayed, const struct report_source *source);

/* A cell with all CSI-RS resources that the replay has seen in it, in `arena`; or NULL. */
Csi__V1__CellState *replayed_cell(const struct replayed *replayed, uint32_t id,
                                  struct arena *arena);
void replayed_visit_cells(const struct replayed *replayed,
                          void (*visit)(void *context, const Csi__V1__CellState *state),
                          void *context);

/* NULL if the replay has not seen the RNTI in the cell. */
const struct replayed_ue *replayed_ue(const struct replayed *replayed, uint32_t cell,
                                      uint32_t rnti);

/* From the first setup or reconfiguration of a UE to the last. Empty if there is none. */
struct time_span replayed_span_of_markers(const struct replayed *replayed);

Csictl__FindingsView *replayed_findings(const struct replayed *replayed);

#endif
