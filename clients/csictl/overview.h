/* csictl reports html. */
#ifndef CSICTL_OVERVIEW_H
#define CSICTL_OVERVIEW_H

#include "csictl/command.h"

bool write_overview(struct run *run);

#endif
