/* Time in LTE. All frame-number arithmetic is defined here.
 *
 * A `tti` is the caller's 64-bit count of subframes. A `t` is 10 SFN + subframe, 0 to 10239. The
 * standard's formulas see only t, so every pattern starts afresh when the SFN wraps. */
#ifndef CSI_FRAME_H
#define CSI_FRAME_H

#include <stdint.h>

#include "csi/error.h"

enum {
    CSI_SUBFRAMES = 10,    /* in a frame */
    CSI_SFN_CYCLE = 10240, /* subframes until the SFN wraps */
    CSI_SUBCARRIERS = 12,  /* in a PRB */
    CSI_MAX_SYMBOLS = 14,  /* in a subframe */
    CSI_MAX_PRB = 110,
};

/* The subframes t with (t - offset) mod period = 0. The offset may be negative, and the period
 * may exceed the SFN cycle. A period of 0 stands for no subframe at all. */
struct csi_cycle {
    int32_t period;
    int32_t offset;
};

/* The ttis from `first` to `last`, both included. */
struct csi_span {
    uint64_t first;
    uint64_t last;
};

#define CSI_ALWAYS ((struct csi_span){0, UINT64_MAX})

/* The standard's mod, which is never negative. */
static inline int csi_mod(int value, int modulus)
{
    int rest = value % modulus;
    return rest < 0 ? rest + modulus : rest;
}

static inline int csi_ceil_div(int value, int divisor)
{
    return (value + divisor - 1) / divisor;
}

/* ceil(log2(count)): the bits that tell `count` things apart. */
static inline int csi_bits_for(int count)
{
    return count <= 1 ? 0 : 32 - __builtin_clz((unsigned)count - 1);
}

static inline int csi_t(uint64_t tti)
{
    return (int)(tti % CSI_SFN_CYCLE);
}

static inline int csi_sfn(uint64_t tti)
{
    return csi_t(tti) / CSI_SUBFRAMES;
}

static inline int csi_subframe(uint64_t tti)
{
    return (int)(tti % CSI_SUBFRAMES);
}

static inline bool csi_cycle_hits(struct csi_cycle cycle, int t)
{
    return cycle.period && (t - cycle.offset) % cycle.period == 0;
}

/* The first t of a cycle; CSI_SFN_CYCLE or more if it has none. */
static inline int csi_cycle_first(struct csi_cycle cycle)
{
    return cycle.period ? csi_mod(cycle.offset, cycle.period) : CSI_SFN_CYCLE;
}

static inline bool csi_span_holds(struct csi_span span, uint64_t tti)
{
    return tti >= span.first && tti <= span.last;
}

static inline bool csi_spans_meet(struct csi_span a, struct csi_span b)
{
    return a.first <= b.last && b.first <= a.last;
}

CSI_INTERNAL int csi_gcd(int a, int b);

/* The first t that both cycles hit in one of `subframes` (bit n is subframe n), or -1. */
CSI_INTERNAL int csi_cycles_meet(struct csi_cycle a, struct csi_cycle b, unsigned subframes);

/* The subframe numbers that a cycle can fall on, as a mask. */
CSI_INTERNAL unsigned csi_cycle_subframes(struct csi_cycle cycle);

/* The tti nearest to `near` that has the given SFN and subframe. */
uint64_t csi_unwrap(uint64_t near, int sfn, int subframe);

#endif
