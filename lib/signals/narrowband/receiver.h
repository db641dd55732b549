/* Finds a narrowband cell in noisy samples. */
#ifndef SIGNALS_NARROWBAND_RECEIVER_H
#define SIGNALS_NARROWBAND_RECEIVER_H

#include "signals/narrowband/frame.h"

enum { NB_MAX_OFFSET_HZ = 7000, NB_USUAL_OFFSET_HZ = 5000 };

struct nb_receiver;

/* It looks for frequency offsets of up to `max_offset_hz`. NULL without memory. */
struct nb_receiver *nb_receiver_new(const struct nb_design *design, int max_offset_hz);
void nb_receiver_free(struct nb_receiver *receiver);

struct nb_finding {
    bool found; /* else the rest is the best of what is probably noise */
    struct nb_cell cell;
    size_t position; /* how far into a frame the first sample lies */
    double offset_hz;
    double score, threshold; /* in nats over noise */
};

/* Accumulates over `frames` frames. It needs more than one frame less than that, and for a sure
 * find a PSS and its SSS beyond. Refuses too few samples, and fails without memory. */
bool nb_search(const struct nb_receiver *receiver, const float complex *samples, size_t count,
               int frames, struct nb_finding *finding, struct csi_error *why);

#endif
