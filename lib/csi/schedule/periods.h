/* The periods N_pd of FDD and TDD together. The calendar and the pool keep a lane for each. */
#ifndef CSI_SCHEDULE_PERIODS_H
#define CSI_SCHEDULE_PERIODS_H

enum { CSI_LANES = 12 };

/* `parent` is the lane of the next shorter period that divides this one. */
static const struct csi_lane {
    int period;
    int parent;
} csi_lanes[CSI_LANES] = {
    {1, 0},  {2, 0},  {5, 0},  {10, 2}, {20, 3},  {32, 1},
    {40, 4}, {60, 4}, {64, 5}, {80, 6}, {128, 8}, {160, 9},
};

static inline int csi_lane_of(int period)
{
    int lane = 0;

    while (csi_lanes[lane].period < period)
        lane++;
    return lane;
}

#endif
