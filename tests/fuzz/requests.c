/* Calls, one after another. Each is a byte for its method, two for its size, and its request. */
#include "tests/fuzz/support/fuzz.h"

enum { HEAD = 3, MOST_CALLS = 24, LARGEST = 4096 };

struct call {
    uint8_t method;
    struct bytes request;
};

static size_t split(const uint8_t *data, size_t size, struct call *calls)
{
    size_t count = 0;

    for (size_t at = 0; count < MOST_CALLS && at + HEAD <= size; count++) {
        size_t length = data[at + 1] << 8 | data[at + 2], left = size - at - HEAD;
        calls[count] = (struct call){data[at], {data + at + HEAD, length < left ? length : left}};
        at += HEAD + length;
    }
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct call calls[MOST_CALLS];

    fuzz_connect();
    for (size_t i = 0, count = split(data, size, calls); i < count; i++)
        fuzz_call(fuzz_method(calls[i].method), calls[i].request);
    fuzz_leave();
    return 0;
}

static void add_call(struct buffer *out, uint8_t method, struct bytes request)
{
    buffer_add(out, (uint8_t[]){method, request.size >> 8, request.size}, HEAD);
    buffer_add(out, request.data, request.size);
}

/* One call is changed, or dropped, or repeated with a change at a later place. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed)
{
    struct call calls[MOST_CALLS + 1] = {0};
    size_t count = split(data, size, calls);
    uint8_t changed[LARGEST] = {0};
    struct buffer out = {0};

    fuzz_seed(seed);
    calls[count].method = fuzz_choose(256);
    size_t from = fuzz_choose(count + 1), way = fuzz_choose(8);
    size_t to = way == 0 ? from + fuzz_choose(count + 1 - from) : from;
    struct call call = calls[from];

    call.request.size %= LARGEST;
    if (call.request.size)
        memcpy(changed, call.request.data, call.request.size);
    call.request = (struct bytes){changed, fuzz_mutate(fuzz_method(call.method).method->input,
                                                       changed, call.request.size, LARGEST)};
    for (size_t i = 0; i <= count; i++) {
        if (i < count && (i != from || way == 0))
            add_call(&out, calls[i].method, calls[i].request);
        if (i == to && way != 1)
            add_call(&out, call.method, call.request);
    }
    if (out.size && out.size <= room)
        memcpy(data, out.data, size = out.size);
    buffer_free(&out);
    return size;
}
