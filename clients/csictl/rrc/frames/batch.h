/* Has tshark decode PDUs in batches, with a new process for each, so that tshark's memory does not
 * grow with the capture. */
#ifndef CSICTL_RRC_FRAMES_BATCH_H
#define CSICTL_RRC_FRAMES_BATCH_H

#include "csictl/command.h"
#include "csictl/rrc/frames/unpack.h"

/* `packet` is the origin's, with tshark's decoding added. Returns whether to go on. */
typedef bool decoded_handler(void *context, const struct pdu_origin *origin,
                             const struct rrc_packet *packet);

/* The caller sets the first four members, and zeros the others. */
struct batch {
    struct run *run;
    const char *name; /* for messages */
    decoded_handler *on_decoded;
    void *context;

    struct buffer pcap;
    struct pdu_origin *origins;
    int count;
    int last_decoded; /* counts the batch's PDUs from 1 */
    bool stopped;     /* by the handler */
};

/* The arguments are as for a pdu_handler. */
void batch_add(struct batch *batch, const struct pdu_origin *origin, const char *dissector,
               struct bytes pdu);

bool batch_is_full(const struct batch *batch);

/* Decodes and empties the batch. Returns false if the run has failed, or the handler has stopped.
 */
bool batch_decode(struct batch *batch);

#endif
