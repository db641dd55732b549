#include "csi/gold.h"

enum { N_C = 1600, REGISTER = 31, STEP = 28 }; /* the taps lie within the lowest 4 bits */

uint32_t csi_gold_take(struct csi_gold *gold, int count)
{
    uint32_t x1 = gold->x1, x2 = gold->x2, mask = (1U << count) - 1;

    gold->x1 = x1 >> count | ((x1 ^ x1 >> 3) & mask) << (REGISTER - count);
    gold->x2 = x2 >> count | ((x2 ^ x2 >> 1 ^ x2 >> 2 ^ x2 >> 3) & mask) << (REGISTER - count);
    return (x1 ^ x2) & mask;
}

struct csi_gold csi_gold_start(uint32_t c_init, int first)
{
    struct csi_gold gold = {1, c_init & INT32_MAX};

    for (int left = N_C + first; left > 0; left -= STEP)
        csi_gold_take(&gold, left < STEP ? left : STEP);
    return gold;
}
