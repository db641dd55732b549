#include "base/buffer.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

enum { MIN_CAPACITY = 64, MAX_KEPT_CAPACITY = 128 << 10 };

/* Moves the content to the start of the allocation, to reuse the bytes that were taken. */
static void compact(struct buffer *buffer)
{
    if (!buffer->data || !buffer->taken)
        return;
    buffer->data = memmove(buffer->data - buffer->taken, buffer->data, buffer->size);
    buffer->capacity += buffer->taken;
    buffer->taken = 0;
}

/* Slow path of buffer_reserve(). */
__attribute__((noinline)) static uint8_t *make_space(struct buffer *buffer, size_t size)
{
    compact(buffer);
    if (!buffer->data || buffer->capacity < buffer->size + buffer->size / 2 + size) {
        buffer->capacity = 2 * buffer->size + size + MIN_CAPACITY;
        buffer->data = must(realloc(buffer->data, buffer->capacity));
    }
    return buffer->data + buffer->size;
}

uint8_t *buffer_reserve(struct buffer *buffer, size_t size)
{
    if (!buffer->data || buffer->capacity - buffer->size < size)
        return make_space(buffer, size);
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
    size_t wanted = MIN_CAPACITY;
    va_list arguments;

    for (;;) {
        char *end = (char *)buffer_reserve(buffer, wanted);
        size_t available = buffer->capacity - buffer->size;

        va_start(arguments, format);
        size_t length = (size_t)vsnprintf(end, available, format, arguments);
        va_end(arguments);
        if (length < available) {
            buffer->size += length;
            return;
        }
        wanted = length + 1;
    }
}

void buffer_take(struct buffer *buffer, size_t size)
{
    assert(size <= buffer->size);
    if (!size)
        return;
    buffer->data += size;
    buffer->size -= size;
    buffer->taken += size;
    buffer->capacity -= size;
    if (buffer->size)
        return;
    compact(buffer);
    if (buffer->capacity > MAX_KEPT_CAPACITY)
        buffer_free(buffer);
}

void buffer_free(struct buffer *buffer)
{
    if (buffer->data)
        free(buffer->data - buffer->taken);
    *buffer = (struct buffer){0};
}
