/* A cell with any id, CP, timing and frequency offset, sought in 3 ms of samples that hold its PSS
 * and SSS. The SNR is that within the carrier's 180 kHz. */
#include <stdio.h>
#include <stdlib.h>

#include "signals/narrowband/receiver.h"
#include "signals/sim/sim.h"

enum { WINDOW = 6 * NB_SLOT, POINTS = 8, LOWEST_DB = -12, STEP_DB = 3, TIMING_TOLERANCE = 12 };

enum outcome { MISSED, RIGHT, WRONG, OUTCOMES };

struct trial {
    struct sim *sim;
    struct nb_design design;
    struct nb_receiver *receiver;
    struct sig_channel_model model;
    float complex sent[WINDOW], received[WINDOW];
};

/* OUTCOMES without memory. */
static enum outcome try_once(struct trial *trial, double snr_db, bool with_cell)
{
    struct sig_random *random = &trial->sim->random;
    struct nb_cell cell = {.id = sig_random_below(random, CSI_MAX_PCI + 1)};
    size_t frame = nb_frame_samples(&trial->design),
           position = frame - (size_t)sig_random_below(random, WINDOW - 3 * NB_SLOT);
    double noise = pow(10, -snr_db / 10) * NB_SAMPLE_RATE / 180e3;
    struct sig_channel channel;
    struct nb_finding finding;
    struct csi_error why;

    cell.cp = (enum csi_cp)sig_random_below(random, 2);
    for (int n = 0; n < WINDOW; n++) {
        trial->sent[n] = 0;
        trial->received[n] = sig_gaussian(random, noise);
    }
    if (with_cell) {
        nb_transmit(&trial->design, cell, position, trial->sent, WINDOW);
        sig_channel_draw(&trial->model, random, &channel);
        sig_channel_filter(&channel, NB_SAMPLE_RATE, trial->sent, trial->received, WINDOW);
    }
    if (!nb_search(trial->receiver, trial->received, WINDOW, 1, &finding, &why))
        return OUTCOMES;

    bool in_time = (finding.position + frame - position % frame + TIMING_TOLERANCE) % frame <=
                   2 * TIMING_TOLERANCE;
    return !finding.found ? MISSED
           : with_cell && finding.cell.id == cell.id && finding.cell.cp == cell.cp && in_time
               ? RIGHT
               : WRONG;
}

static bool measure(struct trial *trial, const struct sim_panel panels[2], double snr_db)
{
    static const char *const names[][2] = {{"split first", "split first, noise alone"},
                                           {"coded first", "coded first, noise alone"}};
    struct sim *sim = trial->sim;
    int trials = sim_trials(sim, 400), counts[2][OUTCOMES + 1] = {0};

    for (int n = 0; n < 2 * trials; n++)
        counts[n % 2][try_once(trial, snr_db, n % 2 == 0)]++;
    for (int n = 0; n < 3; n++) {
        struct sim_point point = {&panels[n > 0], names[trial->design.coding][n == 2], snr_db,
                                  .closed_form = NAN};
        sim_set_share(&point, counts[n == 2][n ? WRONG : RIGHT], trials);
        sim->take(sim->context, &point);
    }
    return !counts[0][OUTCOMES] && !counts[1][OUTCOMES];
}

bool sim_narrowband(struct sim *sim)
{
    struct sim_panel panels[] = {
        {"detection", "", "SNR (dB)", "Right id, CP and timing", false},
        {"false-alarm", "A cell is declared, and wrongly", "SNR (dB)", "False alarms", false}};
    struct trial *trial = calloc(1, sizeof *trial);
    bool done = trial;

    for (enum nb_coding coding = 0; coding <= NB_CODED_FIRST && done; coding++) {
        trial->sim = sim;
        trial->design = (struct nb_design){NB_USUAL_TTI_MS, 1, 3, false, coding};
        trial->model = sim_model(sim, SIG_EPA, sim_or(sim->speed_kmh, 3));
        trial->model.drift_hz = sim_or(sim->drift_hz, NB_USUAL_OFFSET_HZ);
        snprintf(panels[0].title, sizeof panels[0].title,
                 "Narrowband detection, %s, offsets to %g Hz",
                 sig_profile_name(trial->model.profile), trial->model.drift_hz);
        done = (trial->receiver =
                    nb_receiver_new(&trial->design, trial->model.drift_hz > NB_USUAL_OFFSET_HZ
                                                        ? NB_MAX_OFFSET_HZ
                                                        : NB_USUAL_OFFSET_HZ));
        for (int n = 0; n < POINTS && done; n++) {
            done = measure(trial, panels, LOWEST_DB + STEP_DB * n);
            sim->progress(sim->context, (int)coding * POINTS + n + 1, 2 * POINTS);
        }
        nb_receiver_free(trial->receiver);
    }
    free(trial);
    return done;
}
