/* Fuzzes the daemon with a series of calls. A record's kind is its method. */
#include "tests/fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_record calls[FUZZ_MAX_RECORDS];
    size_t count = fuzz_series_split((struct bytes){data, size}, calls);

    fuzz_connect();
    for (size_t i = 0; i < count; i++)
        fuzz_call(fuzz_method(calls[i].kind), calls[i].body);
    fuzz_disconnect();
    return 0;
}

static const ProtobufCMessageDescriptor *request_type(uint8_t method)
{
    return fuzz_method(method).method->input;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    fuzz_seed(seed);
    return fuzz_series_mutate(request_type, data, size, max_size);
}
