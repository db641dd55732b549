/* What an import must know of a daemon's UEs, to complete the reports of a file. The UEs of a cell
 * are fetched when the cell is first asked for. */
#ifndef CSICTL_LOGS_UE_DIRECTORY_H
#define CSICTL_LOGS_UE_DIRECTORY_H

#include "base/map.h"
#include "csictl/command.h"

struct stream_id {
    int serving_cell, process, subframe_set;
};

/* A process and subframe set that takes the rank of its RI-reference process when their RI reports
 * collide (TS 36.213 7.2.2). */
struct known_heir {
    struct stream_id stream;
    int reference; /* the id of that process */
    int ri_period, ri_offset;
};

/* A UE's latest configuration, together with that of a pending change. */
struct known_ue {
    int cell, rnti;
    uint64_t attachment, from_tti;
    struct stream_id *streams;
    struct known_scell {
        int index, cell;
    } * scells;
    struct known_heir *heirs; /* of the latest configuration only */
    size_t n_streams, n_scells, n_heirs;
};

/* Set `run`, and zero the rest. */
struct ue_directory {
    struct run *run;
    struct map ues;     /* by cell and RNTI */
    struct map cells;   /* those whose UEs have been fetched */
    struct map answers; /* of ue_directory_identify() */
    bool has_all;
};

/* Returns NULL if there is no such UE, or if it has failed the run. */
const struct known_ue *ue_directory_find(struct ue_directory *directory, int cell, int rnti);

/* Sets whichever of `cell` and `rnti` is CSI_UNSET, if the daemon leaves only one choice. Otherwise
 * fails the run, and names the flag to give. */
bool ue_directory_identify(struct ue_directory *directory, int *cell, int *rnti);

void ue_directory_free(struct ue_directory *directory);

/* Returns the id of the UE's serving cell with this ServCellIndex, or CSI_UNSET. */
int known_ue_serving_cell(const struct known_ue *ue, int index);

#endif
