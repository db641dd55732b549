#include "check.h"

struct csi_error why;

static struct CMUnitTest tests[64];
static size_t n_tests;
static uint64_t random_state;

void register_test(const char *name, CMUnitTestFunction function)
{
    if (n_tests == CSI_COUNT(tests))
        abort();
    tests[n_tests++] = (struct CMUnitTest){.name = name, .test_func = function};
}

void random_seed(uint64_t seed)
{
    random_state = seed;
}

/* Knuth's 64-bit linear congruential generator, of which only the high bits are good. */
int random_below(int bound)
{
    random_state = random_state * 6364136223846793005U + 1442695040888963407U;
    return (int)((random_state >> 33) % (uint64_t)bound);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return _cmocka_run_group_tests(argv[0], tests, n_tests, NULL, NULL) != 0;
}
