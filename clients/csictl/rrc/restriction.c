#include "csictl/rrc/restriction.h"

#include <string.h>

/* A rank has the bits from its edge to the next: once for a precoder's only index, or for each of
 * two. */
static const struct layout {
    int size, first_mode, last_mode;
    enum csi_codebook codebook;
    int ports;
    uint8_t edges[2][CSI_MAX_RANK + 2];
} layouts[] = {
    {2, 3, 3, CSI_CODEBOOK_NONE, 2, {{0, 1, 2}}},
    {4, 3, 3, CSI_CODEBOOK_NONE, 4, {{0, 1, 2, 3, 4}}},
    {4, 5, 6, CSI_CODEBOOK_2TX, 2, {{0, 4}}},
    {16, 5, 6, CSI_CODEBOOK_4TX, 4, {{0, 16}}},
    {32, 8, 8, CSI_CODEBOOK_4TX, 4, {{0, 16, 32}}},
    {64, 8, 8, CSI_CODEBOOK_4TX_DUAL, 4, {{0, 16, 32}, {32, 48, 64}}},
    {6, 4, 10, CSI_CODEBOOK_2TX, 2, {{0, 4, 6}}},
    {64, 4, 10, CSI_CODEBOOK_4TX, 4, {{0, 16, 32, 48, 64}}},
    {96, 9, 10, CSI_CODEBOOK_4TX_DUAL, 4, {{32, 48, 64, 80, 96}, {0, 16, 32}}},
    {109,
     9,
     10,
     CSI_CODEBOOK_8TX,
     8,
     {{0, 16, 32, 36, 40, 44, 48, 52, 53}, {53, 69, 85, 101, 109}}},
    {22, 9, 10, CSI_CODEBOOK_4TX_BEAMFORMED, 4, {{0, 8, 16, 20, 22}}},
    {60, 9, 10, CSI_CODEBOOK_8TX_BEAMFORMED, 8, {{0, 16, 32, 48, 56, 57, 58, 59, 60}}},
};

unsigned rrc_restriction_read(const char *bits, int mode, bool class_a)
{
    int size = (int)strlen(bits);
    unsigned all = 0, barred = 0;

    for (int rank = 1; class_a && size > CSI_MAX_RANK && rank <= CSI_MAX_RANK; rank++) {
        all |= 1U << (rank - 1);
        barred |= (unsigned)(bits[CSI_MAX_RANK - rank] == '0') << (rank - 1);
    }
    for (const struct layout *layout = layouts;
         layout < layouts + CSI_COUNT(layouts) && !all && !class_a; layout++)
        for (int index = 0; index < 2 && layout->size == size && mode >= layout->first_mode &&
                            mode <= layout->last_mode;
             index++)
            for (const uint8_t *edges = layout->edges[index], *edge = edges; edge[1]; edge++) {
                all |= 1U << (edge - edges);
                barred |= (unsigned)!memchr(bits + size - edge[1], '1', (size_t)(edge[1] - edge[0]))
                          << (edge - edges);
            }
    return barred ? all & ~barred : 0;
}

void rrc_restriction_write(const struct csi_format *format, int beam, int mode,
                           char bits[RRC_MAX_RESTRICTION + 1])
{
    const struct csi_beam *own = &format->beams[beam];
    int beams = format->array.n1 * format->array.n2 * format->array.o1 *
                (format->array.o2 ? format->array.o2 : 1);

    memset(bits, 0, RRC_MAX_RESTRICTION + 1);
    if (csi_codebook_is_class_a(own->codebook)) {
        memset(bits, '1', (size_t)beams + CSI_MAX_RANK);
        for (int rank = 1; rank <= CSI_MAX_RANK; rank++)
            bits[CSI_MAX_RANK - rank] =
                csi_beam_allows(own, rank) || rank > own->layers ? '1' : '0';
    }
    for (const struct layout *layout = layouts; layout < layouts + CSI_COUNT(layouts) && !*bits;
         layout++) {
        if (layout->ports != own->ports || mode < layout->first_mode || mode > layout->last_mode ||
            (own->codebook && layout->codebook != own->codebook) || mode == 7)
            continue;
        memset(bits, '1', (size_t)layout->size);
        for (int index = 0; index < 2; index++)
            for (const uint8_t *edges = layout->edges[index], *edge = edges; edge[1]; edge++)
                if (!csi_beam_allows(own, (int)(edge - edges) + 1) && edge - edges < own->layers)
                    memset(bits + layout->size - edge[1], '0', (size_t)(edge[1] - edge[0]));
    }
}
