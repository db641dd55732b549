#include "rpc/message.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/utf8.h"

/* Real messages take up to about 40 times their size when unpacked. */
enum { GROWTH_LIMIT = 64, FREE_MEMORY = 1 << 20, MAX_DEPTH = 16 };

struct scan {
    struct rpc_status *status;
    size_t memory; /* that unpacking would take */
    int depth;
    struct step {
        const ProtobufCFieldDescriptor *field;
        const uint8_t *first, *at; /* where the message around the field begins, and the field */
    } path[MAX_DEPTH];
};

static bool read_varint(struct bytes *in, uint64_t *value)
{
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

/* Gives a varint as `number`, and anything else as `body`. */
static bool read_value(struct bytes *in, uint64_t wire_type, uint64_t *number, struct bytes *body)
{
    uint64_t size = wire_type == PROTOBUF_C_WIRE_TYPE_64BIT ? 8 : 4;

    if (wire_type == PROTOBUF_C_WIRE_TYPE_VARINT)
        return read_varint(in, number);
    if ((wire_type == PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED && !read_varint(in, &size)) ||
        size > in->size)
        return false;
    *body = (struct bytes){in->data, size};
    *in = (struct bytes){in->data + size, in->size - size};
    return true;
}

static size_t count_earlier(const struct step *step)
{
    struct bytes in = {step->first, (size_t)(step->at - step->first)}, body;
    size_t count = 0;

    for (uint64_t tag, number; read_varint(&in, &tag) && read_value(&in, tag & 7, &number, &body);)
        count += tag >> 3 == step->field->id;
    return count;
}

static bool refuse(const struct scan *scan, const char *problem, uint64_t number)
{
    struct buffer path = {0};

    for (const struct step *step = scan->path; step < scan->path + scan->depth; step++) {
        buffer_print(&path, "%s%s", path.size ? "." : "", step->field->name);
        if (step->field->label == PROTOBUF_C_LABEL_REPEATED &&
            step->field->type == PROTOBUF_C_TYPE_MESSAGE)
            buffer_print(&path, "[%zu]", count_earlier(step));
    }
    rpc_fail(scan->status, RPC_INVALID_ARGUMENT, "%s%s%s %" PRIu64 ".", buffer_text(&path),
             path.size ? ": " : "", problem, number);
    buffer_free(&path);
    return false;
}

static bool malformed(const struct scan *scan)
{
    return rpc_fail(scan->status, RPC_INTERNAL,
                    "the request is not a well-formed message of its type.");
}

static uint64_t wire_type_of(ProtobufCType type)
{
    switch (type) {
    case PROTOBUF_C_TYPE_STRING:
    case PROTOBUF_C_TYPE_BYTES:
    case PROTOBUF_C_TYPE_MESSAGE:
        return PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED;
    case PROTOBUF_C_TYPE_DOUBLE:
    case PROTOBUF_C_TYPE_FIXED64:
    case PROTOBUF_C_TYPE_SFIXED64:
        return PROTOBUF_C_WIRE_TYPE_64BIT;
    case PROTOBUF_C_TYPE_FLOAT:
    case PROTOBUF_C_TYPE_FIXED32:
    case PROTOBUF_C_TYPE_SFIXED32:
        return PROTOBUF_C_WIRE_TYPE_32BIT;
    default:
        return PROTOBUF_C_WIRE_TYPE_VARINT;
    }
}

static bool scan_message(struct scan *scan, const ProtobufCMessageDescriptor *type,
                         struct bytes in);

static bool scan_value(struct scan *scan, const ProtobufCFieldDescriptor *field, struct bytes *in)
{
    struct bytes body = {in->data, 0};
    uint64_t number = 0;
    double real;

    if (!read_value(in, wire_type_of(field->type), &number, &body))
        return malformed(scan);
    scan->memory += sizeof number;
    switch (field->type) {
    case PROTOBUF_C_TYPE_MESSAGE:
        return scan_message(scan, field->descriptor, body);
    case PROTOBUF_C_TYPE_STRING:
        number = utf8_valid_size(body);
        return number == body.size ||
               refuse(scan, "must be UTF-8 without zeros, and is not at byte", number);
    case PROTOBUF_C_TYPE_UINT32:
        return number <= INT32_MAX || refuse(scan, "is far out of range at", number);
    case PROTOBUF_C_TYPE_ENUM:
        return (number <= INT32_MAX &&
                protobuf_c_enum_descriptor_get_value(field->descriptor, (int)number)) ||
               refuse(scan, "this server knows no value", number);
    case PROTOBUF_C_TYPE_DOUBLE:
        memcpy(&real, body.data, sizeof real);
        return isfinite(real) || refuse(scan, "must be a finite number, such as", 0);
    default:
        return true;
    }
}

static bool scan_field(struct scan *scan, const ProtobufCFieldDescriptor *field, uint64_t wire_type,
                       struct bytes *in)
{
    struct bytes packed;
    uint64_t unused;

    if (wire_type == wire_type_of(field->type))
        return scan_value(scan, field, in);
    if (field->label != PROTOBUF_C_LABEL_REPEATED ||
        wire_type != PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED ||
        !read_value(in, wire_type, &unused, &packed))
        return malformed(scan);
    while (packed.size)
        if (!scan_value(scan, field, &packed))
            return false;
    return true;
}

static bool scan_message(struct scan *scan, const ProtobufCMessageDescriptor *type, struct bytes in)
{
    scan->memory += type->sizeof_message;
    for (const uint8_t *first = in.data; in.size;) {
        const uint8_t *at = in.data;
        uint64_t tag;

        if (!read_varint(&in, &tag) || tag < 8 || tag > UINT32_MAX || (tag & 7) == 3 ||
            (tag & 7) == 4 || (tag & 7) > PROTOBUF_C_WIRE_TYPE_32BIT || scan->depth == MAX_DEPTH)
            return malformed(scan);
        const ProtobufCFieldDescriptor *field =
            protobuf_c_message_descriptor_get_field(type, (unsigned)(tag >> 3));
        struct bytes body;
        if (!field)
            return read_value(&in, tag & 7, &(uint64_t){0}, &body)
                       ? refuse(scan, "this server knows no field", tag >> 3)
                       : malformed(scan);
        scan->path[scan->depth++] = (struct step){field, first, at};
        if (!scan_field(scan, field, tag & 7, &in))
            return false;
        scan->depth--;
    }
    return true;
}

void *rpc_unpack_strictly(const ProtobufCMessageDescriptor *type, struct bytes packed,
                          struct arena *arena, struct rpc_status *status)
{
    struct scan scan;

    scan.status = status;
    scan.memory = 0;
    scan.depth = 0;
    if (!scan_message(&scan, type, packed))
        return NULL;
    if (scan.memory > FREE_MEMORY + GROWTH_LIMIT * packed.size) {
        rpc_fail(status, RPC_RESOURCE_EXHAUSTED,
                 "the request holds too many messages that are all but empty.");
        return NULL;
    }

    void *message = rpc_unpack(type, packed, arena);
    if (!message)
        malformed(&scan);
    return message;
}

static void *allocate(void *arena, size_t size)
{
    return arena_alloc(arena, size);
}

static void release(void *arena, void *pointer)
{
    (void)arena, (void)pointer;
}

void *rpc_unpack(const ProtobufCMessageDescriptor *type, struct bytes packed, struct arena *arena)
{
    ProtobufCAllocator allocator = {allocate, release, arena};

    return protobuf_c_message_unpack(type, &allocator, packed.size, packed.data);
}

struct bytes rpc_pack(const void *message, struct arena *arena)
{
    uint8_t *data = arena_alloc(arena, protobuf_c_message_get_packed_size(message));

    return (struct bytes){data, protobuf_c_message_pack(message, data)};
}

void *rpc_message_new(const ProtobufCMessageDescriptor *type, struct arena *arena)
{
    void *message = arena_alloc(arena, type->sizeof_message);

    type->message_init(message);
    return message;
}
