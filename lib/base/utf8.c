#include "base/utf8.h"

#include <string.h>

/* 0 if no character begins here. */
static size_t character_size(const uint8_t *at, size_t left)
{
    static const uint32_t lowest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};

    if (*at < 0x80)
        return *at != 0;
    size_t size = *at >= 0xf8 ? 0 : *at >= 0xf0 ? 4 : *at >= 0xe0 ? 3 : *at >= 0xc0 ? 2 : 0;
    if (!size || size > left)
        return 0;

    uint32_t code = *at & 0x7fU >> size;
    for (size_t i = 1; i < size; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    return code < lowest[size] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ? 0 : size;
}

size_t utf8_valid_size(struct bytes text)
{
    size_t valid = 0;

    for (size_t size = 1; size && valid < text.size; valid += size)
        size = character_size(text.data + valid, text.size - valid);
    return valid;
}

void utf8_mend(char *text)
{
    size_t size = strlen(text);

    for (size_t at = 0;
         (at += utf8_valid_size((struct bytes){(uint8_t *)text + at, size - at})) < size;)
        text[at] = '?';
}
