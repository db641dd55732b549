/* Fuzzes csictl's reading of the PDML that tshark prints. */
#include "base/buffer.h"
#include "tests/fuzz/support/fuzz.h"

/* An input is a series of <packet> elements, or with an XML declaration a whole document. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bool is_document = size >= 2 && !memcmp(data, "<?", 2);
    struct buffer document = {0};

    buffer_print(&document, "%s", is_document ? "" : "<pdml>");
    buffer_add(&document, data, size);
    buffer_print(&document, "%s", is_document ? "" : "</pdml>");
    fuzz_csictl("rrc show --all /dev/null", buffer_bytes(&document));
    fuzz_csictl("rrc import --crs-ports 4 /dev/null", buffer_bytes(&document));
    fuzz_csictl("replay /dev/null", buffer_bytes(&document));
    buffer_free(&document);
    return 0;
}

/* The size of the element whose start tag is at `start`; 0 if the element is not complete. */
static size_t element_size(const uint8_t *start, const uint8_t *end)
{
    int depth = 0;

    for (const uint8_t *at = start; at + 1 < end; at++) {
        if (at[0] == '<')
            depth += at[1] == '/' ? -1 : 1;
        else if (at[0] == '/' && at[1] == '>')
            depth--;
        if (at[1] == '>' && depth <= 0)
            return depth ? 0 : (size_t)(at + 2 - start);
    }
    return 0;
}

/* Most changes of single bytes only break the XML. So half of the time, a whole element is dropped,
 * or is repeated at an earlier place, or has some digits of its start tag changed. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    enum { DROP, REPEAT, CHANGE_DIGITS, CHOICES = 6 };

    fuzz_seed(seed);

    uint8_t *end = data + size, *at = data + fuzz_choose(size + 1);
    uint8_t *element = memchr(at, '<', end - at);
    size_t length = element ? element_size(element, end) : 0;

    if (!length || size + length > max_size)
        return LLVMFuzzerMutate(data, size, max_size);
    switch (fuzz_choose(CHOICES)) {
    case DROP:
        memmove(element, element + length, end - element - length);
        return size - length;
    case REPEAT:
        at = memrchr(data, '<', fuzz_choose(element - data + 1));
        at = at ? at : data;
        memmove(at + length, at, end - at);
        memmove(at, element + length, length);
        return size + length;
    case CHANGE_DIGITS:
        for (at = element; *at != '>'; at++)
            if (*at >= '0' && *at <= '9' && !fuzz_choose(3))
                *at = '0' + fuzz_choose(10);
        return size;
    default:
        return LLVMFuzzerMutate(data, size, max_size);
    }
}
