/* Bytes that are added at one end and taken from the other. All zeros is an empty buffer. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include <stddef.h>
#include <stdint.h>

struct bytes {
    const uint8_t *data;
    size_t size;
};

struct buffer {
    uint8_t *data; /* the first byte that has not been taken */
    size_t size;
    size_t taken, room; /* before `data`, and from it on */
};

/* Makes room for `size` more bytes, and returns where they go. The caller then adds to `size`. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t size);

void buffer_add(struct buffer *buffer, const void *data, size_t size);

/* Keeps a zero after the text, which `size` does not count. */
void buffer_print(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A large buffer gives its memory back when it becomes empty. */
void buffer_take(struct buffer *buffer, size_t size);
void buffer_free(struct buffer *buffer);

static inline struct bytes buffer_bytes(const struct buffer *buffer)
{
    return (struct bytes){buffer->data, buffer->size};
}

/* The content as a C string, until the buffer changes. */
static inline char *buffer_text(struct buffer *buffer)
{
    *buffer_reserve(buffer, 1) = 0;
    return (char *)buffer->data;
}

#endif
