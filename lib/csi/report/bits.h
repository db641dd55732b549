/* A payload as it is sent, and the ways to treat one. */
#ifndef CSI_REPORT_BITS_H
#define CSI_REPORT_BITS_H

#include "csi/error.h"

enum { CSI_MAX_BITS = 159 };

/* The characters '0' and '1', first bit first, as they are also logged and shown. */
struct csi_bits {
    char text[CSI_MAX_BITS + 1];
};

/* Refuses other characters, and a text that is too long. */
bool csi_bits_parse(const char *text, struct csi_bits *bits, struct csi_error *why);

enum csi_coding {
    CSI_UNPACK,
    CSI_PACK,  /* every value must be there */
    CSI_CHECK, /* packs nothing, and lets values be absent */
};

#endif
