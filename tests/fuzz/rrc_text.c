/* Fuzzes csictl's reading of RRC as text: hex, value notation, JSON, and logs. */
#include "tests/fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_csictl("rrc show --all FILE", (struct bytes){data, size});
    fuzz_csictl("rrc import --crs-ports 4 FILE", (struct bytes){data, size});
    fuzz_csictl("replay FILE", (struct bytes){data, size});
    return 0;
}
