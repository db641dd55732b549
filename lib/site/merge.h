/* Completes a cell or a UE that names only some of its fields, from the one that the site has.
 *
 * A given value, or list of numbers, replaces the present one. Nested messages are merged, and so
 * are the items of a list that have the same api_item_key(); other items are appended. */
#ifndef SITE_MERGE_H
#define SITE_MERGE_H

#include "site/registry.h"

/* Returns a site in `arena` with the entries of `given`, each completed if the registry has that
 * cell or UE. The two sites share parts. Nothing is checked here. */
Csi__V1__Site *site_merge(const struct site_registry *registry, const Csi__V1__Site *given,
                          struct arena *arena);

/* Clears what admission has chosen for a period, so that admission chooses it again. */
void site_forget_chosen_indices(Csi__V1__Periodic *periodic);

/* Turns the RI and CRI indices of a process into multiples, which keep their meaning under another
 * period. `timing` is the state of its first subframe set. */
void site_derive_multiples(Csi__V1__Periodic *periodic, const Csi__V1__ProcessState *timing);

/* Translates a path in the merged site, such as "cells[0].csi_rs[3].ports", to the path of the same
 * field in the given site. An item that was not given is named by its key, as in "csi_rs[id=4]". */
char *site_merge_path(const Csi__V1__Site *merged, const Csi__V1__Site *given, const char *path,
                      struct arena *arena);

#endif
