#ifndef BASE_UTF8_H
#define BASE_UTF8_H

#include "base/buffer.h"

/* How many bytes from the start are well-formed UTF-8 (RFC 3629) and not zero. */
size_t utf8_valid_size(struct bytes text);

/* Replaces what is not UTF-8, such as a character that was cut short, with '?'. */
void utf8_mend(char *text);

#endif
