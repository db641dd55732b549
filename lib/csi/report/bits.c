#include "csi/report/bits.h"

#include <string.h>

bool csi_bits_parse(const char *text, struct csi_bits *bits, struct csi_error *why)
{
    size_t count = strspn(text, "01");

    if (text[count])
        return csi_refuse(why, "bits", "character %zu is neither 0 nor 1. Give only those two.",
                          count + 1);
    if (count > CSI_MAX_BITS)
        return csi_refuse(why, "bits", "no report has %zu bits. Give at most %d.", count,
                          CSI_MAX_BITS);
    memcpy(bits->text, text, count + 1);
    return true;
}
