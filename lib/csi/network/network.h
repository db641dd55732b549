/* Cells that hear each other, and so must keep their CSI-RS apart (EP 2 540 022). Their frames are
 * taken to be aligned. */
#ifndef CSI_NETWORK_NETWORK_H
#define CSI_NETWORK_NETWORK_H

#include "csi/rs/muting.h"

enum csi_power_class { CSI_MACRO, CSI_PICO, CSI_FEMTO, CSI_POWER_CLASSES };

/* A macro cell mutes for all pico cells, and a femto cell for all macro and pico cells. */
static inline bool csi_class_mutes_for(enum csi_power_class muting, enum csi_power_class other)
{
    return muting == CSI_MACRO ? other == CSI_PICO : muting == CSI_FEMTO && other != CSI_FEMTO;
}

struct csi_neighbour {
    int node;   /* its place in the network */
    int weight; /* how much it matters: 1 or more */
};

struct csi_node {
    const struct csi_cell *cell;
    enum csi_power_class power_class;
    int ports; /* of the resource to plan; 0 keeps what the cell has */
    int n_neighbours;
    const struct csi_neighbour
        *neighbours; /* each has this node among its own, with the same weight */
};

struct csi_network {
    int n_nodes;
    const struct csi_node *nodes;
};

/* A neighbour that has not been measured counts as this many dB relative to the serving cell, and
 * one that is measured below the second does not count. */
enum { CSI_USUAL_LEVEL_DB = -6, CSI_IGNORED_BELOW_DB = -20 };

#endif
