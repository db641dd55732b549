#include "daemon/store/site.h"

#include <stdio.h>
#include <string.h>

#include "daemon/store/leases.h"
#include "site/describe.h"
#include "site/lineage.h"

static struct csi_span span_at(sqlite3_stmt *row, int column)
{
    return (struct csi_span){(uint64_t)sqlite3_column_int64(row, column),
                             sqlite3_column_type(row, column + 1) == SQLITE_NULL
                                 ? UINT64_MAX
                                 : (uint64_t)sqlite3_column_int64(row, column + 1)};
}

/* Rewords `why` for a stored record that is not valid. An `rnti` of 0 means the cell itself.
 * Returns false. */
static bool refuse_stored(int cell, int rnti, struct csi_error *why)
{
    struct csi_error cause = *why;
    char ue[24] = "";

    if (rnti)
        snprintf(ue, sizeof ue, "UE %#x of ", (unsigned)rnti);
    return csi_fail(
        why, CSI_FAILED, "",
        "the state database: %scell %d is not valid: %s%s%s It is left untouched. "
        "If a newer csid wrote it, run that. Else restore it from a backup, or move it away.",
        ue, cell, cause.field, *cause.field ? ": " : "", cause.text);
}

static bool load_cell(sqlite3_stmt *row, struct site_registry *registry, struct arena *scratch,
                      struct csi_error *why)
{
    int id = sqlite3_column_int(row, 0);
    Csi__V1__Cell *message = site_unpack_stored(TYPE(cell), db_blob(row, 4), scratch, why);
    if (!message || !csi_check_range(why, "id", (int)message->id, id, id))
        return refuse_stored(id, 0, why);

    struct site_cell *cell = site_cell_new(message, NULL, why);
    if (!cell)
        return refuse_stored(id, 0, why);
    cell->span = span_at(row, 1);
    cell->revision = (uint64_t)sqlite3_column_int64(row, 3);

    struct site_entry *earlier = map_put(&registry->cells, (uint64_t)id, site_entry_new(cell));
    cell->earlier = earlier ? earlier->cell : NULL;
    site_entry_free(earlier);
    return true;
}

static bool load_ue(sqlite3_stmt *row, struct site_registry *registry, struct arena *scratch,
                    struct csi_error *why)
{
    int cell = sqlite3_column_int(row, 0), rnti = sqlite3_column_int(row, 1);
    enum api_role role = sqlite3_column_int(row, 7) ? API_SCHEDULER : API_OPERATOR;
    struct site_ue_meta meta = {
        .span = span_at(row, 2),
        .pending = sqlite3_column_int(row, 9),
        .attachment = (uint64_t)sqlite3_column_int64(row, 4),
        .revision = (uint64_t)sqlite3_column_int64(row, 5),
        .owner = site_registry_owner(registry, must((char *)sqlite3_column_text(row, 6)), role),
    };
    struct site_ue *ue = site_registry_compile(registry, db_blob(row, 8), meta, scratch, why);

    if (!ue)
        return refuse_stored(cell, rnti, why);

    struct site_entry *entry = map_get(&registry->cells, (uint64_t)ue->cell);
    struct site_ue *others = site_entry_put(entry, ue->plan.rnti, NULL); /* their list changes */
    site_entry_put(entry, ue->plan.rnti, site_ue_insert(others, ue));
    return true;
}

static bool load_all(struct db *db, const char *sql, struct site_registry *registry,
                     bool (*load)(sqlite3_stmt *, struct site_registry *, struct arena *,
                                  struct csi_error *),
                     struct csi_error *why)
{
    sqlite3_stmt *row = db_query(db, sql, DB_NONE);
    struct arena scratch = {0};
    bool loaded = true;

    while (loaded && db_next(db, row)) {
        loaded = load(row, registry, &scratch, why);
        arena_reset(&scratch);
    }
    sqlite3_reset(row);
    arena_free(&scratch);
    return loaded && db_check_loaded(db, why);
}

bool site_load(struct db *db, struct site_registry *registry, struct csi_error *why)
{
    registry->revision = (uint64_t)db_number(db, "SELECT revision FROM site", DB_NONE);
    registry->last_attachment =
        (uint64_t)db_number(db, "SELECT last_attachment FROM site", DB_NONE);
    return load_all(
               db,
               "SELECT id, from_tti, last_tti, revision, message FROM cell ORDER BY id, from_tti",
               registry, load_cell, why) &&
           load_all(db,
                    "SELECT cell, rnti, from_tti, last_tti, attachment, revision, owner,"
                    " owner_role = 'scheduler', message, 0 FROM ue ORDER BY cell, rnti, from_tti",
                    registry, load_ue, why) &&
           load_all(db,
                    "SELECT cell, rnti, from_tti, last_tti, attachment, revision, owner,"
                    " owner_role = 'scheduler', message, 1 FROM pending_ue",
                    registry, load_ue, why) &&
           leases_load(db, registry, why);
}

static void store_layout(struct db *db, const struct site_cell *cell,
                         const Csi__V1__CsiRs *resource, const Csi__V1__Layout *layout)
{
    struct db_args args = {{layout, resource},
                           {DB_INT(cell->cell.id), DB_INT(cell->span.first), DB_INT(layout->id)}};

    db_run(db,
           "INSERT INTO csi_rs VALUES (?, ?, ?, :ports, coalesce(:cdm, 'cdm2'), :configs,"
           " :subframe_config, :period, :offset, :pair_table, :pairs)",
           &args);
    for (size_t i = 0; i < layout->n_groups; i++) {
        args.messages[0] = layout->groups[i];
        args.values[3] = (struct db_value)DB_INT(i);
        db_run(db,
               "INSERT INTO csi_rs_pair VALUES (?, ?, ?, ?, :index, :first_config, :first_group,"
               " :second_config, :second_group)",
               &args);
    }
    for (size_t i = 0; i < layout->n_elements; i++) {
        args.messages[0] = layout->elements[i];
        db_run(db,
               "INSERT INTO csi_rs_port VALUES (?, ?, ?, :port, :subcarrier, :symbol, :weight, "
               ":group, :comb)",
               &args);
    }
}

static void store_cell(struct db *db, const struct site_cell_change *change, struct arena *scratch)
{
    static const char *const deletions[] = {
        "DELETE FROM cell WHERE id = ?",
        "DELETE FROM csi_rs WHERE cell = ?",
        "DELETE FROM csi_rs_pair WHERE cell = ?",
        "DELETE FROM csi_rs_port WHERE cell = ?",
    };

    for (int i = 0; change->before && i < CSI_COUNT(deletions); i++)
        db_run(db, deletions[i], DB_VALUES(DB_INT(change->id)));
    for (const struct site_cell *cell = change->after ? change->after->cell : NULL; cell;
         cell = cell->earlier) {
        const Csi__V1__CellState *state = site_describe_cell(cell, true, scratch);

        db_run(db,
               "INSERT INTO cell VALUES (:id, ?, :last_tti, :revision, :name, :pci,"
               " :bandwidth_prb, :crs_ports, :tdd_config, ?)",
               &(struct db_args){{state, state->cell},
                                 {DB_INT(cell->span.first), DB_BLOB(cell->packed)}});
        for (size_t i = 0; i < state->n_layouts; i++)
            store_layout(db, cell, state->cell->csi_rs[i], state->layouts[i]);
    }
}

static void store_ue(struct db *db, const struct site_ue_change *change, struct arena *scratch)
{
    struct db_args args = {.values = {DB_INT(change->cell), DB_INT(change->rnti)}};

    if (change->before) {
        db_run(db, "DELETE FROM ue WHERE cell = ? AND rnti = ?", &args);
        db_run(db, "DELETE FROM process WHERE cell = ? AND rnti = ?", &args);
        db_run(db, "DELETE FROM pending_ue WHERE cell = ? AND rnti = ?", &args);
    }
    for (const struct site_ue *ue = change->after; ue; ue = ue->earlier) {
        const Csi__V1__UeState *state = site_describe_ue(ue, false, scratch);

        args = (struct db_args){
            {state, state->ue},
            {DB_INT(change->cell), DB_INT(change->rnti), DB_INT(ue->plan.span.first),
             DB_TEXT(api_role_names[ue->owner->role]), DB_BLOB(site_ue_packed(ue))}};
        if (ue->pending) {
            db_run(db,
                   "INSERT INTO pending_ue VALUES (?, ?, ?, :last_tti, :attachment, :revision,"
                   " :owner, ?, :transmission_mode, ?)",
                   &args);
            continue;
        }
        db_run(db,
               "INSERT INTO ue VALUES (?, ?, ?, :last_tti, :attachment, :revision, :owner, ?,"
               " :transmission_mode, ?)",
               &args);
        for (size_t i = 0; i < state->n_processes; i++) {
            args.messages[0] = state->processes[i];
            db_run(db,
                   "INSERT INTO process VALUES (?, ?, ?, :serving_cell, :process, :subframe_set,"
                   " :mode, :pucch_resource, :cqi_period, :cqi_offset, :ri_period, :ri_offset,"
                   " :cri_period, :cri_offset)",
                   &args);
        }
    }
}

void site_store(struct db *db, const struct site_txn *txn)
{
    struct arena scratch = {0};

    for (size_t i = 0; i < txn->n_cells; i++) {
        store_cell(db, &txn->cells[i], &scratch);
        arena_reset(&scratch);
    }
    for (size_t i = 0; i < txn->n_ues; i++) {
        store_ue(db, txn->ues[i], &scratch);
        arena_reset(&scratch);
    }
    arena_free(&scratch);
    leases_store(db, txn);
    db_run(db, "UPDATE site SET revision = ?, last_attachment = ?",
           DB_VALUES(DB_INT(txn->registry->revision), DB_INT(txn->registry->last_attachment)));
}

char *site_load_lineage(struct db *db, struct arena *arena)
{
    struct site_lineage lineage = {0};

    for (sqlite3_stmt *row = db_query(db, "SELECT lineage, random(), revision FROM site", DB_NONE);
         db_next(db, row);) {
        struct site_lineage_entry entry = {(uint64_t)sqlite3_column_int64(row, 1),
                                           (uint64_t)sqlite3_column_int64(row, 2)};

        lineage = site_lineage_parse((const char *)sqlite3_column_text(row, 0));
        site_lineage_add(&lineage, entry);
    }
    return site_lineage_format(&lineage, arena);
}

void site_store_lineage(struct db *db, const char *lineage)
{
    db_run(db, "UPDATE site SET lineage = ?", DB_VALUES(DB_TEXT(lineage)));
}
