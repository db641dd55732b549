/* How much the ports of a CDM group disturb each other when the channel differs between its REs,
 * and the layouts in that order. */
#ifndef CSI_RS_LEAKAGE_H
#define CSI_RS_LEAKAGE_H

#include "csi/rs/ports.h"

struct csi_fading {
    double doppler_hz;
    double delay_spread_ns; /* RMS */
};

enum { CSI_NO_LEAKAGE_DB = -200 }; /* stands for none at all */

static inline double csi_doppler_hz(double speed_kmh, double carrier_mhz)
{
    return speed_kmh / 3.6 * carrier_mhz / 299.792458;
}

/* The share of a port's power that despreading keeps, with Jakes's spectrum and an exponential
 * delay profile. The rest goes to the other ports of the group. */
double csi_kept_share(const struct csi_re *res, int count, enum csi_cp cp,
                      struct csi_fading fading);

/* What is lost against what is kept, in dB. */
double csi_leakage_db(double kept_share);

struct csi_ranked_layout {
    struct csi_rs_resource resource; /* without an id or timing */
    double worst_db;                 /* of its groups */
};

struct csi_ranking {
    const struct csi_cell *cell;
    int ports;
    uint32_t free_configs; /* of the size of the resource's components, as a mask */
    unsigned cdms;         /* bit n: enum csi_cdm n */
    struct csi_fading fading;

    void (*take)(void *context, const struct csi_ranked_layout *layout);
    void *context;
};

/* Hands on every valid layout once, in no particular order. A pairing comes in the smallest table
 * that has it; the order of the configurations, which changes no leakage, is rising. */
void csi_rs_list_layouts(const struct csi_ranking *ranking);

#endif
