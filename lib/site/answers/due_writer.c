/* A report has fields that say whose it is, and fields that follow from its kind: the format, the
 * parts and the condition. A cell has few kinds, so their fields are packed once, and copied. */
#include "site/answers/due_writer.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "csi/report/due_fast.h"
#include "csi/report/options.h"

enum { KINDS = 1024, KIND_SIZE = 64, LONGEST_OWN = 64 };

/* The numbers of the fields in schedule.proto. */
enum { REPORTS = 1, COUNT, REVISION };
enum {
    TTI = 1,
    RNTI,
    ATTACHMENT,
    SERVING_CELL,
    PROCESS,
    SUBFRAME_SET,
    PUCCH_RESOURCE = 11,
    PRBS,
    CYCLIC_SHIFTS,
    PENDING = 24
};

struct due_kind {
    uint64_t variant; /* see variant_of(); 0 while the place is empty */
    struct csi_format format;
    uint8_t size;
    uint8_t packed[KIND_SIZE];
};

static uint8_t *put_number(uint8_t *to, int field, uint64_t value)
{
    *to++ = (uint8_t)(field << 3 | PROTOBUF_C_WIRE_TYPE_VARINT);
    return pb_put_varint(to, value);
}

/* Of PRBs or cyclic shifts, which take one byte each. */
static uint8_t *put_pair(uint8_t *to, int field, const uint8_t pair[2])
{
    return (uint8_t *)memcpy(pb_put_length(to, field, 2), pair, 2) + 2;
}

/* The parts and the condition of a report, in one word. It is never 0, since ranks start at 1. */
static uint64_t variant_of(const struct csi_due *due)
{
    const struct csi_parts *parts = &due->parts;
    const struct csi_condition *assumed = &due->assumed;

    _Static_assert(sizeof *parts == 4 && sizeof *assumed == 3, "each member is in the word");
    return (uint64_t)(parts->cri | parts->rank << 8 | parts->cqi << 16) |
           (uint64_t)parts->bandwidth_part << 24 |
           (uint64_t)(assumed->cri | assumed->rank << 8 | assumed->pti << 16) << 32;
}

static size_t hash_kind(uint64_t variant, const struct csi_format *format)
{
    uint64_t hash = variant, word;

#pragma GCC unroll 8
    for (size_t at = 0; at + sizeof word <= sizeof *format; at += sizeof word) {
        memcpy(&word, (const char *)format + at, sizeof word);
        hash = (hash << 7 | hash >> 57) * 9 + word;
    }
    return (size_t)((hash ^ hash >> 29) * UINT64_C(0xbf58476d1ce4e5b9) >> 32);
}

static void pack_kind(struct due_kind *kind, const struct csi_due *due, struct arena *arena)
{
    struct bytes packed = pb_pack(due_describe_kind(due, arena), arena);

    assert(packed.size < KIND_SIZE);
    kind->variant = variant_of(due);
    memcpy(&kind->format, &due->stream->format, sizeof kind->format);
    kind->size = (uint8_t)packed.size;
    memcpy(kind->packed, packed.data, packed.size);
    arena_reset(arena);
}

static const struct due_kind *find_kind(struct due_writer *writer, const struct csi_due *due)
{
    const struct csi_format *format = &due->stream->format;
    uint64_t variant = variant_of(due);
    struct due_kind *kind = &writer->kinds[hash_kind(variant, format) % KINDS];

    /* NOLINTNEXTLINE(*-memory-comparison,cert-exp42-c,cert-flp37-c): padding only costs a miss */
    if (kind->variant != variant || memcmp(&kind->format, format, sizeof *format) != 0)
        pack_kind(kind, due, &writer->arena);
    return kind;
}

/* A report takes less than 128 bytes, so its length takes one. */
static void write_sent(struct due_writer *writer, const struct csi_due *due, uint64_t attachment,
                       uint64_t tti)
{
    const struct due_kind *kind = find_kind(writer, due);
    const struct csi_stream *stream = due->stream;
    uint8_t *start = buffer_reserve(&writer->out, LONGEST_OWN + KIND_SIZE), *to = start + 2;

    to = put_number(to, TTI, tti);
    to = put_number(to, RNTI, due->plan->rnti);
    to = put_number(to, ATTACHMENT, attachment);
    to = put_number(to, SERVING_CELL, (uint64_t)stream->serving_cell);
    to = put_number(to, PROCESS, stream->process);
    if (stream->set != 1)
        to = put_number(to, SUBFRAME_SET, stream->set);
    to = put_number(to, PUCCH_RESOURCE, stream->pucch.resource);
    to = put_pair(to, PRBS, stream->pucch.prbs);
    to = put_pair(to, CYCLIC_SHIFTS, stream->pucch.shifts);
    to = (uint8_t *)memcpy(to, kind->packed, KIND_SIZE) + kind->size;
    if (writer->pending) { /* its tag takes two bytes, unlike those of put_number() */
        to = pb_put_varint(to, PENDING << 3 | PROTOBUF_C_WIRE_TYPE_VARINT);
        *to++ = true;
    }
    pb_put_length(start, REPORTS, (size_t)(to - start - 2));
    writer->out.size += (size_t)(to - start);
    writer->n_reports++;
}

static void write_messages(struct due_writer *writer, const struct csi_plan *plan,
                           uint64_t attachment, uint64_t tti)
{
    struct due_list list = {.arena = &writer->arena, .pending = writer->pending};
    Csi__V1__GetDueResponse part = CSI__V1__GET_DUE_RESPONSE__INIT;

    due_list_add(&list, plan, attachment, tti, writer->dropped);
    part.reports = list.reports;
    writer->n_reports += part.n_reports = list.n_reports;

    uint8_t *to = buffer_reserve(&writer->out, csi__v1__get_due_response__get_packed_size(&part));
    writer->out.size += csi__v1__get_due_response__pack(&part, to);
    arena_reset(&writer->arena);
}

/* Whether the report has a field that write_sent() lacks. */
static bool has_rare_fields(const struct csi_due *due, uint64_t tti)
{
    return csi_due_format1(due) || csi_plan_needs_short_cycle(due->plan, csi_t(tti));
}

void due_writer_begin(struct due_writer *writer, bool dropped)
{
    if (!writer->kinds)
        writer->kinds = must_alloc(KINDS * sizeof *writer->kinds);
    buffer_take(&writer->out, writer->out.size);
    writer->n_reports = 0;
    writer->dropped = dropped;
    writer->pending = false;
}

void due_writer_add(struct due_writer *writer, const struct csi_plan *plan, uint64_t attachment,
                    uint64_t tti)
{
    struct csi_due due;

    if (!writer->dropped && !csi_plan_sends_at(plan, tti, csi_t(tti), &due))
        return;
    if (writer->dropped || (csi_plan_options(plan) && has_rare_fields(&due, tti)))
        write_messages(writer, plan, attachment, tti);
    else
        write_sent(writer, &due, attachment, tti);
}

struct bytes due_writer_end(struct due_writer *writer, int count, uint64_t revision)
{
    uint8_t *start = buffer_reserve(&writer->out, LONGEST_OWN);

    writer->out.size +=
        (size_t)(put_number(put_number(start, COUNT, (uint64_t)count), REVISION, revision) - start);
    return buffer_bytes(&writer->out);
}

void due_writer_free(struct due_writer *writer)
{
    buffer_free(&writer->out);
    arena_free(&writer->arena);
    free(writer->kinds);
}
