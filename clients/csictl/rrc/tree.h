/* RRC messages as tshark has decoded them: trees of fields under the names of TS 36.331. */
#ifndef CSICTL_RRC_TREE_H
#define CSICTL_RRC_TREE_H

#include <stdio.h>

#include "base/arena.h"
#include "csi/error.h"

/* The items of a list are its children. A choice has its alternative as its text
 * and as its child. */
struct rrc_node {
    const char *name;
    const char *text; /* such as "tm4" or "setup"; a bit string's 0s and 1s */
    int number;       /* an integer, a boolean, or the place of a name in its enumeration */
    struct rrc_node *first, *next;
};

struct rrc_packet {
    int frame;
    int rnti, ue_id; /* each is CSI_UNSET unless the capture tells it */
    bool malformed;
    struct rrc_node *root;
};

/* Reads the next packet of tshark's PDML. False at the end. */
bool rrc_read_packet(FILE *from, struct rrc_packet *packet, struct arena *arena);

/* These take NULL for any node. `names` has spaces between. A name without a release, such as
 * "ri-ConfigIndex", also stands for those with one, such as "ri-ConfigIndex-r11", unless it is
 * taken exactly. */
bool rrc_is(const struct rrc_node *node, const char *names);
bool rrc_is_exactly(const struct rrc_node *node, const char *names);
const struct rrc_node *rrc_child(const struct rrc_node *node, const char *names);

/* The first at any depth.  */
const struct rrc_node *rrc_find(const struct rrc_node *node, const char *names);
const struct rrc_node *rrc_find_exactly(const struct rrc_node *node, const char *names);

/* Of what rrc_find() finds, or CSI_UNSET. The second is the number in a name such as "an4". */
int rrc_number(const struct rrc_node *node, const char *names);
int rrc_amount(const struct rrc_node *node, const char *names);
int rrc_own_amount(const struct rrc_node *node);

bool rrc_says(const struct rrc_node *node, const char *text);

struct rrc_node *rrc_copy(const struct rrc_node *node, struct arena *arena);

#define rrc_for_each(item, list) \
    for (const struct rrc_node *(item) = rrc_first(list); (item); (item) = (item)->next)

static inline const struct rrc_node *rrc_first(const struct rrc_node *node)
{
    return node ? node->first : NULL;
}

#endif
