#include "pb/codec.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"

/* Real messages take up to about 40 times their size when unpacked. */
enum { GROWTH_LIMIT = 64, BASE_MEMORY = 1 << 20, MAX_MEMORY = 512 << 20, MAX_DEPTH = 16 };

enum {
    WIRE_TYPES = 1 << PROTOBUF_C_WIRE_TYPE_VARINT | 1 << PROTOBUF_C_WIRE_TYPE_64BIT |
                 1 << PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED | 1 << PROTOBUF_C_WIRE_TYPE_32BIT
};

struct decoder {
    struct arena *arena;
    struct csi_error *why; /* NULL for lenient unpacking */
    size_t memory_left;
    int depth;
    struct path_step {
        const ProtobufCFieldDescriptor *field;
        const char *message; /* the message that holds the field */
    } path[MAX_DEPTH];
};

/* For the functions that run for each field. Inlined, they keep the unread bytes in registers,
 * which halves the time of unpacking. */
#define INLINE static inline __attribute__((always_inline))

INLINE bool read_varint(struct bytes *in, uint64_t *value)
{
    if (in->size && *in->data < 0x80) {
        *value = *in->data++;
        in->size--;
        return true;
    }
    *value = 0;
    for (size_t i = 0; i < in->size && i < 10; i++) {
        *value |= (uint64_t)(in->data[i] & 0x7f) << 7 * i;
        if (in->data[i] < 0x80) {
            *in = (struct bytes){in->data + i + 1, in->size - i - 1};
            return true;
        }
    }
    return false;
}

/* Reads a tag or a length. Other protobuf libraries refuse one that is padded beyond five bytes, so
 * this does too. */
INLINE bool read_short_varint(struct bytes *in, uint64_t *value)
{
    size_t before = in->size;

    return read_varint(in, value) && before - in->size <= 5 && *value <= UINT32_MAX;
}

/* Reads a value whose wire type is not a varint. */
INLINE bool read_body(struct bytes *in, uint64_t wire_type, struct bytes *body)
{
    uint64_t size = wire_type == PROTOBUF_C_WIRE_TYPE_64BIT ? 8 : 4;

    if ((wire_type == PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED && !read_short_varint(in, &size)) ||
        size > in->size)
        return false;
    *body = (struct bytes){in->data, (size_t)size};
    *in = (struct bytes){in->data + size, in->size - (size_t)size};
    return true;
}

INLINE bool skip_value(struct bytes *in, uint64_t wire_type)
{
    if (wire_type == PROTOBUF_C_WIRE_TYPE_VARINT)
        return read_varint(in, &(uint64_t){0});
    return WIRE_TYPES >> wire_type & 1 && read_body(in, wire_type, &(struct bytes){0});
}

/* Refuses the field that is being read, as "path: problem number." */
static bool refuse(const struct decoder *decoder, const char *problem, uint64_t number)
{
    struct buffer path = {0};

    array_for_each (const struct path_step, path_step, decoder->path, decoder->depth) {
        buffer_print(&path, "%s%s", path.size ? "." : "", path_step->field->name);
        if (path_step->field->label == PROTOBUF_C_LABEL_REPEATED &&
            path_step->field->type == PROTOBUF_C_TYPE_MESSAGE)
            buffer_print(
                &path, "[%zu]",
                *(const size_t *)(path_step->message + path_step->field->quantifier_offset) - 1);
    }
    csi_refuse(decoder->why, "", "%s%s%s %" PRIu64 ".", buffer_text(&path), path.size ? ": " : "",
               problem, number);
    buffer_free(&path);
    return false;
}

static bool malformed(const struct decoder *decoder)
{
    if (decoder->why)
        csi_fail(decoder->why, CSI_FAILED, "",
                 "the request is not a well-formed message of its type.");
    return false;
}

/* The wire type and the size in memory of each field type that the schemas use. Any other type has
 * size 0, and counts as malformed. */
static const struct layout {
    uint8_t wire_type, size;
} layouts[PROTOBUF_C_TYPE_MESSAGE + 1] = {
    [PROTOBUF_C_TYPE_INT32] = {PROTOBUF_C_WIRE_TYPE_VARINT, sizeof(int32_t)},
    [PROTOBUF_C_TYPE_SINT32] = {PROTOBUF_C_WIRE_TYPE_VARINT, sizeof(int32_t)},
    [PROTOBUF_C_TYPE_UINT32] = {PROTOBUF_C_WIRE_TYPE_VARINT, sizeof(uint32_t)},
    [PROTOBUF_C_TYPE_INT64] = {PROTOBUF_C_WIRE_TYPE_VARINT, sizeof(int64_t)},
    [PROTOBUF_C_TYPE_UINT64] = {PROTOBUF_C_WIRE_TYPE_VARINT, sizeof(uint64_t)},
    [PROTOBUF_C_TYPE_BOOL] = {PROTOBUF_C_WIRE_TYPE_VARINT, sizeof(protobuf_c_boolean)},
    [PROTOBUF_C_TYPE_ENUM] = {PROTOBUF_C_WIRE_TYPE_VARINT, sizeof(int)},
    [PROTOBUF_C_TYPE_DOUBLE] = {PROTOBUF_C_WIRE_TYPE_64BIT, sizeof(double)},
    [PROTOBUF_C_TYPE_STRING] = {PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED, sizeof(char *)},
    [PROTOBUF_C_TYPE_BYTES] = {PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED, sizeof(ProtobufCBinaryData)},
    [PROTOBUF_C_TYPE_MESSAGE] = {PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED, sizeof(void *)},
};

/* Returns where to store the field's next value, and marks that value as present. */
INLINE void *next_value_slot(struct decoder *decoder, const ProtobufCFieldDescriptor *field,
                             char *message)
{
    void *slot = message + field->offset, *quantifier = message + field->quantifier_offset;
    size_t size = layouts[field->type].size;

    if (field->label == PROTOBUF_C_LABEL_REPEATED) {
        *(char **)slot = arena_grow(decoder->arena, *(char **)slot, *(size_t *)quantifier, size);
        return *(char **)slot + (*(size_t *)quantifier)++ * size;
    }
    if (!(field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)) {
        if (field->quantifier_offset)
            *(protobuf_c_boolean *)quantifier = true;
    } else if (*(uint32_t *)quantifier != field->id) {
        *(uint32_t *)quantifier = field->id;
        memset(slot, 0, size);
    }
    return slot;
}

static bool read_fields(struct decoder *decoder, void *message, struct bytes in);

/* Reads a message into `*slot`. A singular message that occurs twice is merged, as protobuf
 * requires. */
static bool read_message(struct decoder *decoder, const ProtobufCMessageDescriptor *type,
                         void **slot, struct bytes in)
{
    if (decoder->memory_left < type->sizeof_message)
        return csi_fail(decoder->why, CSI_EXHAUSTED, "",
                        "the request holds too many messages, or too many that are all but empty. "
                        "Send less at once.");
    decoder->memory_left -= type->sizeof_message;
    if (!*slot)
        *slot = pb_message_new(type, decoder->arena);
    return read_fields(decoder, *slot, in);
}

/* Stores a value whose wire type is a varint. */
INLINE bool store_number(struct decoder *decoder, const ProtobufCFieldDescriptor *field,
                         void *message, uint64_t number)
{
    void *slot = next_value_slot(decoder, field, message);
    bool lenient = !decoder->why;

    switch (field->type) {
    case PROTOBUF_C_TYPE_INT64:
    case PROTOBUF_C_TYPE_UINT64:
        *(uint64_t *)slot = number;
        return true;
    case PROTOBUF_C_TYPE_INT32:
        *(uint32_t *)slot = (uint32_t)number;
        return true;
    case PROTOBUF_C_TYPE_UINT32:
        *(uint32_t *)slot = (uint32_t)number;
        return number <= INT32_MAX || lenient || refuse(decoder, "is far out of range at", number);
    case PROTOBUF_C_TYPE_SINT32: /* zigzag encoding */
        *(uint32_t *)slot = (uint32_t)number >> 1 ^ -((uint32_t)number & 1);
        return true;
    case PROTOBUF_C_TYPE_BOOL:
        *(protobuf_c_boolean *)slot = number != 0;
        return true;
    case PROTOBUF_C_TYPE_ENUM:
        *(uint32_t *)slot = (uint32_t)number;
        return lenient ||
               (number <= INT32_MAX &&
                protobuf_c_enum_descriptor_get_value(field->descriptor, (int)number)) ||
               refuse(decoder, "this server knows no value", number);
    default:
        return malformed(decoder);
    }
}

/* Stores a value of any other wire type. */
INLINE bool store_body(struct decoder *decoder, const ProtobufCFieldDescriptor *field,
                       void *message, struct bytes body)
{
    void *slot = next_value_slot(decoder, field, message);
    bool lenient = !decoder->why;
    uint64_t bits;
    char *text;

    switch (field->type) {
    case PROTOBUF_C_TYPE_MESSAGE:
        return read_message(decoder, field->descriptor, slot, body);
    case PROTOBUF_C_TYPE_STRING:
        text = arena_alloc_unzeroed(decoder->arena, body.size + 1);
        text[body.size] = 0;
        *(char **)slot = memcpy(text, body.data, body.size);
        return lenient || utf8_valid_size(body) == body.size ||
               refuse(decoder, "must be UTF-8 without zeros, and is not at byte",
                      utf8_valid_size(body));
    case PROTOBUF_C_TYPE_BYTES:
        *(ProtobufCBinaryData *)slot =
            (ProtobufCBinaryData){body.size, arena_copy(decoder->arena, body.data, body.size)};
        return true;
    case PROTOBUF_C_TYPE_DOUBLE:
        memcpy(&bits, body.data, sizeof bits);
        memcpy(slot, &(uint64_t){le64toh(bits)}, sizeof bits);
        return lenient || isfinite(*(double *)slot) ||
               refuse(decoder, "must be a finite number, such as", 0);
    default:
        return malformed(decoder);
    }
}

/* Reads one value, in the wire type of `field`. */
INLINE bool read_one_value(struct decoder *decoder, const ProtobufCFieldDescriptor *field,
                           void *message, struct bytes *in)
{
    uint8_t wire_type = layouts[field->type].wire_type;
    struct bytes body;
    uint64_t number;

    if (wire_type == PROTOBUF_C_WIRE_TYPE_VARINT)
        return read_varint(in, &number) ? store_number(decoder, field, message, number)
                                        : malformed(decoder);
    return read_body(in, wire_type, &body) ? store_body(decoder, field, message, body)
                                           : malformed(decoder);
}

static bool read_packed_list(struct decoder *decoder, const ProtobufCFieldDescriptor *field,
                             void *message, struct bytes list)
{
    while (list.size)
        if (!read_one_value(decoder, field, message, &list))
            return false;
    return true;
}

INLINE bool read_field(struct decoder *decoder, const ProtobufCFieldDescriptor *field,
                       uint64_t wire_type, void *message, struct bytes *in)
{
    struct bytes list;

    if (wire_type == layouts[field->type].wire_type)
        return read_one_value(decoder, field, message, in);
    if (field->label != PROTOBUF_C_LABEL_REPEATED ||
        wire_type != PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED || !read_body(in, wire_type, &list))
        return malformed(decoder);
    return read_packed_list(decoder, field, message, list);
}

/* Most messages number their fields from 1 without gaps, so direct indexing is tried first. */
static const ProtobufCFieldDescriptor *find_field(const ProtobufCMessageDescriptor *type,
                                                  unsigned id)
{
    return id <= type->n_fields && type->fields[id - 1].id == id
               ? &type->fields[id - 1]
               : protobuf_c_message_descriptor_get_field(type, id);
}

/* Strict unpacking refuses an unknown field. Lenient unpacking keeps it where protobuf-c will pack
 * it again. */
static bool keep_unknown_field(struct decoder *decoder, ProtobufCMessage *message, uint64_t tag,
                               struct bytes value)
{
    if (decoder->why) {
        decoder->depth--; /* the path ends with the message */
        return refuse(decoder, "this server knows no field", tag >> 3);
    }
    message->unknown_fields =
        arena_grow(decoder->arena, message->unknown_fields, message->n_unknown_fields,
                   sizeof *message->unknown_fields);
    message->unknown_fields[message->n_unknown_fields++] = (ProtobufCMessageUnknownField){
        (uint32_t)(tag >> 3), (ProtobufCWireType)(tag & 7), value.size,
        arena_copy(decoder->arena, value.data, value.size)};
    return true;
}

static bool read_fields(struct decoder *decoder, void *message, struct bytes in)
{
    const ProtobufCMessageDescriptor *type = ((ProtobufCMessage *)message)->descriptor;

    if (decoder->depth == MAX_DEPTH)
        return !in.size || malformed(decoder);

    struct path_step *step = &decoder->path[decoder->depth++];
    step->message = message;
    for (uint64_t tag; in.size;) {
        if (!read_short_varint(&in, &tag) || tag < 8)
            return malformed(decoder);

        const ProtobufCFieldDescriptor *field = find_field(type, (unsigned)(tag >> 3));
        if (field) {
            step->field = field;
            if (!read_field(decoder, field, tag & 7, message, &in))
                return false;
            continue;
        }

        struct bytes value = in;
        if (!skip_value(&in, tag & 7))
            return malformed(decoder);
        value.size -= in.size;
        if (!keep_unknown_field(decoder, message, tag, value))
            return false;
    }
    decoder->depth--;
    return true;
}

static size_t memory_limit_for(struct bytes packed)
{
    return packed.size < (MAX_MEMORY - BASE_MEMORY) / GROWTH_LIMIT
               ? BASE_MEMORY + GROWTH_LIMIT * packed.size
               : MAX_MEMORY;
}

void *pb_unpack_strictly(const ProtobufCMessageDescriptor *type, struct bytes packed,
                         struct arena *arena, struct csi_error *why)
{
    struct decoder decoder;
    void *message = NULL;

    decoder.arena = arena;
    decoder.why = why;
    decoder.memory_left = why ? memory_limit_for(packed) : SIZE_MAX;
    decoder.depth = 0;
    return read_message(&decoder, type, &message, packed) ? message : NULL;
}

bool pb_unpack_piece(void *message, struct bytes *packed, size_t size, struct arena *arena,
                     struct csi_error *why)
{
    struct bytes piece = *packed;

    for (uint64_t tag; packed->size && piece.size - packed->size < size;)
        if (!read_short_varint(packed, &tag) || !skip_value(packed, tag & 7))
            packed->size = 0; /* read_fields() below reports the error */
    piece.size -= packed->size;
    return read_fields(&(struct decoder){arena, why, .memory_left = memory_limit_for(piece)},
                       message, piece);
}

void *pb_unpack(const ProtobufCMessageDescriptor *type, struct bytes packed, struct arena *arena)
{
    return pb_unpack_strictly(type, packed, arena, NULL);
}

bool pb_take_field(struct bytes *packed, int field, struct bytes *value)
{
    struct bytes rest = *packed;
    uint64_t tag;

    if (!read_short_varint(&rest, &tag) ||
        tag != ((uint64_t)field << 3 | PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED) ||
        !read_body(&rest, PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED, value))
        return false;
    *packed = rest;
    return true;
}

struct bytes pb_pack(const void *message, struct arena *arena)
{
    uint8_t *data = arena_alloc(arena, protobuf_c_message_get_packed_size(message));

    return (struct bytes){data, protobuf_c_message_pack(message, data)};
}

void pb_pack_onto(struct rope *rope, const void *message)
{
    size_t size = protobuf_c_message_get_packed_size(message);

    if (size)
        protobuf_c_message_pack(message, rope_extend(rope, size));
}

void pb_wrap_as_field(struct rope *rope, int field)
{
    uint8_t head[PB_MAX_LENGTH_PREFIX];
    const uint8_t *end = pb_put_length(head, field, rope->size);

    rope_prepend(rope, (struct bytes){head, (size_t)(end - head)});
}

void *pb_message_new(const ProtobufCMessageDescriptor *type, struct arena *arena)
{
    void *message = arena_alloc_unzeroed(arena, type->sizeof_message);

    type->message_init(message);
    return message;
}
