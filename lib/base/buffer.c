#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

enum { SMALLEST = 64, LARGEST_KEPT = 128 << 10 };

static void rewind_to_start(struct buffer *buffer)
{
    if (!buffer->data || !buffer->taken)
        return;
    buffer->data = memmove(buffer->data - buffer->taken, buffer->data, buffer->size);
    buffer->room += buffer->taken;
    buffer->taken = 0;
}

uint8_t *buffer_reserve(struct buffer *buffer, size_t size)
{
    if (!buffer->data || buffer->room - buffer->size < size) {
        rewind_to_start(buffer);
        if (!buffer->data || buffer->room < buffer->size + buffer->size / 2 + size) {
            buffer->room = 2 * buffer->size + size + SMALLEST;
            buffer->data = must(realloc(buffer->data, buffer->room));
        }
    }
    return buffer->data + buffer->size;
}

void buffer_add(struct buffer *buffer, const void *data, size_t size)
{
    if (size)
        memcpy(buffer_reserve(buffer, size), data, size);
    buffer->size += size;
}

void buffer_print(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;

    for (size_t wanted = SMALLEST;; wanted++) {
        char *end = (char *)buffer_reserve(buffer, wanted);
        size_t room = buffer->room - buffer->size;

        va_start(arguments, format);
        wanted = (size_t)vsnprintf(end, room, format, arguments);
        va_end(arguments);
        if (wanted < room) {
            buffer->size += wanted;
            return;
        }
    }
}

void buffer_take(struct buffer *buffer, size_t size)
{
    if (!size)
        return;
    buffer->data += size;
    buffer->size -= size;
    buffer->taken += size;
    buffer->room -= size;
    if (buffer->size)
        return;
    rewind_to_start(buffer);
    if (buffer->room > LARGEST_KEPT)
        buffer_free(buffer);
}

void buffer_free(struct buffer *buffer)
{
    if (buffer->data)
        free(buffer->data - buffer->taken);
    *buffer = (struct buffer){0};
}
