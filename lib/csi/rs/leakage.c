#include "csi/rs/leakage.h"

#include <math.h>
#include <string.h>

#include "csi/rs/anchor.h"

#define SUBCARRIER_HZ 15e3

double csi_kept_share(const struct csi_re *res, int count, enum csi_cp cp, struct csi_fading fading)
{
    double symbol = 1e-3 / (2 * csi_slot_symbols(cp)), sum = count;

    for (int a = 0; a < count; a++)
        for (int b = 0; b < a; b++) {
            double apart =
                2 * M_PI * fading.delay_spread_ns * 1e-9 * SUBCARRIER_HZ * (res[a].k - res[b].k);
            sum += 2 * j0(2 * M_PI * fading.doppler_hz * symbol * (res[a].s - res[b].s)) /
                   (1 + apart * apart);
        }
    return sum / (count * count);
}

double csi_leakage_db(double kept_share)
{
    return fmin(
        fmax(10 * log10(fmax(1 - kept_share, 0) / fmax(kept_share, 1e-30)), CSI_NO_LEAKAGE_DB),
        -CSI_NO_LEAKAGE_DB);
}

static void try_layout(const struct csi_ranking *ranking, const struct csi_rs_resource *resource)
{
    struct csi_ranked_layout layout = {*resource, CSI_NO_LEAKAGE_DB};
    struct csi_port_map map;
    struct csi_error why;

    if (!csi_rs_map_ports(ranking->cell, resource, &map, &why))
        return;
    for (int g = 0; g < map.n_groups; g++)
        layout.worst_db = fmax(layout.worst_db,
                               csi_leakage_db(csi_kept_share(map.groups[g].res, map.group_size,
                                                             ranking->cell->cp, ranking->fading)));
    ranking->take(ranking->context, &layout);
}

/* Signals a pairing in a table, if that has all of its groups. */
static bool signal_in(enum csi_pair_table table, const struct csi_pairing *pairing,
                      struct csi_rs_resource *resource)
{
    resource->pair_table = table;
    resource->n_pairs = 0;
    resource->own_pairs = false;
    for (const struct csi_pair *pair = pairing->groups; pair < pairing->groups + pairing->n_groups;
         pair++) {
        int index = csi_pair_index(table, *pair);
        bool own = pair->first.config == pair->second.config;

        if (own ? table == CSI_PAIRS_STRICT : index < 0)
            return false;
        resource->own_pairs |= own;
        if (!own && (table != CSI_PAIRS_RESOURCE || !pair->first.half))
            resource->pairs[resource->n_pairs++] = index;
    }
    return true;
}

static bool same_res(const struct csi_rs_resource *resource, const struct csi_pairing *wanted)
{
    struct csi_pair_signal signal;
    struct csi_pairing got;
    struct csi_error why;
    int found = 0;

    if (!csi_rs_pairing(resource, &signal, &got, &why))
        return false;
    for (int n = 0; n < got.n_groups * wanted->n_groups; n++)
        found += !memcmp(&got.groups[n % got.n_groups], &wanted->groups[n / got.n_groups],
                         sizeof(struct csi_pair));
    return found == wanted->n_groups;
}

static void try_pairings(const struct csi_ranking *ranking, struct csi_rs_resource resource)
{
    static const enum csi_pair_table by_size[] = {CSI_PAIRS_RESOURCE, CSI_PAIRS_COMPACT,
                                                  CSI_PAIRS_STRICT, CSI_PAIRS_GROUP};
    struct csi_pair_signal wanted = {
        .n_configs = resource.n_configs, .table = CSI_PAIRS_GROUP, .own_pairs = true};
    struct csi_pairings pairings;
    struct csi_pairing pairing;
    struct csi_error why;

    memcpy(wanted.configs, resource.configs, sizeof wanted.configs);
    if (!csi_pairings_list(&wanted, &pairings, &why))
        return;
    for (int i = 0; i < pairings.count && csi_pairing_rebuild(&pairings.signals[i], &pairing, &why);
         i++)
        for (int j = 0; j < CSI_COUNT(by_size); j++)
            if (signal_in(by_size[j], &pairing, &resource) && same_res(&resource, &pairing)) {
                try_layout(ranking, &resource);
                break;
            }
}

static void try_configs(const struct csi_ranking *ranking, struct csi_rs_resource resource,
                        uint32_t left)
{
    if (resource.n_configs * csi_rs_component_ports(resource.ports) < resource.ports) {
        for (resource.n_configs++; left; left &= left - 1) {
            resource.configs[resource.n_configs - 1] = __builtin_ctz(left);
            try_configs(ranking, resource, left & (left - 1));
        }
        return;
    }
    for (resource.cdm = 0; resource.cdm < CSI_CDM8_PAIRED; resource.cdm++)
        if (ranking->cdms >> resource.cdm & 1)
            try_layout(ranking, &resource);
    if (ranking->cdms >> CSI_CDM8_PAIRED & 1 && (resource.ports == 24 || resource.ports == 32))
        try_pairings(ranking, resource);
}

void csi_rs_list_layouts(const struct csi_ranking *ranking)
{
    uint32_t usable = csi_rs_configs_in_cell(ranking->cell, csi_rs_component_ports(ranking->ports));

    if (ranking->ports > 8)
        usable &= csi_rs_configs_of_fdd(ranking->cell->cp);
    try_configs(ranking,
                (struct csi_rs_resource){.id = CSI_UNSET,
                                         .ports = ranking->ports,
                                         .subframe_config = CSI_UNSET,
                                         .scrambling_id = CSI_UNSET},
                usable & ranking->free_configs);
}
