/* Allocation that cannot fail: without memory, the process says so and ends. What it has
 * acknowledged is on disk by then, and the input that it takes in is bounded elsewhere. */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

#define container_of(pointer, type, member) \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

_Noreturn void out_of_memory(void);

/* Passes on the result of something that fails only for lack of memory. */
static inline void *must(void *allocated)
{
    if (!allocated)
        out_of_memory();
    return allocated;
}

/* Zeroed. */
static inline void *must_alloc(size_t size)
{
    return must(calloc(1, size ? size : 1));
}

/* The caller frees the text. */
char *must_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Makes room for one more item in a heap array of `count`, whose room is implied by the count. */
void *must_grow(void *items, size_t count, size_t item_size);

/* The new last item of such an array, as an lvalue. */
#define APPEND(items, count) \
    (*((items) = must_grow(items, (size_t)(count), sizeof *(items)), &(items)[(count)++]))

/* An empty array may be NULL, to which C allows not even 0 to be added. */
/* NOLINTBEGIN(bugprone-macro-parentheses): it declares a variable */
#define array_for_each(type, item, items, count) \
    for (type *item = (items); (count) > 0 && item < (items) + (count); item++)
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
