/* Random bytes seldom get past unpacking, so most mutations know the schema. */
#include "tests/fuzz/support/fuzz.h"

static uint64_t state;

void fuzz_seed(unsigned seed)
{
    state = seed;
}

size_t fuzz_choose(size_t bound)
{
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (state >> 33) % bound;
}

struct api_method fuzz_method(size_t number)
{
    for (size_t i = 0;; i = api_services[i + 1] ? i + 1 : 0) {
        if (number < api_services[i]->n_methods)
            return (struct api_method){api_services[i], &api_services[i]->methods[number]};
        number -= api_services[i]->n_methods;
    }
}

static uint64_t choose_number(uint64_t before)
{
    static const uint64_t edges[] = {255, 256, 10239, 65535, INT32_MAX, INT64_MAX, UINT64_MAX};
    const uint64_t choices[] = {
        fuzz_choose(4),    fuzz_choose(11), fuzz_choose(33), 5U << fuzz_choose(7),
        fuzz_choose(1100), before + 1,      before - 1,      edges[fuzz_choose(CSI_COUNT(edges))]};

    return choices[fuzz_choose(CSI_COUNT(choices))];
}

static char *choose_text(const char *before, struct arena *arena)
{
    enum { MAX_TEXT = 250 };
    char *text = strncpy(arena_alloc(arena, MAX_TEXT + 1), before ? before : "", MAX_TEXT);

    if (fuzz_choose(2)) {
        text[LLVMFuzzerMutate((uint8_t *)text, strlen(text), MAX_TEXT)] = 0;
        return text;
    }
    memset(text, 0, MAX_TEXT);
    for (size_t size = 1 + fuzz_choose(12); size--;)
        text[size] = (char)('0' + fuzz_choose(2));
    return text;
}

static const pb_field *choose_field(const void *message)
{
    const ProtobufCMessageDescriptor *type = pb_type_of(message);
    const pb_field *field = &type->fields[fuzz_choose(type->n_fields)];

    for (unsigned tries = type->n_fields; tries && !pb_field_nests(field); tries--) {
        const pb_field *other = &type->fields[fuzz_choose(type->n_fields)];
        if (pb_field_nests(other) && pb_field_count(message, other))
            return other;
    }
    return field;
}

static void mutate(void *message, struct arena *arena)
{
    const pb_field *field = pb_type_of(message)->n_fields ? choose_field(message) : NULL;
    size_t count = field ? pb_field_count(message, field) : 0;

    if (count && !fuzz_choose(pb_field_nests(field) ? 30 : 5))
        pb_field_clear(message, field);
    if (!field || count != pb_field_count(message, field))
        return;

    void *old = count ? (void *)pb_field_value(message, field, fuzz_choose(count)) : NULL;
    bool adds = !old || (pb_field_repeats(field) && !fuzz_choose(pb_field_nests(field) ? 8 : 3));
    void *slot = adds ? pb_field_add(message, field, arena) : old;
    const ProtobufCEnumDescriptor *enum_type = field->descriptor;

    if (pb_field_nests(field)) {
        struct bytes model = old ? pb_pack(*(void **)old, arena) : (struct bytes){0};
        void *inner = pb_unpack(field->descriptor, model, arena);

        *(void **)slot = inner;
        mutate(inner, arena);
    } else if (field->type == PROTOBUF_C_TYPE_STRING) {
        *(char **)slot = choose_text(old ? *(char **)old : NULL, arena);
    } else if (field->type == PROTOBUF_C_TYPE_ENUM) {
        *(int *)slot = enum_type->values[fuzz_choose(enum_type->n_values)].value;
    } else if (field->type == PROTOBUF_C_TYPE_DOUBLE) {
        *(double *)slot = (double)choose_number(0) * (fuzz_choose(2) ? 1 : -1);
    } else if (field->type == PROTOBUF_C_TYPE_INT64 || field->type == PROTOBUF_C_TYPE_UINT64) {
        *(uint64_t *)slot = choose_number(old ? *(uint64_t *)old : 0);
    } else if (field->type == PROTOBUF_C_TYPE_BOOL) {
        *(int *)slot = !old || !*(int *)old;
    } else {
        *(uint32_t *)slot = choose_number(old ? *(uint32_t *)old : 0) & INT32_MAX;
    }
}

size_t fuzz_mutate(const ProtobufCMessageDescriptor *type, uint8_t *data, size_t size,
                   size_t max_size)
{
    struct arena arena = {0};
    void *message =
        type && fuzz_choose(10) ? pb_unpack(type, (struct bytes){data, size}, &arena) : NULL;

    if (message) {
        mutate(message, &arena);
        if (protobuf_c_message_get_packed_size(message) <= max_size)
            size = protobuf_c_message_pack(message, data);
    } else {
        size = max_size ? LLVMFuzzerMutate(data, size, max_size) : 0;
    }
    arena_free(&arena);
    return size;
}
