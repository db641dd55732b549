/* A cell with one UE, set up in a line and changed field by field. */
#ifndef TESTS_PHONE_H
#define TESTS_PHONE_H

#include "csi/report/due.h"
#include "csi/rs/resource.h"

struct phone {
    struct csi_cell cell, secondary;
    struct csi_rs_resource resources[CSI_MAX_BEAMS];
    struct csi_ue ue;
    struct csi_process processes[CSI_CELL_PROCESSES];
    struct csi_feedback feedback[CSI_CELL_PROCESSES * CSI_SUBFRAME_SETS];
    struct csi_periodic *periodic; /* of the first process */
    struct csi_plan *plan;
};

/* The one phone, afresh. `ports` are CRS ports up to mode 8, and then those of each of `beams`
 * resources. Its process has periodic reports, with all indices unset, on resource 0. */
struct phone *phone_new(int mode, int ports, int beams);

void phone_indices(struct csi_periodic *periodic, int cqi, int ri, int cri);

/* Adds a copy of the first process. */
struct csi_process *phone_add_process(struct phone *phone, int id);

/* Adds a secondary cell, like the primary, with a copy of the first process. */
struct csi_process *phone_add_cell(struct phone *phone);

/* Makes `phone->plan`, with feedback. A refusal goes to `why`. */
bool phone_compile(struct phone *phone);

/* What the phone sends in a subframe: its content, such as "cri+ri", or its type;
 * "" for nothing. */
const char *phone_content(const struct phone *phone, uint64_t tti);
const char *phone_type(const struct phone *phone, uint64_t tti);

/* Everything that is sent from `first` to `last`, as "2:ri 3:cqi". */
const char *phone_story(const struct phone *phone, uint64_t first, uint64_t last);

#endif
