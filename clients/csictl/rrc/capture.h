/* Runs tshark on a capture, or on PDUs in hex. */
#ifndef CSICTL_RRC_CAPTURE_H
#define CSICTL_RRC_CAPTURE_H

#include "csictl/command.h"
#include "csictl/rrc/tree.h"

/* `take` gets each RRC packet, which lasts until it returns, and says whether to go on. A malformed
 * one is left out, with a warning; in hex, it is refused. */
bool rrc_read_capture(struct run *run, const Csictl__CaptureFlags *flags,
                      bool (*take)(void *context, const struct rrc_packet *packet), void *context);

#endif
