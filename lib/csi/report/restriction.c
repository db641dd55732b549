#include "csi/report/restriction.h"

#include <string.h>

enum {
    ALL_RANKS = (1 << CSI_MAX_RANK) - 1,
    I2_AT = CSI_MAX_RESTRICTION_BITS, /* where `barred` has the second bitmap of class A */
};

/* The bits of one index. Rank r has those from edges[r - 1] up to, but without, edges[r]. */
typedef uint8_t rank_edges[CSI_MAX_RANK + 1];

/* TS 36.213 7.2, and Tables 7.2-1b, -1c and -1f. */
static const struct layout {
    int size, first_mode, last_mode, ports;
    enum csi_codebook codebook;
    rank_edges pmi, i1;
} layouts[] = {
    /* clang-format off */
    {  2, 3,  3, 2, CSI_CODEBOOK_NONE,           {0, 1, 2},             {0}},
    {  4, 3,  3, 4, CSI_CODEBOOK_NONE,           {0, 1, 2, 3, 4},       {0}},
    {  4, 5,  6, 2, CSI_CODEBOOK_2TX,            {0, 4},                {0}},
    { 16, 5,  6, 4, CSI_CODEBOOK_4TX,            {0, 16},               {0}},
    {  6, 4,  4, 2, CSI_CODEBOOK_2TX,            {0, 4, 6},             {0}},
    { 64, 4,  4, 4, CSI_CODEBOOK_4TX,            {0, 16, 32, 48, 64},   {0}},
    {  6, 8, 10, 2, CSI_CODEBOOK_2TX,            {0, 4, 6},             {0}},
    { 32, 8,  8, 4, CSI_CODEBOOK_4TX,            {0, 16, 32},           {0}},
    { 64, 8,  8, 4, CSI_CODEBOOK_4TX_DUAL,       {32, 48, 64},          {0, 16, 32}},
    { 64, 9, 10, 4, CSI_CODEBOOK_4TX,            {0, 16, 32, 48, 64},   {0}},
    { 96, 9, 10, 4, CSI_CODEBOOK_4TX_DUAL,       {32, 48, 64, 80, 96},  {0, 16, 32}},
    {109, 9, 10, 8, CSI_CODEBOOK_8TX,            {53, 69, 85, 101, 109},
                                                 {0, 16, 32, 36, 40, 44, 48, 52, 53}},
    { 22, 9, 10, 4, CSI_CODEBOOK_4TX_BEAMFORMED, {0, 8, 16, 20, 22},    {0}},
    { 60, 9, 10, 8, CSI_CODEBOOK_8TX_BEAMFORMED, {0, 16, 32, 48, 56, 57, 58, 59, 60}, {0}},
    /* clang-format on */
};

/* TS 36.213 Tables 7.2-1e and -1g: codebookConfig 1, and 2 to 4. */
static const struct layout class_a_i2[] = {
    {.size = 12, .pmi = {0, 4, 8, 10, 12}},
    {.size = 56, .pmi = {0, 16, 32, 48, 56}},
};

static bool is_class_a(const struct csi_format *format)
{
    return format->array.n1 != 0;
}

static int count_dft_beams(const struct csi_format *format)
{
    return format->array.n1 * format->array.o1 * format->array.n2 * format->array.o2;
}

static const struct layout *i2_layout(const struct csi_format *format)
{
    return &class_a_i2[format->array.config > 1];
}

static bool has_mode(const struct layout *layout, int mode)
{
    return mode >= layout->first_mode && mode <= layout->last_mode;
}

static const struct layout *layout_of_text(const char *bits, int mode)
{
    for (int i = 0; i < CSI_COUNT(layouts); i++)
        if (layouts[i].size == (int)strlen(bits) && has_mode(&layouts[i], mode))
            return &layouts[i];
    return NULL;
}

/* A beam without PMI has the bitmap of the plain codebook for its ports. */
static const struct layout *layout_of_beam(const struct csi_beam *beam, int mode)
{
    for (int i = 0; i < CSI_COUNT(layouts); i++)
        if (layouts[i].ports == beam->ports && has_mode(&layouts[i], mode) &&
            (!beam->codebook || layouts[i].codebook == beam->codebook))
            return &layouts[i];
    return NULL;
}

int csi_bitmap_ports(const char *bits, int mode)
{
    const struct layout *layout = layout_of_text(bits, mode);

    return layout ? layout->ports : CSI_UNSET;
}

/* Returns the ranks for which all bits of the index are 0. */
static unsigned barred_ranks(const char *bits, int size, const rank_edges edges)
{
    unsigned barred = 0;

    for (int rank = 1; rank <= CSI_MAX_RANK && edges[rank]; rank++)
        if (!memchr(bits + size - edges[rank], '1', (size_t)(edges[rank] - edges[rank - 1])))
            barred |= 1U << (rank - 1);
    return barred;
}

/* The first bitmap ends in the bits of ranks 1 to 8, so its text begins with rank 8. */
static unsigned class_a_ranks(struct csi_bitmaps bitmaps)
{
    unsigned barred = 0;

    if (bitmaps.bits && strlen(bitmaps.bits) > CSI_MAX_RANK)
        for (int rank = 1; rank <= CSI_MAX_RANK; rank++)
            barred |= (unsigned)(bitmaps.bits[CSI_MAX_RANK - rank] == '0') << (rank - 1);
    for (int i = 0; bitmaps.i2_bits && i < CSI_COUNT(class_a_i2); i++)
        if (class_a_i2[i].size == (int)strlen(bitmaps.i2_bits))
            barred |= barred_ranks(bitmaps.i2_bits, class_a_i2[i].size, class_a_i2[i].pmi);
    return ALL_RANKS & ~barred;
}

unsigned csi_bitmaps_ranks(struct csi_bitmaps bitmaps, int mode, bool class_a)
{
    if (class_a)
        return class_a_ranks(bitmaps);

    const struct layout *layout = bitmaps.bits ? layout_of_text(bitmaps.bits, mode) : NULL;
    if (!layout)
        return ALL_RANKS;
    return ALL_RANKS & ~barred_ranks(bitmaps.bits, layout->size, layout->pmi) &
           ~barred_ranks(bitmaps.bits, layout->size, layout->i1);
}

/* The ranks above the UE's layers need no restriction. */
static bool must_bar(const struct csi_beam *beam, int rank)
{
    return rank <= beam->layers && !csi_beam_allows(beam, rank);
}

static void write_ones(char *bits, int size)
{
    memset(bits, '1', (size_t)size);
    bits[size] = '\0';
}

static void clear_barred_ranks(const struct csi_beam *beam, const rank_edges edges, int size,
                               char *bits)
{
    for (int rank = 1; rank <= CSI_MAX_RANK && edges[rank]; rank++)
        if (must_bar(beam, rank))
            memset(bits + size - edges[rank], '0', (size_t)(edges[rank] - edges[rank - 1]));
}

void csi_bitmap_write(const struct csi_format *format, int cri, int mode,
                      char bits[CSI_MAX_RESTRICTION_BITS + 1])
{
    const struct csi_beam *beam = &format->beams[cri];
    const struct layout *layout = layout_of_beam(beam, mode);

    bits[0] = '\0';
    if (is_class_a(format)) {
        write_ones(bits, count_dft_beams(format) + CSI_MAX_RANK);
        for (int rank = 1; rank <= CSI_MAX_RANK; rank++)
            if (must_bar(beam, rank))
                bits[CSI_MAX_RANK - rank] = '0';
    } else if (layout) {
        write_ones(bits, layout->size);
        clear_barred_ranks(beam, layout->pmi, layout->size, bits);
        clear_barred_ranks(beam, layout->i1, layout->size, bits);
    }
}

/* The first bitmap of class A bars the ranks. */
void csi_bitmap_write_i2(const struct csi_format *format,
                         char i2_bits[CSI_MAX_RESTRICTION_I2_BITS + 1])
{
    write_ones(i2_bits, is_class_a(format) ? i2_layout(format)->size : 0);
}

static bool is_barred(const struct csi_restriction *restriction, int at)
{
    return restriction->barred[at / 8] >> at % 8 & 1;
}

/* Where one bitmap goes in `barred`, and how to speak of it. */
struct target {
    const char *field, *table;
    int at, size;
};

static bool add_text(struct csi_restriction *restriction, struct target target, const char *bits,
                     struct csi_error *why)
{
    size_t length = strspn(bits, "01");

    if (bits[length])
        return csi_refuse(why, target.field, "character %zu is neither 0 nor 1.", length + 1);
    if (length != (size_t)target.size)
        return csi_refuse(why, target.field,
                          "has %zu bits, and this transmission mode and codebook take %d (TS "
                          "36.213 Table %s).",
                          length, target.size, target.table);
    for (int i = 0, at = target.at; i < target.size; i++, at++)
        if (bits[target.size - 1 - i] == '0')
            restriction->barred[at / 8] |= (uint8_t)(1 << at % 8);
    return true;
}

static bool add_class_a(struct csi_restriction *restriction, const struct csi_format *format,
                        struct csi_bitmaps bitmaps, struct csi_error *why)
{
    struct target first = {"bits", "7.2-1d", 0, count_dft_beams(format) + CSI_MAX_RANK};
    struct target second = {"i2_bits", "7.2-1e", I2_AT, i2_layout(format)->size};

    if (bitmaps.bits && !add_text(restriction, first, bitmaps.bits, why))
        return false;
    if (bitmaps.bits && !strchr(bitmaps.bits + CSI_MAX_RANK, '1'))
        return csi_refuse(why, "bits",
                          "bars every beam (TS 36.213 7.2). Set one of the last %d bits.",
                          count_dft_beams(format));
    return !bitmaps.i2_bits || add_text(restriction, second, bitmaps.i2_bits, why);
}

bool csi_restriction_add(struct csi_restriction *restriction, const struct csi_format *format,
                         int cri, int mode, struct csi_bitmaps bitmaps, struct csi_error *why)
{
    const struct csi_beam *beam = &format->beams[cri];
    const struct layout *layout = layout_of_beam(beam, mode);

    restriction->mode = (uint8_t)mode;
    if (!bitmaps.bits && !bitmaps.i2_bits)
        return csi_refuse(why, "bits", "is missing. Give 0s and 1s, with bit a0 last.");
    if (is_class_a(format))
        return add_class_a(restriction, format, bitmaps, why);
    if (bitmaps.i2_bits)
        return csi_refuse(why, "i2_bits", "is for class A only (TS 36.213 7.2). Remove this.");
    if (!layout)
        return csi_refuse(why, "bits",
                          "transmission mode %d with %d port%s has no codebook subset restriction "
                          "(TS 36.213 Table 7.2-1b). Remove this.",
                          mode, beam->ports, beam->ports == 1 ? "" : "s");

    bool beamformed = layout->codebook == CSI_CODEBOOK_4TX_BEAMFORMED ||
                      layout->codebook == CSI_CODEBOOK_8TX_BEAMFORMED;
    struct target target = {"bits", beamformed ? "7.2-1f" : "7.2-1b",
                            8 * CSI_RESTRICTION_BEAM_BYTES * cri, layout->size};
    return add_text(restriction, target, bitmaps.bits, why);
}

/* Returns the bit that stands for `value`, or CSI_UNSET if the index has no bits at this rank. */
static int bit_of(const rank_edges edges, int rank, int value)
{
    return value == CSI_UNSET || !edges[rank] ? CSI_UNSET : edges[rank - 1] + value;
}

static bool refuse_index(const char *field, int value, int rank, char bitmap, int bit,
                         struct csi_error *why)
{
    if (why)
        csi_refuse(why, field,
                   "%d is barred at rank %d: bit %c%d of the codebook subset restriction is 0 "
                   "(TS 36.213 7.2).",
                   value, rank, bitmap, bit);
    return false;
}

static bool allows_dft_beams(const struct csi_restriction *restriction,
                             const struct csi_format *format, struct csi_pmi pmi,
                             struct csi_error *why)
{
    const struct csi_class_a array = csi_format_array(format);
    struct csi_dft_beam beams[CSI_MAX_DFT_BEAMS];
    int count = csi_pmi_dft_beams(&array, pmi, beams);

    for (int i = 0; i < count; i++) {
        int bit = array.n2 * array.o2 * beams[i].l + beams[i].m;

        if (!is_barred(restriction, bit))
            continue;
        if (why)
            csi_refuse(why, "pmi",
                       "%d with i1 %d and i1_2 %d uses the beam v(%d, %d) at rank %d, and bit a%d "
                       "of the codebook subset restriction is 0 (TS 36.213 7.2).",
                       pmi.pmi, pmi.i1, pmi.i1_2, beams[i].l, beams[i].m, pmi.rank, bit);
        return false;
    }
    return true;
}

/* Without the whole of i1, the beams are not known. */
static bool allows_class_a_i2(const struct csi_restriction *restriction,
                              const struct csi_format *format, struct csi_pmi pmi,
                              struct csi_error *why)
{
    int bit = bit_of(i2_layout(format)->pmi, pmi.rank, pmi.pmi);

    if (bit != CSI_UNSET && is_barred(restriction, I2_AT + bit))
        return refuse_index("pmi", pmi.pmi, pmi.rank, 'b', bit, why);
    return pmi.i1 == CSI_UNSET || pmi.i1_2 == CSI_UNSET ||
           allows_dft_beams(restriction, format, pmi, why);
}

static bool allows_class_a(const struct csi_restriction *restriction,
                           const struct csi_format *format, struct csi_pmi pmi,
                           struct csi_error *why)
{
    const uint8_t *edges = i2_layout(format)->pmi;
    int i2_count = edges[pmi.rank] ? edges[pmi.rank] - edges[pmi.rank - 1] : 1;

    if (format->array.n2 == 1)
        pmi.i1_2 = 0;
    if (pmi.pmi != CSI_UNSET)
        return allows_class_a_i2(restriction, format, pmi, why);
    for (pmi.pmi = 0; pmi.pmi < i2_count; pmi.pmi++)
        if (allows_class_a_i2(restriction, format, pmi, NULL))
            return true;
    if (why)
        csi_refuse(why, "i1",
                   "%d with i1_2 %d has no precoder of rank %d that the codebook subset "
                   "restriction allows (TS 36.213 7.2).",
                   pmi.i1, pmi.i1_2, pmi.rank);
    return false;
}

bool csi_restriction_allows(const struct csi_restriction *restriction,
                            const struct csi_format *format, int cri, struct csi_pmi pmi,
                            struct csi_error *why)
{
    const struct csi_beam *beam = &format->beams[cri];

    if (!beam->codebook)
        return true;
    if (is_class_a(format))
        return allows_class_a(restriction, format, pmi, why);

    const struct layout *layout = layout_of_beam(beam, restriction->mode);
    if (!layout)
        return true;

    int at = 8 * CSI_RESTRICTION_BEAM_BYTES * cri;
    int i1_bit = bit_of(layout->i1, pmi.rank, pmi.i1);
    int pmi_bit = bit_of(layout->pmi, pmi.rank, pmi.pmi);
    if (i1_bit != CSI_UNSET && is_barred(restriction, at + i1_bit))
        return refuse_index("i1", pmi.i1, pmi.rank, 'a', i1_bit, why);
    if (pmi_bit != CSI_UNSET && is_barred(restriction, at + pmi_bit))
        return refuse_index("pmi", pmi.pmi, pmi.rank, 'a', pmi_bit, why);
    return true;
}
