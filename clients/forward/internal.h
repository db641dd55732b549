/* What fleet.c and read.c share. */
#ifndef FORWARD_INTERNAL_H
#define FORWARD_INTERNAL_H

#include "forward/fleet.h"

/* Turns a failure of NATS into "cannot DOING: why". */
bool fleet_check(struct fleet *fleet, natsStatus status, const char *doing);

/* The subject's last message, if it has any. */
bool fleet_get_latest(struct fleet *fleet, natsMsg **message, jsErrCode *code);

/* NULL if it is no page. */
Csi__V1__ReportPage *fleet_unpack(struct fleet *fleet, natsMsg *message, struct arena *arena);

#endif
