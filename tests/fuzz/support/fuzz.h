/* What the fuzz targets share. Each is one file, for libFuzzer or for replay.c. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <assert.h>
#include <stdlib.h>

#include "api/message.h"
#include "format/field.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

static inline bool fuzz_same(struct bytes a, struct bytes b)
{
    return a.size == b.size && (!a.size || !memcmp(a.data, b.data, a.size));
}

/* The input with a NUL after it. */
static inline char *fuzz_text(struct bytes input, struct arena *arena)
{
    return memcpy(arena_alloc(arena, input.size + 1), input.data, input.size);
}

/* mutate.c: usually changes one field of a packed message, and sometimes its raw bytes. Without a
 * `type`, it changes raw bytes. Returns the new size. */
size_t fuzz_mutate(const ProtobufCMessageDescriptor *type, uint8_t *data, size_t size,
                   size_t max_size);

/* Seeds fuzz_choose() for the current mutation. */
void fuzz_seed(unsigned seed);

/* Returns a pseudo-random number below `bound`. */
size_t fuzz_choose(size_t bound);

/* Returns method `number` of csi.v1, modulo the number of methods. */
struct api_method fuzz_method(size_t number);

/* series.c: an input that is a series of records. Each is one byte for its kind, two for its size,
 * and its body. */
enum { FUZZ_MAX_RECORDS = 24 };

struct fuzz_record {
    uint8_t kind;
    struct bytes body;
};

size_t fuzz_series_split(struct bytes input, struct fuzz_record records[FUZZ_MAX_RECORDS]);

/* Changes one record, drops it, or inserts a changed copy of it later in the series. `type_of`
 * gives NULL for a body that is no message. Returns the new size. */
size_t fuzz_series_mutate(const ProtobufCMessageDescriptor *(*type_of)(uint8_t kind), uint8_t *data,
                          size_t size, size_t max_size);

/* daemon.c: connects as an operator to a daemon in this process, which has the settings that
 * FUZZ_SITE names. The connection carries HTTP/2 without TLS. fuzz_disconnect() empties the site
 * again. */
void fuzz_connect(void);
void fuzz_send(struct bytes frames);
void fuzz_call(struct api_method method, struct bytes request);
void fuzz_disconnect(void);

/* csictl.c: runs a command line, in which the word FILE stands for a file that holds `input`. That
 * is also what any child process prints. Returns the exit status. */
int fuzz_csictl(const char *line, struct bytes input);
int csictl_main(int argc, char **argv);

/* Returns the path of a file in the folder of FUZZ_SITE. */
char *fuzz_site_file(const char *name, struct arena *arena);

/* Returns the path of a file that holds `input`, until the next call. */
const char *fuzz_file(struct bytes input);

#endif
