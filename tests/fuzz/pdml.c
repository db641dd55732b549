/* What tshark prints. */
#include "tests/fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_csictl("rrc show --all /dev/null", (struct bytes){data, size});
    fuzz_csictl("rrc import --crs-ports 4 /dev/null", (struct bytes){data, size});
    return 0;
}

/* Half of the time, a whole line is dropped or repeated elsewhere, or a digit is changed. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed)
{
    fuzz_seed(seed);

    uint8_t *end = data + size, *at = data + fuzz_choose(size + 1);
    uint8_t *line = memchr(at, '\n', end - at);
    uint8_t *next = line ? memchr(line + 1, '\n', end - line - 1) : NULL;
    size_t length = next ? next - line : 0;

    switch (next && size + length <= room ? fuzz_choose(6) : 6) {
    case 0:
        memmove(line, next, end - next);
        return size - length;
    case 1:
        at = memrchr(data, '\n', fuzz_choose(line - data + 1));
        at = at ? at : data;
        memmove(at + length, at, end - at);
        memmove(at, line + length, length);
        return size + length;
    case 2:
        for (at = line; at < next; at++)
            if (*at >= '0' && *at <= '9' && !fuzz_choose(3))
                *at = '0' + fuzz_choose(10);
        return size;
    default:
        return LLVMFuzzerMutate(data, size, room);
    }
}
