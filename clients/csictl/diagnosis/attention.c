#include "csictl/diagnosis/attention.h"

#include <stdlib.h>

#include "api/identity.h"
#include "base/clock.h"
#include "csictl/diagnosis/metrics_text.h"

/* A concern names at most MAX_NAMED cells or clients, and counts the rest. A share of fewer than
 * FEW_REPORTS says nothing. The other two limits are those of configs/prometheus-alerts.yaml. */
enum { MAX_NAMED = 5, FEW_REPORTS = 10, MAX_UNINDEXED = 2000000 };
#define FULL_POOL 0.9

struct cell_figures {
    double periodic_ues, silent_ues, csi_pool, sr_pool;
    double expected, unexpected, unknown_ue;
    bool holder_is_gone, has_sr_pool;
};

#define TEXT(...) arena_format(attention->arena, __VA_ARGS__)

static void add(struct attention *attention, const char *label, const char *text,
                const char *next_command)
{
    PUSH(attention->arena, attention, concerns) = (struct concern){label, text, next_command};
}

void attention_add_status(struct attention *attention, const Csi__V1__Status *status)
{
    attention->caller = TEXT("%s", status->identity);
    if (strcmp(status->state_health, "ok") != 0)
        add(attention, "state database",
            TEXT("the state database takes no writes: %s", status->state_health),
            "journalctl -u csid");
    if (strcmp(status->log_health, "ok") != 0)
        add(attention, "report log", TEXT("the report log takes no writes: %s", status->log_health),
            "journalctl -u csid");
    if (api_expires_soon(status->server_expires / SECOND))
        add(attention, "certificate",
            "the daemon's certificate or its CA expires soon. Renew it, and send SIGHUP.",
            "csictl cert list");
    if (api_expires_soon(status->identity_expires / SECOND))
        add(attention, "certificate", TEXT("the certificate of %s expires soon.", status->identity),
            TEXT("csictl cert renew %s", status->identity));
    for (size_t i = 0; i < status->n_warnings; i++)
        add(attention, "daemon", TEXT("%s", status->warnings[i]), NULL);
}

static bool has_label(const struct metric_sample *sample, const char *name, const char *value)
{
    struct bytes label = metric_label(sample, name);

    return label.size == strlen(value) && !memcmp(label.data, value, label.size);
}

static void add_pool_sample(struct cell_figures *cell, const struct metric_sample *sample)
{
    if (has_label(sample, "pool", "sr")) {
        cell->sr_pool = sample->value;
        cell->has_sr_pool = true;
    } else {
        cell->csi_pool = sample->value;
    }
}

static void add_cell_sample(struct attention *attention, int id, const struct metric_sample *sample)
{
    struct cell_figures *cell = map_get(&attention->cells, (uint64_t)id);

    if (!cell) {
        cell = arena_alloc(attention->arena, sizeof *cell);
        map_put(&attention->cells, (uint64_t)id, cell);
    }
    if (metric_is(sample, "csid_periodic_ues"))
        cell->periodic_ues = sample->value;
    else if (metric_is(sample, "csid_silent_ues"))
        cell->silent_ues = sample->value;
    else if (metric_is(sample, "csid_lease_holder_connected"))
        cell->holder_is_gone = sample->value < 1;
    else if (metric_is(sample, "csid_pool_use_ratio"))
        add_pool_sample(cell, sample);
    else if (!metric_is(sample, "csid_reports_total"))
        return;
    else if (has_label(sample, "status", "expected"))
        cell->expected = sample->value;
    else if (has_label(sample, "status", "unexpected"))
        cell->unexpected = sample->value;
    else
        cell->unknown_ue = sample->value;
}

void attention_add_metrics(void *context, const char *text)
{
    struct attention *attention = context;
    struct metric_sample sample;

    while (metrics_text_next(&text, &sample)) {
        int cell = metric_cell(&sample);

        if (cell != CSI_UNSET) {
            add_cell_sample(attention, cell, &sample);
        } else if (metric_is(&sample, "csid_reports_total")) {
            if (has_label(&sample, "status", "unknown-ue"))
                attention->stray_reports = sample.value;
        } else if (metric_is(&sample, "csid_log_unindexed_reports")) {
            attention->unindexed_reports = sample.value;
        } else if (metric_is(&sample, "csid_client_certificate_expiry_timestamp_seconds") &&
                   api_expires_soon((int64_t)sample.value) &&
                   !has_label(&sample, "client", attention->caller)) {
            struct bytes name = metric_label(&sample, "client");

            PUSH(attention->arena, attention, expiring_clients) =
                TEXT("%.*s", (int)name.size, (const char *)name.data);
        }
    }
}

static bool holder_is_gone(const struct cell_figures *cell)
{
    return cell->holder_is_gone;
}

static bool is_all_silent(const struct cell_figures *cell)
{
    return cell->silent_ues > 0 && cell->silent_ues >= cell->periodic_ues;
}

static bool is_partly_silent(const struct cell_figures *cell)
{
    return cell->silent_ues > 0 && !is_all_silent(cell);
}

static bool mostly_misfits(const struct cell_figures *cell)
{
    double misfits = cell->unexpected + cell->unknown_ue;

    return misfits >= FEW_REPORTS && misfits > cell->expected;
}

static bool is_mostly_unexpected(const struct cell_figures *cell)
{
    return mostly_misfits(cell) && cell->unexpected >= cell->unknown_ue;
}

static bool is_mostly_unknown(const struct cell_figures *cell)
{
    return mostly_misfits(cell) && cell->unexpected < cell->unknown_ue;
}

static bool csi_pool_is_full(const struct cell_figures *cell)
{
    return cell->csi_pool > FULL_POOL;
}

static bool sr_pool_is_full(const struct cell_figures *cell)
{
    return cell->sr_pool > FULL_POOL;
}

/* The text is followed by the cells, and a command that ends with --cell by the first of them. */
static const struct cell_rule {
    bool (*holds)(const struct cell_figures *cell);
    const char *label, *text, *command;
} cell_rules[] = {
    {holder_is_gone, "lease holder gone", "the holder of the lease is not connected in",
     "csictl lease list"},
    {is_all_silent, "all UEs silent now", "every UE with periodic reports is silent in",
     "csictl ue list --silent --cell"},
    {is_partly_silent, "UEs silent now", "some UEs are silent in",
     "csictl ue list --silent --cell"},
    {is_mostly_unexpected, "mostly unexpected",
     "most reports since the daemon started were unexpected in",
     "csictl reports stats --by ue --cell"},
    {is_mostly_unknown, "mostly unknown UEs",
     "most reports since the daemon started were of unknown UEs in",
     "csictl reports export --status unknown-ue --cell"},
    {csi_pool_is_full, "CSI pool full", "the PUCCH pool for CSI is over 90% full in",
     "csictl cell capacity --cell"},
    {sr_pool_is_full, "SR pool full", "the PUCCH pool for SR is over 90% full in",
     "csictl cell capacity --sr --cell"},
};

/* "1, 2, 3, 4, 5 and 7 more". Only the first MAX_NAMED names are read. */
static const char *list_names(struct attention *attention, const char *const *names, size_t count)
{
    const char *list = names[0];

    for (size_t i = 1; i < count && i < MAX_NAMED; i++)
        list = TEXT("%s%s%s", list, i + 1 == count ? " and " : ", ", names[i]);
    return count > MAX_NAMED ? TEXT("%s and %zu more", list, count - MAX_NAMED) : list;
}

static struct concern word_rule(struct attention *attention, const struct cell_rule *rule,
                                const char *const *cells, size_t count)
{
    return (struct concern){rule->label,
                            TEXT("%s cell%s %s.", rule->text, count > 1 ? "s" : "",
                                 list_names(attention, cells, count)),
                            strstr(rule->command, "--cell") ? TEXT("%s %s", rule->command, cells[0])
                                                            : rule->command};
}

static void apply_rule(struct attention *attention, const struct cell_rule *rule,
                       const uint64_t *ids)
{
    const char *names[MAX_NAMED];
    size_t count = 0;

    for (size_t i = 0; i < attention->cells.count; i++) {
        if (!rule->holds(map_get(&attention->cells, ids[i])))
            continue;
        if (count < MAX_NAMED)
            names[count] = TEXT("%d", (int)ids[i]);
        count++;
    }
    if (count)
        PUSH(attention->arena, attention, concerns) = word_rule(attention, rule, names, count);
}

static void hand_over_cell(struct attention *attention, int id)
{
    const struct cell_figures *figures = map_get(&attention->cells, (uint64_t)id);
    struct cell_attention cell = {id, figures->csi_pool, figures->sr_pool,
                                  .has_sr_pool = figures->has_sr_pool};
    const char *name = TEXT("%d", id);

    array_for_each (const struct cell_rule, rule, cell_rules, CSI_COUNT(cell_rules))
        if (rule->holds(figures))
            PUSH(attention->arena, &cell, concerns) = word_rule(attention, rule, &name, 1);
    attention->on_cell(attention->context, &cell);
}

void attention_finish(struct attention *attention)
{
    uint64_t *ids = map_sorted_keys(&attention->cells);

    if (attention->n_expiring_clients)
        add(attention, "certificate",
            TEXT("a client's certificate expires soon, or has expired: %s.",
                 list_names(attention, attention->expiring_clients, attention->n_expiring_clients)),
            TEXT("csictl cert renew %s", attention->expiring_clients[0]));
    if (attention->unindexed_reports > MAX_UNINDEXED)
        add(attention, "indexing",
            TEXT("indexing is %.0f reports behind, which slows queries and statistics.",
                 attention->unindexed_reports),
            "csictl metrics | grep unindexed");
    for (size_t i = 0; attention->on_cell && i < attention->cells.count; i++)
        hand_over_cell(attention, (int)ids[i]);
    for (size_t i = 0; !attention->on_cell && i < CSI_COUNT(cell_rules); i++)
        apply_rule(attention, &cell_rules[i], ids);
    if (attention->stray_reports >= FEW_REPORTS)
        add(attention, "unknown cells",
            TEXT("%.0f reports since the daemon started were for cells that it does not have.",
                 attention->stray_reports),
            "csictl reports stats --status unknown-ue");
    free(ids);
    map_free(&attention->cells);
}
