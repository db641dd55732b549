/* The PSS is sought in filtered samples at an eighth of the rate, for each root on a grid of
 * frequency offsets. The best places are refined at the full rate. At the best of them the SSS is
 * correlated with every hypothesis, under both cyclic prefixes. */
#include "signals/narrowband/receiver.h"

#include <stdlib.h>

#include "signals/random.h"

enum {
    LAG_STEP = 4, /* samples between the places that are tried */
    STRIDE = 8,
    TAPS = NB_SLOT / STRIDE,
    PIECES = 15, /* of the PSS, each so short that an offset hardly turns it */
    GRID_HZ = 1000,
    MAX_BINS = 2 * NB_MAX_OFFSET_HZ / GRID_HZ + 1,
    FILTER_REACH = 32,
    PSS_DIMENSIONS = 96, /* of the noise that passes the filter in a slot */
    MAX_HYPOTHESES = 1008,
    CHIPS = NB_SSS_SYMBOLS * CSI_SUBCARRIERS,
};

#define CUTOFF_HZ 105e3
#define RIVALS_SHARE 0.8F
#define SSS_SHARE 0.6     /* of the PSS's: a strong PSS alone, or its ghost, is no cell */
#define FALSE_ALARMS 0.02 /* a bound, for each search of noise */

struct nb_receiver {
    struct nb_design design;
    int reach; /* of the grid, in bins to each side */
    float filter[2 * FILTER_REACH + 1];
    float complex pss[3][NB_SLOT]; /* conjugated, as the next two are */
    float complex turns[MAX_BINS][PIECES];
    float complex subcarriers[CSI_SUBCARRIERS][NB_SYMBOL];
    signed char sss[MAX_HYPOTHESES][CHIPS];
};

struct place {
    size_t start; /* of the PSS */
    int root;
    double offset_hz;
    float share; /* of the energy, summed over the frames */
};

struct search {
    const struct nb_receiver *receiver;
    const float complex *samples;
    float complex *filtered; /* one for each LAG_STEP samples */
    size_t frame;
    int frames;

    struct place bests[MAX_BINS]; /* at each offset of the grid */
    struct place found;
};

struct nb_receiver *nb_receiver_new(const struct nb_design *design, int max_offset_hz)
{
    struct nb_receiver *receiver = calloc(1, sizeof *receiver);

    if (!receiver)
        return NULL;
    receiver->design = *design;
    receiver->reach =
        csi_ceil_div(max_offset_hz < NB_MAX_OFFSET_HZ ? max_offset_hz : NB_MAX_OFFSET_HZ, GRID_HZ);
    for (int n = -FILTER_REACH; n <= FILTER_REACH; n++) {
        double x = 2 * M_PI * CUTOFF_HZ / NB_SAMPLE_RATE * n;
        receiver->filter[n + FILTER_REACH] =
            (float)((n ? sin(x) / x : 1) * (0.54 + 0.46 * cos(M_PI * n / FILTER_REACH)));
    }
    for (int root = 0; root < design->roots; root++) {
        nb_pss(design, root, receiver->pss[root]);
        for (int n = 0; n < NB_SLOT; n++)
            receiver->pss[root][n] = conjf(receiver->pss[root][n]);
    }
    for (int bin = 0; bin <= 2 * receiver->reach; bin++)
        for (int piece = 0; piece < PIECES; piece++)
            receiver->turns[bin][piece] = sig_phasor(-(double)(bin - receiver->reach) * GRID_HZ *
                                                     piece * NB_SLOT / PIECES / NB_SAMPLE_RATE);
    for (int n = 0; n < CSI_SUBCARRIERS * NB_SYMBOL; n++)
        receiver->subcarriers[n / NB_SYMBOL][n % NB_SYMBOL] =
            conjf(nb_subcarrier(n / NB_SYMBOL, n % NB_SYMBOL));
    for (int hypothesis = 0; hypothesis < nb_sss_hypotheses(design); hypothesis++)
        nb_sss(design, hypothesis, receiver->sss[hypothesis]);
    return receiver;
}

void nb_receiver_free(struct nb_receiver *receiver)
{
    free(receiver);
}

static void filter(struct search *search, size_t count)
{
    for (size_t at = 0; at < count; at += LAG_STEP)
        for (size_t i = 0; i <= 2 * FILTER_REACH; i++)
            if (at + i >= FILTER_REACH && at + i - FILTER_REACH < count)
                search->filtered[at / LAG_STEP] +=
                    search->receiver->filter[i] * search->samples[at + i - FILTER_REACH];
}

/* A share of the energy as a score, which for noise is exponential with mean 1. */
static double nats(double share, int dimensions)
{
    return -(dimensions - 1) * log(1 - fmin(share, 0.999));
}

static void add_shares(const struct search *search, size_t start, int root, float shares[MAX_BINS])
{
    const struct nb_receiver *receiver = search->receiver;
    const float complex *x = search->filtered + start / LAG_STEP;
    float complex pieces[PIECES] = {0};
    float energy = 1e-20F;

    for (int n = 0; n < TAPS; n++, x += STRIDE / LAG_STEP) {
        pieces[n / (TAPS / PIECES)] += *x * receiver->pss[root][n * STRIDE];
        energy += sig_power(*x);
    }
    for (int bin = 0; bin <= 2 * receiver->reach; bin++) {
        float complex sum = 0;
        for (int piece = 0; piece < PIECES; piece++)
            sum += pieces[piece] * receiver->turns[bin][piece];
        shares[bin] += sig_power(sum) / (energy * TAPS);
    }
}

static void find_pss(struct search *search, size_t first, size_t end)
{
    const struct nb_receiver *receiver = search->receiver;

    for (size_t start = first; start < end; start += LAG_STEP)
        for (int root = 0; root < receiver->design.roots; root++) {
            float shares[MAX_BINS] = {0};

            for (int frame = 0; frame < search->frames; frame++)
                add_shares(search, start + (size_t)frame * search->frame, root, shares);
            for (int bin = 0; bin <= 2 * receiver->reach; bin++)
                if (shares[bin] >= search->bests[bin].share)
                    search->bests[bin] =
                        (struct place){start, root, (bin - receiver->reach) * GRID_HZ, shares[bin]};
        }
}

/* Correlates with the offset taken out. Its phase counts from `origin`. */
static float complex correlate(const float complex *samples, const float complex *conjugate,
                               int count, double offset_hz, int origin)
{
    double complex turn = sig_phasor(-offset_hz * origin / NB_SAMPLE_RATE),
                   step = cexp(-2 * M_PI * I * offset_hz / NB_SAMPLE_RATE), sum = 0;

    for (int n = 0; n < count; n++, turn *= step)
        sum += samples[n] * conjugate[n] * turn;
    return (float complex)sum;
}

static double pss_power(const struct search *search, struct place place)
{
    double power = 0;

    for (int frame = 0; frame < search->frames; frame++)
        power +=
            sig_power(correlate(search->samples + place.start + (size_t)frame * search->frame,
                                search->receiver->pss[place.root], NB_SLOT, place.offset_hz, 0));
    return power;
}

/* Climbs in time and frequency by turns, with ever finer steps of frequency. Returns the power. */
static double refine(const struct search *search, struct place *place)
{
    size_t rough = place->start;
    double best = pss_power(search, *place);

    for (int halvings = 1; halvings <= 7; halvings++) {
        double centre = place->offset_hz;

        for (int n = 0; n < (halvings % 3 == 1 ? 3 + 2 * LAG_STEP : 2); n++) {
            struct place next = *place;

            if (n < 2)
                next.offset_hz = centre + ldexp(n ? GRID_HZ : -GRID_HZ, -halvings);
            else
                next.start = rough + (size_t)n - 2 - LAG_STEP;

            double power = pss_power(search, next);
            if (power > best) {
                best = power;
                *place = next;
            }
        }
    }
    return best;
}

/* Between the points of the grid, the true peak can look lower than the ghost that a Zadoff-Chu
 * sequence has 2 kHz and some chips away. So all that come near the highest are refined. */
static void choose_place(struct search *search)
{
    float highest = 0;
    double best = -1;

    for (int bin = 0; bin <= 2 * search->receiver->reach; bin++)
        highest = fmaxf(highest, search->bests[bin].share);
    for (int bin = 0; bin <= 2 * search->receiver->reach; bin++) {
        struct place *place = &search->bests[bin];
        double power = place->share < RIVALS_SHARE * highest ? -1 : refine(search, place);

        if (power > best) {
            best = power;
            search->found = *place;
        }
    }
}

static void add_sss_shares(const struct search *search, size_t start, enum csi_cp cp,
                           double *shares)
{
    const struct nb_receiver *receiver = search->receiver;
    int count = nb_sss_symbols(&receiver->design) * CSI_SUBCARRIERS;
    float complex res[CHIPS];
    double energy = 1e-20;

    for (int i = 0; i < count; i++) {
        int at = nb_sss_start(&receiver->design, cp, i / CSI_SUBCARRIERS);
        res[i] = correlate(search->samples + start + at, receiver->subcarriers[i % CSI_SUBCARRIERS],
                           NB_SYMBOL, search->found.offset_hz, at);
        energy += sig_power(res[i]);
    }
    for (int hypothesis = 0; hypothesis < nb_sss_hypotheses(&receiver->design); hypothesis++) {
        float complex sum = 0;
        for (int i = 0; i < count; i++)
            sum += (float)receiver->sss[hypothesis][i] * res[i];
        shares[hypothesis] += sig_power(sum) / (energy * count);
    }
}

/* Returns the share of the energy that the best SSS explains, summed over the frames. */
static double decode_sss(const struct search *search, struct nb_finding *finding)
{
    const struct nb_design *design = &search->receiver->design;
    double best = -1;

    for (enum csi_cp cp = 0; cp <= CSI_CP_EXTENDED; cp++) {
        double shares[MAX_HYPOTHESES] = {0};

        for (int frame = 0; frame < search->frames; frame++)
            add_sss_shares(search, search->found.start + (size_t)frame * search->frame, cp, shares);
        for (int hypothesis = 0; hypothesis < nb_sss_hypotheses(design); hypothesis++)
            if (shares[hypothesis] > best) {
                size_t in_frame =
                    (size_t)(hypothesis % design->pairs) * search->frame / 2 + NB_SLOT;
                best = shares[hypothesis];
                finding->cell = (struct nb_cell){
                    hypothesis / design->pairs * design->roots + search->found.root, cp};
                finding->position =
                    (in_frame + search->frame - search->found.start % search->frame) %
                    search->frame;
            }
    }
    finding->offset_hz = search->found.offset_hz;
    finding->score =
        search->frames * nats((double)search->found.share / search->frames, PSS_DIMENSIONS) +
        search->frames * nats(best / search->frames, nb_sss_symbols(design) * CSI_SUBCARRIERS);
    return best;
}

/* For noise, each trial's score is a sum of `terms` exponentials. This bounds the chance of any
 * passing. */
static double find_threshold(double trials, int terms)
{
    for (int tenths = 10 * terms;; tenths++) {
        double x = tenths / 10.0, tail = 0;

        for (int i = 0; i < terms; i++)
            tail += exp(i * log(x) - x - lgamma(i + 1));
        if (trials * tail < FALSE_ALARMS)
            return x;
    }
}

bool nb_search(const struct nb_receiver *receiver, const float complex *samples, size_t count,
               int frames, struct nb_finding *finding, struct csi_error *why)
{
    const struct nb_design *design = &receiver->design;
    struct search search = {.receiver = receiver,
                            .samples = samples,
                            .frame = nb_frame_samples(design),
                            .frames = frames};
    size_t first = LAG_STEP + (design->apart ? 0 : NB_SSS_SYMBOLS * (NB_SYMBOL + 32));
    size_t span =
        (size_t)(frames - 1) * search.frame + (design->apart ? 3U : 1U) * NB_SLOT + LAG_STEP;

    if (!csi_check_range(why, "frames", frames, 1, 100))
        return false;
    if (count <= first + span)
        return csi_refuse(
            why, "",
            "%zu samples are too few to accumulate over %d frame%s. That takes more than %zu.",
            count, frames, frames > 1 ? "s" : "", first + span);
    if (!(search.filtered = calloc(count / LAG_STEP + 1, sizeof *search.filtered)))
        return csi_fail(why, CSI_EXHAUSTED, "", "there is no memory for %zu samples.", count);

    size_t end = count - span < first + search.frame ? count - span : first + search.frame;
    filter(&search, end + span);
    find_pss(&search, first, end);
    free(search.filtered);
    choose_place(&search);
    bool sss_fits = decode_sss(&search, finding) > SSS_SHARE * search.found.share;

    double places = (double)(end - first) / STRIDE * design->roots * (receiver->reach + 1);
    finding->threshold = find_threshold(places * 2 * nb_sss_hypotheses(design), 2 * frames);
    finding->found = sss_fits && finding->score > finding->threshold;
    return true;
}
