/* How the fields of csi.v1 are written for people. */
#include "format/dialect.h"

#include "csi/frame.h"

static const char *const hex_fields[] = {"rnti", "bitmap", NULL};

static const char *const duration_fields[] = {"every", "span", "width", NULL};

/* Orthogonal covers, such as "+-". */
static const char *const verbatim_columns[] = {"cover", "covers", NULL};

static const struct derived_column derived_columns[] = {
    {"sfn", "tti", csi_sfn},
    {"subframe", "tti", csi_subframe},
    {0},
};

static const struct unsupported_feature unsupported[] = {
    {"bl_ce", "BL/CE"},
    {"ce_mode", "BL/CE"},
    {"emtc", "BL/CE"},
    {"nb_iot", "NB-IoT"},
    {"nbiot", "NB-IoT"},
    {"numerology", "NR"},
    {"ssb", "NR"},
    {"laa", "LAA"},
    {"eimta", "eIMTA"},
    {"short_tti", "short TTI"},
    {"stti", "short TTI"},
    {"hybrid", "hybrid CSI"},
    {"advanced", "the advanced codebook"},
    {"open_loop", "semi-open-loop"},
    {"format4", "PUCCH format 4"},
    {"format_4", "PUCCH format 4"},
    {"format5", "PUCCH format 5"},
    {"format_5", "PUCCH format 5"},
    {0},
};

const struct format_dialect format_dialect = {hex_fields, duration_fields, verbatim_columns,
                                              derived_columns, unsupported};
