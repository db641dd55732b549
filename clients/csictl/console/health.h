/* The rules by which the console flags a beam, a UE or a cell. docs/console.md lists them. */
#ifndef CSICTL_CONSOLE_HEALTH_H
#define CSICTL_CONSOLE_HEALTH_H

#include "csictl/console/question.h"

struct flag_list {
    Csictl__Flag **flags;
    size_t n_flags;
};

#define SET_FLAGS(message, list) \
    ((message)->flags = (list).flags, (message)->n_flags = (list).n_flags)

Csictl__Flag *health_flag(struct arena *arena, const char *label, const char *text, bool severe);

/* Flags the reports of a UE or of a cell: silence, ping-pong, and many missed or unexpected. */
void health_check_reports(const Csi__V1__Stats *row, struct flag_list *list, struct arena *arena);

/* "Beam 3"; or "CRI 2" for reports that name no resource. NULL if they belong to no beam. */
char *beam_label(bool has_csi_rs, uint32_t csi_rs, int cri, struct arena *arena);
#define BEAM_LABEL(row, arena) beam_label((row)->has_csi_rs, (row)->csi_rs, GET(row, cri), arena)

struct beam_list {
    Csictl__BeamRow **beams;
    size_t n_beams;
};

/* Lists the beams whose reports pass `filter`, by cell, and flags those that are unused, overloaded
 * or decaying. */
bool health_list_beams(struct question *question, Csi__V1__ReportFilter filter,
                       struct beam_list *list);

#endif
