#include "base/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

enum { ALIGNMENT = 8 };

/* When fuzzing, each allocation gets its own block, without the padding at its end, so that the
 * sanitizer catches overruns. */
#ifdef FUZZING
enum { FIRST_BLOCK = 0, LARGEST_BLOCK = 0, EXACT_BLOCKS = 1 };
#else
enum { FIRST_BLOCK = 1024, LARGEST_BLOCK = 1 << 20, EXACT_BLOCKS = 0 };
#endif

struct arena_block {
    struct arena_block *older;
    size_t size;
    char data[];
};

static inline size_t pad(size_t size)
{
    return (size + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
}

__attribute__((noinline)) static void add_block(struct arena *arena, size_t wanted)
{
    size_t size = arena->size < LARGEST_BLOCK ? arena->size + FIRST_BLOCK : LARGEST_BLOCK;

    if (size < pad(wanted))
        size = pad(wanted);
    struct arena_block *block = must(malloc(sizeof *block + (EXACT_BLOCKS ? wanted : size)));
    block->older = arena->blocks;
    block->size = size;
    *arena = (struct arena){block, block->data, block->data + size, arena->size + size};
}

struct arena arena_in(void *storage, size_t size)
{
    struct arena_block *block = storage;

    *block = (struct arena_block){.size = size - sizeof *block};
    return (struct arena){block, block->data, block->data + block->size, block->size};
}

static inline void *take(struct arena *arena, size_t size)
{
    size_t padded = pad(size);

    if (!arena->blocks || padded > (size_t)(arena->end - arena->next))
        add_block(arena, size);
    arena->next += padded;
    return arena->next - padded;
}

void *arena_alloc_unzeroed(struct arena *arena, size_t size)
{
    return take(arena, size);
}

void *arena_alloc(struct arena *arena, size_t size)
{
    return memset(take(arena, size), 0, size);
}

void *arena_copy(struct arena *arena, const void *data, size_t size)
{
    void *copy = take(arena, size);

    return size ? memcpy(copy, data, size) : copy;
}

char *arena_text(struct arena *arena, const char *text)
{
    return arena_copy(arena, text, strlen(text) + 1);
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);

    char *text = arena_alloc(arena, size);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void *arena_grow_slow(struct arena *arena, void *items, size_t count, size_t item_size)
{
    void *larger = arena_alloc(arena, (count ? 2 * count : 2) * item_size);

    return count ? memcpy(larger, items, count * item_size) : larger;
}

void arena_reset(struct arena *arena)
{
    struct arena_block *kept = arena->blocks;

    if (!kept || kept->size > LARGEST_BLOCK) {
        arena_free(arena);
        return;
    }
    arena->blocks = kept->older;
    arena_free(arena);
    kept->older = NULL;
    *arena = (struct arena){kept, kept->data, kept->data + kept->size, kept->size};
}

void arena_free(struct arena *arena)
{
    for (struct arena_block *block = arena->blocks, *older; block; block = older) {
        older = block->older;
        free(block);
    }
    *arena = (struct arena){0};
}
