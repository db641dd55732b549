#include "signals/sim/sim.h"

#define Z 1.96

struct sig_channel_model sim_model(const struct sim *sim, enum sig_profile usual_profile,
                                   double speed_kmh)
{
    enum sig_profile profile = sim->profile != CSI_UNSET     ? (enum sig_profile)sim->profile
                               : isnan(sim->delay_spread_ns) ? usual_profile
                                                             : SIG_EXPONENTIAL;

    return (struct sig_channel_model){profile,
                                      {csi_doppler_hz(speed_kmh, sim_or(sim->carrier_mhz, 2000)),
                                       sim_or(sim->delay_spread_ns, 357)},
                                      sim_or(sim->drift_hz, 0)};
}

void sim_ratio_add(struct sim_ratio *ratio, double numerator, double denominator)
{
    ratio->count++;
    ratio->a += numerator;
    ratio->b += denominator;
    ratio->aa += numerator * numerator;
    ratio->ab += numerator * denominator;
    ratio->bb += denominator * denominator;
}

void sim_set_ratio(struct sim_point *point, const struct sim_ratio *ratio, bool in_db)
{
    double y = ratio->a / ratio->b;
    double spread = sqrt(fmax(ratio->aa - 2 * y * ratio->ab + y * y * ratio->bb, 0) * ratio->count /
                         (ratio->count - 1)) /
                    ratio->b;
    double values[] = {y, fmax(y - Z * spread, 0),
                       y ? y + Z * spread
                         : 3 / ratio->count}; /* with no event, the rule of three */

    values[2] = in_db ? values[2] : fmin(values[2], 1);
    for (int i = 0; i < 3 && in_db; i++)
        values[i] = fmax(10 * log10(values[y ? i : 0]), CSI_NO_LEAKAGE_DB);
    point->y = values[0];
    point->low = values[1];
    point->high = values[2];
}

void sim_set_share(struct sim_point *point, int hits, int trials)
{
    double centre = (hits + Z * Z / 2) / (trials + Z * Z);
    double reach = Z * sqrt((double)hits * (trials - hits) / trials + Z * Z / 4) / (trials + Z * Z);

    point->y = (double)hits / trials;
    point->low = hits ? centre - reach : 0;
    point->high = hits < trials ? centre + reach : 1;
}
