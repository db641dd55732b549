/* The fields that periodic and aperiodic payloads share (TS 36.212 5.2.2.6 and 5.2.3.3).
 *
 * A layout is written once, as a series of calls on a codec, which then packs, unpacks, checks or
 * merely counts. After a fault the calls do nothing, so a layout needs no error handling. */
#ifndef CSI_REPORT_CODEC_H
#define CSI_REPORT_CODEC_H

#include "csi/report/bits.h"
#include "csi/report/feedback.h"

struct csi_codec {
    enum csi_coding coding;
    const struct csi_format *format;
    struct csi_condition condition; /* follows the CRI and RI that the payload itself holds */
    struct csi_values *values;
    struct csi_bits *bits;
    struct csi_error *why;
    int count;     /* of the bits so far */
    int available; /* when unpacking */
    unsigned used; /* bit q: the layout has a place for quantity q */
    bool failed;
};

/* Which values a field can carry, and in how many bits. Codes count those values upward. */
struct csi_code {
    int bits;
    int count;
    unsigned only; /* a mask of the values, if they are not 0 to count - 1 */
};

struct csi_code csi_code_below(int count);
struct csi_code csi_code_among(unsigned mask);

/* How much of a precoder's indices a report has room for. */
enum csi_sampling { CSI_WHOLE, CSI_WITH_RI, CSI_WITH_BOTH, CSI_PER_SUBBAND };

struct csi_code csi_codec_i1_code(const struct csi_codec *codec, enum csi_sampling sampling);
struct csi_code csi_codec_pmi_code(const struct csi_codec *codec, enum csi_sampling sampling);

void csi_codec_begin(struct csi_codec *codec);

/* Refuses bits that are left over, and values for which the layout had no place. */
bool csi_codec_end(struct csi_codec *codec);

/* One field, whose value lies outside `codec->values`. */
void csi_codec_field(struct csi_codec *codec, const char *name, int *value, struct csi_code code);

/* Each is one field, or the few that belong together. */
void csi_codec_value(struct csi_codec *codec, enum csi_quantity quantity, struct csi_code code);
void csi_codec_cri(struct csi_codec *codec);
void csi_codec_rank(struct csi_codec *codec, bool after_cri);
void csi_codec_rank_with_i1(struct csi_codec *codec, bool after_cri);
void csi_codec_i1(struct csi_codec *codec, enum csi_sampling sampling);

static inline const struct csi_beam *csi_codec_beam(const struct csi_codec *codec)
{
    return &codec->format->beams[codec->condition.cri];
}

static inline bool csi_codec_two_codewords(const struct csi_codec *codec)
{
    return codec->format->two_codewords && codec->condition.rank > 1;
}

#endif
