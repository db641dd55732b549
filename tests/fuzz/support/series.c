#include "tests/fuzz/support/fuzz.h"

enum { HEADER_SIZE = 3, MAX_BODY = 4096 };

size_t fuzz_series_split(struct bytes input, struct fuzz_record records[FUZZ_MAX_RECORDS])
{
    size_t count = 0;

    for (size_t at = 0; count < FUZZ_MAX_RECORDS && at + HEADER_SIZE <= input.size; count++) {
        const uint8_t *header = input.data + at;
        size_t length = header[1] << 8 | header[2], left = input.size - at - HEADER_SIZE;

        records[count] =
            (struct fuzz_record){header[0], {header + HEADER_SIZE, length < left ? length : left}};
        at += HEADER_SIZE + length;
    }
    return count;
}

static void add_record(struct buffer *out, struct fuzz_record record)
{
    buffer_add(out, (uint8_t[]){record.kind, record.body.size >> 8, record.body.size}, HEADER_SIZE);
    buffer_add(out, record.body.data, record.body.size);
}

size_t fuzz_series_mutate(const ProtobufCMessageDescriptor *(*type_of)(uint8_t kind), uint8_t *data,
                          size_t size, size_t max_size)
{
    struct fuzz_record records[FUZZ_MAX_RECORDS + 1] = {0};
    size_t count = fuzz_series_split((struct bytes){data, size}, records);
    uint8_t body[MAX_BODY] = {0};
    struct buffer out = {0};

    records[count].kind = fuzz_choose(256);
    size_t from = fuzz_choose(count + 1), way = fuzz_choose(8);
    bool repeats = way == 0, drops = way == 1;
    size_t to = repeats ? from + fuzz_choose(count + 1 - from) : from;
    struct fuzz_record changed = records[from];

    changed.body.size %= MAX_BODY;
    if (changed.body.size)
        memcpy(body, changed.body.data, changed.body.size);
    changed.body =
        (struct bytes){body, fuzz_mutate(type_of(changed.kind), body, changed.body.size, MAX_BODY)};
    for (size_t i = 0; i <= count; i++) {
        if (i < count && (i != from || repeats))
            add_record(&out, records[i]);
        if (i == to && !drops)
            add_record(&out, changed);
    }
    if (out.size && out.size <= max_size) {
        size = out.size;
        memcpy(data, out.data, size);
    }
    buffer_free(&out);
    return size;
}
