/* The layout of a slot wheel, for the file that edits it and the file that reads it. */
#ifndef CSID_REPLICA_WHEEL_PARTS_H
#define CSID_REPLICA_WHEEL_PARTS_H

#include "csi/schedule/periods.h"
#include "csid/replica/wheel.h"

/* A csid_due begins with what is a UE's own, and goes on with what UEs of one format share. */
enum { DUE_HEAD = offsetof(struct csid_due, size_by_rank) };

/* A format's reports under each condition, for CQI and for RI. Their heads are to be replaced. */
struct shape {
    struct csid_due reports[CONDITIONS][2];
    struct shape *same_hash;
    struct shape_key {
        struct csi_format format;
        int32_t serving_cell;
        uint8_t process, cqi_type;
    } key;
};

/* What a UE sends repeats, as far as its entry tells, after so many occasions of its slot. */
enum { OCCASIONS = 32 };

/* What a UE sends in one occasion. With SENDS_UNSURE, only its plan can tell. */
enum sends { SENDS_NOTHING, SENDS_CQI, SENDS_RI, SENDS_UNSURE };

/* A UE in one slot. */
struct slot_entry {
    uint8_t head[DUE_HEAD];
    uint64_t sends; /* two bits of enum sends for each occasion of the slot, modulo OCCASIONS */
    const condition_word *condition;
    const struct shape *shape;
};

/* The start of each piece of a wheel. */
struct wheel_part {
    struct retiree retiree;
    uint64_t edit; /* that made it */
};

/* The UEs with a report on one offset of one period, ordered by their first subframes. */
struct slot {
    struct wheel_part part;
    int count, capacity;
    uint64_t latest_start;              /* the highest of those first subframes */
    const struct ue_version **versions; /* of the entries; they lie behind them */
    struct slot_entry entries[];
};

struct period_row {
    struct wheel_part part;
    int n_entries;
    struct slot *slots[]; /* by offset; NULL for one that has never been used */
};

struct wheel {
    struct wheel_part part;
    unsigned used; /* a mask of the rows that have entries */
    struct period_row *rows[CSI_LANES];
};

#endif
