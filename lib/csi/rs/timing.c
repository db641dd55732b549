#include "csi/rs/timing.h"

/* TS 36.211 Table 6.10.5.3-1. The indices of period T start at T - 5. */
enum { SHORTEST_PERIOD = 5, LONGEST_PERIOD = 80 };

bool csi_rs_cycle(int subframe_config, struct csi_cycle *cycle, struct csi_error *why)
{
    int period = LONGEST_PERIOD;

    if (!csi_check_range(why, "subframe_config", subframe_config, 0, CSI_RS_MAX_SUBFRAME_CONFIG))
        return false;
    while (subframe_config < period - SHORTEST_PERIOD)
        period /= 2;
    *cycle = (struct csi_cycle){period, subframe_config - (period - SHORTEST_PERIOD)};
    return true;
}

int csi_rs_subframe_config(struct csi_cycle cycle)
{
    for (int period = SHORTEST_PERIOD; period <= LONGEST_PERIOD; period *= 2)
        if (cycle.period == period)
            return period - SHORTEST_PERIOD + csi_cycle_first(cycle);
    return -1;
}

/* TS 36.211 6.10.5.2. SIB1 is scheduled dynamically, so its every subframe counts as a collision.
 */
enum csi_rs_fate csi_rs_fits(const struct csi_cell *cell, const struct csi_rs_resource *resource,
                             int t, struct csi_port_map *map)
{
    int subframe = t % CSI_SUBFRAMES;
    enum csi_subframe_kind kind = csi_cell_subframe_kind(cell, subframe);
    struct csi_error why;

    if (kind == CSI_UPLINK)
        return CSI_RS_UPLINK;
    if (!(kind == CSI_SPECIAL ? csi_rs_map_special : csi_rs_map_ports)(cell, resource, map, &why))
        return CSI_RS_DWPTS;

    struct csi_re_set res = csi_port_map_res(map, CSI_UNSET);
    unsigned symbols = csi_re_set_symbols(&res);
    if (symbols & csi_cell_sync_symbols(cell, subframe))
        return CSI_RS_SYNC;
    if (symbols & csi_cell_pbch_symbols(cell, subframe))
        return CSI_RS_PBCH;
    if (csi_cell_sends_sib1(t))
        return CSI_RS_SIB1;
    return csi_cell_pages(cell, t) ? CSI_RS_PAGING : CSI_RS_SENT;
}

enum csi_rs_fate csi_rs_occasion(const struct csi_cell *cell,
                                 const struct csi_rs_resource *resource, int t,
                                 struct csi_port_map *map)
{
    struct csi_cycle cycle;
    struct csi_error why;

    if (!csi_rs_cycle(resource->subframe_config, &cycle, &why) || !csi_cycle_hits(cycle, t))
        return CSI_RS_NOT_DUE;
    return csi_rs_fits(cell, resource, t, map);
}
