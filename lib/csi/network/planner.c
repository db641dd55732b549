/* Each cell in turn takes the choice that is best beside its neighbours'. Cells that are still in
 * conflict are then shaken loose at random, and kept where they end up no worse. A small network is
 * finally searched in full, with that plan as the one to beat. */
#include <stdlib.h>

#include "csi/network/model.h"

enum {
    SWEEPS = 3,
    SHAKES_PER_CELL = 12,
    MAX_SHAKEN = 7,
    SMALL_NETWORK = 8,
    MAX_STEPS = 3000000,   /* of the full search */
    WORK_LIMIT = 60000000, /* neighbours looked at, after which it shakes no more */
};

struct pick {
    int offset, shape, muted_offset;
};

struct search {
    struct model model;
    uint64_t random;
    int64_t work;
    int steps;
    struct csi_cost best;
    struct pick *picks; /* of the best plan */
};

static int random_below(struct search *search, int bound)
{
    search->random = search->random * UINT64_C(6364136223846793005) + 1442695040888963407U;
    return (int)((search->random >> 33) % (uint64_t)bound);
}

static struct pick pick_of(const struct member *member)
{
    return (struct pick){member->sends[0].offset, member->n_sends ? member->shape : CSI_UNSET,
                         member->muted_offset};
}

/* A shape of CSI_UNSET lifts a member out. One that is not planned takes only the muting. */
static void set_pick(struct model *model, struct member *member, struct pick pick)
{
    model_count(model, member, -1);
    member->muted_offset = pick.muted_offset;
    if (member->node->ports) {
        member->shape = pick.shape;
        member->n_sends = pick.shape != CSI_UNSET;
        member->sends[0] =
            (struct send){pick.offset, member->n_sends ? member->shapes[pick.shape].places : 0};
    }
    model_count(model, member, 1);
}

static struct csi_cost settle_muting(struct model *model, struct member *member)
{
    struct pick pick = pick_of(member);
    struct csi_cost cost = model_best_muting(model, member, &pick.muted_offset);

    if (pick.muted_offset != member->muted_offset)
        set_pick(model, member, pick);
    return cost;
}

/* All that depends on a member's choice. */
static struct csi_cost local_cost(struct search *search, struct member *member)
{
    struct model *model = &search->model;
    const struct csi_node *node = member->node;
    struct csi_cost cost = model_cost(model, member, member->muted_offset);

    cost.levels[CSI_COST_CLASS] += model_class_burden(model, member);
    for_each_neighbour (n, node) {
        const struct member *other = &model->members[n->node];
        struct csi_cost theirs = model_cost(model, other, other->muted_offset);

        theirs.levels[CSI_COST_CLASS] = 0; /* which the burden has counted */
        cost_add(&cost, theirs);
        search->work += other->node->n_neighbours;
    }
    return cost;
}

/* The first two levels, as far as others bear them. Most choices lose on these alone. */
static struct csi_cost rough_cost(const struct model *model, const struct member *member,
                                  struct send send)
{
    const struct csi_node *node = member->node;
    struct csi_cost cost = {{model_overlap(model, member, send)}};

    for_each_neighbour (n, node)
        if (model->members[n->node].mutes && model->members[n->node].muted_offset != send.offset)
            cost.levels[CSI_COST_UNMUTED] += n->weight;
    return cost;
}

static void choose(struct search *search, struct member *member)
{
    struct model *model = &search->model;
    struct csi_cost least_rough = COST_INFINITE, least = COST_INFINITE;
    int count = member->n_offsets * member->n_shapes, ties = 0;

    settle_muting(model, member);
    struct pick best = pick_of(member);
    for (int n = 0; n < 2 * count; n++) {
        int choice = n < count ? n : n - count;
        struct pick pick = {member->offsets[choice / member->n_shapes], choice % member->n_shapes,
                            best.muted_offset};
        struct csi_cost cost = rough_cost(
            model, member, (struct send){pick.offset, member->shapes[pick.shape].places});

        search->work += member->node->n_neighbours;
        if (n < count && cost_compare(cost, least_rough) < 0)
            least_rough = cost;
        if (n < count || cost_compare(cost, least_rough))
            continue;
        set_pick(model, member, pick);
        int order = cost_compare(cost = local_cost(search, member), least);
        ties = order < 0 ? 1 : ties + !order;
        if (order < 0 || (!order && search->random && !random_below(search, ties))) {
            least = cost;
            best = pick;
        }
    }
    set_pick(model, member, best);
}

static struct csi_cost total_cost(struct model *model)
{
    struct csi_cost total = {0};

    for (int i = 0; i < model->n_members; i++)
        cost_add(&total, settle_muting(model, &model->members[i]));
    return total;
}

static void keep_if_best(struct search *search)
{
    struct csi_cost total = total_cost(&search->model);

    if (cost_compare(total, search->best) >= 0)
        return;
    search->best = total;
    for (int i = 0; i < search->model.n_members; i++)
        search->picks[i] = pick_of(&search->model.members[i]);
}

/* Lifts a member and some of its neighbours, and lets them choose again. Their shares of the first
 * two levels count each conflict within the group twice, which only makes it stricter. */
static void shake(struct search *search, struct member *centre)
{
    struct model *model = &search->model;
    struct member *group[MAX_SHAKEN] = {centre};
    struct pick before[MAX_SHAKEN];
    struct csi_cost costs[2] = {{{0}}, {{0}}};
    int neighbours = centre->node->n_neighbours, first = random_below(search, neighbours),
        count = 1;

    for (; count < MAX_SHAKEN && count <= neighbours; count++) {
        int other = random_below(search, count + 1);
        group[count] = group[other];
        group[other] = &model->members[centre->node->neighbours[(first + count) % neighbours].node];
    }
    for (int i = 0; i < count; i++) {
        before[i] = pick_of(group[i]);
        cost_add(&costs[0], model_cost(model, group[i], group[i]->muted_offset));
        if (group[i]->node->ports)
            cost_add(&costs[0], rough_cost(model, group[i], group[i]->sends[0]));
    }
    for (int i = 0; i < count; i++)
        set_pick(model, group[i], (struct pick){0, CSI_UNSET, before[i].muted_offset});
    for (int i = 0; i < count; i++)
        choose(search, group[i]);
    for (int i = 0; i < count; i++)
        cost_add(&costs[1], settle_muting(model, group[i]));
    for (int i = 0; i < count; i++)
        if (group[i]->node->ports)
            cost_add(&costs[1], rough_cost(model, group[i], group[i]->sends[0]));
    for (int level = CSI_COST_DATA; level < CSI_COST_LEVELS; level++)
        costs[0].levels[level] = costs[1].levels[level] = 0;
    for (int i = 0; i < count && cost_compare(costs[1], costs[0]) > 0; i++)
        set_pick(model, group[i], before[i]);
}

static void sweep(struct search *search)
{
    for (int round = 0; round < SWEEPS; round++) {
        for (int i = 0; i < search->model.n_members; i++)
            choose(search, &search->model.members[i]);
        keep_if_best(search);
    }
}

static void improve(struct search *search)
{
    struct model *model = &search->model;

    sweep(search);
    search->random = 1; /* from here on, ties are broken by chance */
    search->work = 0;
    for (int round = 0; round < SHAKES_PER_CELL && search->work < WORK_LIMIT; round++) {
        for (struct member *member = model->members;
             member < model->members + model->n_members && search->work < WORK_LIMIT; member++) {
            struct csi_cost cost = model_cost(model, member, member->muted_offset);
            if (cost.levels[CSI_COST_OVERLAP] || cost.levels[CSI_COST_UNMUTED])
                shake(search, member);
        }
        keep_if_best(search);
    }
    sweep(search);
}

/* Adding a cell never lowers the first three levels, so those of a part of a plan bound them. */
static void search_fully(struct search *search, int index)
{
    struct model *model = &search->model;
    struct csi_cost bound = total_cost(model);

    bound.levels[CSI_COST_DATA] = -1;
    if (++search->steps > MAX_STEPS / model->n_members || cost_compare(bound, search->best) > 0)
        return;
    while (index < model->n_members && !model->members[index].node->ports)
        index++;
    if (index == model->n_members) {
        keep_if_best(search);
        return;
    }

    struct member *member = &model->members[index];
    for (int n = 0; n < member->n_offsets * member->n_shapes; n++) {
        set_pick(model, member,
                 (struct pick){member->offsets[n / member->n_shapes], n % member->n_shapes,
                               member->muted_offset});
        if (2 * model_overlap(model, member, member->sends[0]) <=
            search->best.levels[CSI_COST_OVERLAP])
            search_fully(search, index + 1);
    }
    set_pick(model, member, (struct pick){0, CSI_UNSET, member->muted_offset});
}

static struct csi_choice describe(const struct model *model, const struct member *member)
{
    int period = model->wishes->period;
    struct csi_choice choice = {
        .muting = {
            .id = 1,
            .bitmap = csi_zero_power_bitmap(
                member->node->cell->cp, model_muted_configs(model, member, member->muted_offset)),
            .subframe_config =
                csi_rs_subframe_config((struct csi_cycle){period, member->muted_offset})}};

    if (member->node->ports) {
        choice.resource = member->shapes[member->shape].layout.resource;
        choice.resource.id = 1;
        choice.resource.subframe_config =
            csi_rs_subframe_config((struct csi_cycle){period, member->sends[0].offset});
    }
    return choice;
}

static void solve(struct search *search, struct csi_network_plan *plan)
{
    struct model *model = &search->model;
    int planned = 0;

    search->best = COST_INFINITE;
    improve(search);
    for (int i = 0; i < model->n_members; i++) {
        planned += model->members[i].node->ports > 0;
        set_pick(model, &model->members[i],
                 (struct pick){0, CSI_UNSET, model->members[i].muted_offset});
    }
    if (model->n_members && planned <= SMALL_NETWORK)
        search_fully(search, 0);
    plan->optimal = !model->n_members ||
                    (planned <= SMALL_NETWORK && search->steps <= MAX_STEPS / model->n_members);
    plan->cost = search->best;
    for (int i = 0; i < model->n_members; i++)
        set_pick(model, &model->members[i], search->picks[i]);
    for (int i = 0; i < model->n_members; i++)
        plan->choices[i] = describe(model, &model->members[i]);
}

bool csi_network_plan(const struct csi_network *network, const struct csi_plan_wishes *wishes,
                      struct csi_network_plan *plan, struct csi_error *why)
{
    plan->blamed = CSI_UNSET;
    if (!csi_check_choice(why, "period", wishes->period, CSI_CHOICES(5, 10, 20, 40, 80),
                          "TS 36.211 Table 6.10.5.3-1"))
        return false;

    struct search *search =
        calloc(1, sizeof *search + (size_t)network->n_nodes * sizeof(struct pick));
    if (!search)
        return csi_fail(why, CSI_EXHAUSTED, "", "there is no memory for %d cells.",
                        network->n_nodes);
    search->picks = (struct pick *)(search + 1);
    search->model.wishes = wishes;

    bool built = model_build(&search->model, network, &plan->blamed, why);
    if (built)
        solve(search, plan);
    free(search->model.members);
    free(search);
    return built;
}
