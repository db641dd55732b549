/* The tables of state.db. */
#include "daemon/store/formats.h"

/* The daemon loads only the `message` column of a cell or UE, with its keys and metadata. The other
 * columns are derived from it, for people who query with SQL. */
static const char *const state_migrations[] = {
    "CREATE TABLE site (revision INTEGER NOT NULL, last_attachment INTEGER NOT NULL) STRICT;"
    "INSERT INTO site VALUES (0, 0);"

    "CREATE TABLE cell (id INTEGER, from_tti INTEGER, last_tti INTEGER, revision INTEGER NOT NULL,"
    " name TEXT, pci INTEGER, bandwidth_prb INTEGER, crs_ports INTEGER, tdd_config INTEGER,"
    " message BLOB NOT NULL, PRIMARY KEY (id, from_tti)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE csi_rs (cell INTEGER, from_tti INTEGER, id INTEGER, ports INTEGER, cdm TEXT,"
    " configs TEXT, subframe_config INTEGER, period INTEGER, offset INTEGER, pair_table TEXT,"
    " pairs TEXT, PRIMARY KEY (cell, from_tti, id)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE csi_rs_pair (cell INTEGER, from_tti INTEGER, csi_rs INTEGER, cdm_group INTEGER,"
    " pair_index INTEGER, first_config INTEGER, first_group TEXT, second_config INTEGER,"
    " second_group TEXT, PRIMARY KEY (cell, from_tti, csi_rs, cdm_group)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE csi_rs_port (cell INTEGER, from_tti INTEGER, csi_rs INTEGER, port INTEGER,"
    " subcarrier INTEGER, symbol INTEGER, weight INTEGER, cdm_group INTEGER, comb INTEGER,"
    " PRIMARY KEY (cell, from_tti, csi_rs, port, subcarrier, symbol)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE ue (cell INTEGER, rnti INTEGER, from_tti INTEGER, last_tti INTEGER,"
    " attachment INTEGER NOT NULL, revision INTEGER NOT NULL, owner TEXT NOT NULL,"
    " owner_role TEXT NOT NULL, transmission_mode INTEGER, message BLOB NOT NULL,"
    " PRIMARY KEY (cell, rnti, from_tti)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE process (cell INTEGER, rnti INTEGER, from_tti INTEGER, serving_cell INTEGER,"
    " process INTEGER, subframe_set INTEGER, mode TEXT, pucch_resource INTEGER,"
    " cqi_period INTEGER, cqi_offset INTEGER, ri_period INTEGER, ri_offset INTEGER,"
    " cri_period INTEGER, cri_offset INTEGER,"
    " PRIMARY KEY (cell, rnti, from_tti, serving_cell, process, subframe_set))"
    " STRICT, WITHOUT ROWID;"

    "CREATE TABLE request (number INTEGER PRIMARY KEY, author TEXT NOT NULL, id TEXT NOT NULL,"
    " digest BLOB NOT NULL, response BLOB NOT NULL, UNIQUE (author, id)) STRICT;"

    "CREATE TABLE history (id INTEGER PRIMARY KEY, time INTEGER NOT NULL,"
    " revision INTEGER NOT NULL, author TEXT NOT NULL, role TEXT NOT NULL, method TEXT NOT NULL,"
    " from_tti INTEGER, cell INTEGER NOT NULL, rnti INTEGER, ues INTEGER,"
    " action TEXT NOT NULL) STRICT;",

    /* Version 2. */
    "ALTER TABLE site ADD lineage TEXT NOT NULL DEFAULT '';"
    "UPDATE site SET lineage = lower(hex(randomblob(8))) || ':0';"

    "CREATE TABLE pending_ue (cell INTEGER, rnti INTEGER, from_tti INTEGER, last_tti INTEGER,"
    " attachment INTEGER NOT NULL, revision INTEGER NOT NULL, owner TEXT NOT NULL,"
    " owner_role TEXT NOT NULL, transmission_mode INTEGER, message BLOB NOT NULL,"
    " PRIMARY KEY (cell, rnti, from_tti)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE lease (cell INTEGER PRIMARY KEY, holder TEXT NOT NULL, holder_role TEXT NOT NULL,"
    " revoked_by TEXT, token INTEGER NOT NULL, revision INTEGER NOT NULL, since INTEGER NOT NULL,"
    " first_attachment INTEGER NOT NULL, last_attachment INTEGER NOT NULL,"
    " earlier_first_attachment INTEGER NOT NULL, earlier_last_attachment INTEGER NOT NULL) STRICT;"

    "CREATE TABLE history_value (revision INTEGER, cell INTEGER, rnti INTEGER,"
    " action TEXT NOT NULL, was_schedulers INTEGER NOT NULL, bytes INTEGER NOT NULL, old BLOB,"
    " new BLOB, PRIMARY KEY (revision, cell, rnti)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE history_extent (first_revision INTEGER NOT NULL, bytes INTEGER NOT NULL) STRICT;"
    "INSERT INTO history_extent SELECT revision, 0 FROM site;"

    "CREATE TABLE request_usage (author TEXT PRIMARY KEY, bytes INTEGER NOT NULL)"
    " STRICT, WITHOUT ROWID;"
    "INSERT INTO request_usage SELECT author, sum(length(response)) FROM request GROUP BY author;"
    "CREATE INDEX request_with_response ON request (author, number) WHERE length(response) > 0;",
    NULL,
};

const struct db_format state_format = {"state", 0x43534953 /* CSIS */, INT64_MAX, state_migrations};
