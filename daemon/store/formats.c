#include "daemon/store/formats.h"

/* `message` is what is read at a start. The other columns follow from it, and are there for SQL. */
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
    " digest BLOB NOT NULL, response BLOB NOT NULL, UNIQUE (author, id)) STRICT;",
    NULL,
};

static const char *const log_migrations[] = {
    "CREATE TABLE log (folded_id INTEGER NOT NULL, last_attachment INTEGER NOT NULL) STRICT;"
    "INSERT INTO log VALUES (0, 0);"

    "CREATE TABLE report (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, cell INTEGER NOT NULL,"
    " rnti INTEGER NOT NULL, sfn INTEGER NOT NULL, subframe INTEGER NOT NULL, tti INTEGER,"
    " attachment INTEGER, serving_cell INTEGER, process INTEGER, subframe_set INTEGER,"
    " status TEXT NOT NULL, content TEXT, type TEXT, periodic INTEGER, on_pusch INTEGER,"
    " cri INTEGER, rank INTEGER, pti INTEGER, cqi INTEGER, cqi1 INTEGER, spatial_diff INTEGER,"
    " pmi INTEGER, i1 INTEGER, i1_2 INTEGER, subband INTEGER, assumed_cri INTEGER,"
    " assumed_rank INTEGER, assumed_pti INTEGER, bits TEXT, subband_diffs TEXT,"
    " subband_diffs1 TEXT, subband_pmis TEXT, selected_subbands TEXT, detail TEXT,"
    " feeds INTEGER) STRICT;"

    "CREATE TABLE batch (sender TEXT, source TEXT, sequence INTEGER, digest BLOB NOT NULL,"
    " first_id INTEGER NOT NULL, expected INTEGER NOT NULL, unexpected INTEGER NOT NULL,"
    " unknown_ue INTEGER NOT NULL, PRIMARY KEY (sender, source, sequence)) STRICT, WITHOUT ROWID;"

    "CREATE TABLE latest (attachment INTEGER, serving_cell INTEGER, process INTEGER,"
    " subframe_set INTEGER, cell INTEGER NOT NULL, rnti INTEGER NOT NULL,"
    " cri INTEGER, cri_tti INTEGER, rank INTEGER, pti INTEGER, rank_tti INTEGER,"
    " cqi INTEGER, cqi1 INTEGER, cqi_tti INTEGER, pmi INTEGER, pmi_tti INTEGER,"
    " i1 INTEGER, i1_2 INTEGER, i1_tti INTEGER,"
    " PRIMARY KEY (attachment, serving_cell, process, subframe_set)) STRICT, WITHOUT ROWID;",
    NULL,
};

const struct db_format state_format = {"state", 0x43534953 /* CSIS */, true, state_migrations};
const struct db_format log_format = {"log", 0x4353494c /* CSIL */, false, log_migrations};
