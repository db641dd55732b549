#include "csictl/rrc/pdml.h"

#include <errno.h>
#include <expat.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "csictl/rrc/pdml_field.h"

enum {
    MAX_DEPTH = 100,
    MAX_NODES = 200000,
    MAX_MESSAGE_MIB = 64,
    MAX_TAG_MIB = 4,
    CHUNK_SIZE = 64 << 10,
};

/* A node whose end tag has not come yet. */
struct open_node {
    struct rrc_node **next_child; /* the link that its next child goes into */
    size_t depth;                 /* of its element */
    bool is_physical;             /* it is, or is within, a physicalConfigDedicated */
};

struct reader {
    XML_Parser parser;
    rrc_packet_handler *on_packet;
    void *context;
    bool stopped;      /* by `on_packet` */
    const char *fault; /* for which the parser was stopped, or NULL */
    size_t bytes_since_tag;

    /* The current message, and what its frame has told so far. */
    struct rrc_packet packet;
    int sfn;
    struct arena arena;
    size_t depth; /* of the current element: 1 for <packet> itself, and 0 between packets */
    int n_nodes;
    int n_open;
    struct open_node open[MAX_DEPTH];
};

/* Returns "" if the element lacks the attribute. */
static const char *attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (!strcmp(attributes[0], name))
            return attributes[1];
    return "";
}

static bool starts_with(const char *text, const char *prefix)
{
    return !strncmp(text, prefix, strlen(prefix));
}

static bool ends_with(const char *text, const char *suffix)
{
    return strlen(text) >= strlen(suffix) && !strcmp(text + strlen(text) - strlen(suffix), suffix);
}

static void push_open_node(struct reader *reader, struct rrc_node *node, bool is_physical)
{
    reader->open[reader->n_open++] =
        (struct open_node){&node->first_child, reader->depth, is_physical};
}

static void begin_message(struct reader *reader)
{
    struct rrc_packet *packet = &reader->packet;

    packet->root = arena_alloc(&reader->arena, sizeof *packet->root);
    packet->root->name = "";
    packet->root->text = "";
    packet->malformed = false;
    packet->unreadable = NULL;
    packet->decoded_size = 0;
    reader->n_nodes = 0;
    reader->n_open = 1;
    reader->open[0] = (struct open_node){&packet->root->first_child, 1, false};
}

static void stop_for(struct reader *reader, const char *fault)
{
    reader->fault = fault;
    XML_StopParser(reader->parser, XML_FALSE);
}

static void end_message(struct reader *reader)
{
    if (reader->packet.frame < 1) /* a frame of 0 means "never" to those who keep one */
        stop_for(reader, "a packet has no frame number");
    if (!reader->stopped && !reader->fault &&
        !reader->on_packet(reader->context, &reader->packet)) {
        reader->stopped = true;
        XML_StopParser(reader->parser, XML_FALSE);
    }
    arena_reset(&reader->arena);
}

/* A field becomes a child of the nearest RRC field around it; other elements are passed over. */
static void add_node(struct reader *reader, const char **attributes)
{
    struct rrc_packet *packet = &reader->packet;

    if (reader->n_nodes == MAX_NODES || reader->arena.size > (size_t)MAX_MESSAGE_MIB << 20) {
        packet->malformed = true;
        return;
    }

    struct open_node *parent = &reader->open[reader->n_open - 1];
    struct rrc_node *node = arena_alloc(&reader->arena, sizeof *node);
    if (!pdml_read_field(node, attribute(attributes, "showname"), attribute(attributes, "show"),
                         &reader->arena)) {
        packet->unreadable = node->name;
        packet->malformed = true;
    }
    /* A value of a release that tshark does not know. Elsewhere it has no bearing on CSI. */
    if (parent->is_physical && rrc_text_is(node, "Unknown"))
        packet->malformed = true;
    if (!reader->n_nodes)
        packet->decoded_size = rrc_parse_number(attribute(attributes, "size"));
    *parent->next_child = node;
    parent->next_child = &node->next;
    reader->n_nodes++;
    push_open_node(reader, node,
                   parent->is_physical || starts_with(node->name, "physicalConfigDedicated"));
}

/* From seconds such as "1798112501.227184000". */
static int64_t read_time(const char *text)
{
    char *end;
    long long seconds = strtoll(text, &end, 10);
    char fraction[] = "000000";

    if (*end != '.' || seconds < 0 || seconds > UINT32_MAX)
        return CSI_UNSET;
    for (int i = 0; fraction[i] && end[i + 1] >= '0' && end[i + 1] <= '9'; i++)
        fraction[i] = end[i + 1];
    return seconds * 1000000 + strtol(fraction, NULL, 10);
}

static void read_framing(struct reader *reader, const char *name, const char *value)
{
    struct rrc_packet *packet = &reader->packet;
    int number = rrc_parse_number(value);

    if (!strcmp(name, "frame.number"))
        packet->frame = number;
    else if (!strcmp(name, "frame.time_epoch"))
        packet->time = read_time(value);
    else if (!strcmp(name, "mac-lte.rnti"))
        packet->rnti = number;
    else if (!strcmp(name, "mac-lte.sfn"))
        reader->sfn = number;
    else if (!strcmp(name, "mac-lte.subframe") && reader->sfn >= 0 && reader->sfn < 1024)
        packet->t = number >= 0 && number < 10 ? 10 * reader->sfn + number : CSI_UNSET;
    else if (ends_with(name, "-lte.ueid")) /* of MAC, RLC or PDCP */
        packet->ue_id = number;
}

static void on_start_tag(void *context, const char *element, const char **attributes)
{
    struct reader *reader = context;
    const char *name = attribute(attributes, "name");

    reader->bytes_since_tag = 0;
    if (!reader->depth) {
        if (!strcmp(element, "packet")) {
            reader->packet = RRC_EMPTY_PACKET;
            reader->sfn = CSI_UNSET;
            reader->depth = 1;
            begin_message(reader);
        }
        return;
    }
    reader->depth++;
    if (reader->depth > MAX_DEPTH || starts_with(name, "_ws.malformed") ||
        !strcmp(name, "_ws.short") || !strcmp(name, "_ws.unreassembled")) {
        reader->packet.malformed = true;
    } else if (starts_with(name, "lte-rrc.") && !strcmp(element, "field")) {
        add_node(reader, attributes);
    } else if (!strcmp(name, "lte_rrc") && reader->n_open == 1 && reader->n_nodes) {
        end_message(reader); /* the frame has another, which is not nested in this one */
        begin_message(reader);
    } else {
        read_framing(reader, name, attribute(attributes, "show"));
    }
}

static void on_end_tag(void *context, const char *element)
{
    struct reader *reader = context;

    (void)element;
    reader->bytes_since_tag = 0;
    if (!reader->depth)
        return;
    if (reader->open[reader->n_open - 1].depth == reader->depth)
        reader->n_open--;
    reader->depth--;
    if (!reader->depth)
        end_message(reader);
}

static void on_doctype(void *context, const char *name, const char *system_id,
                       const char *public_id, int has_internal_subset)
{
    (void)name, (void)system_id, (void)public_id, (void)has_internal_subset;
    stop_for(context, "PDML has no DOCTYPE");
}

static bool refuse_at_line(const struct reader *reader, const char *reason, struct csi_error *why)
{
    return csi_refuse(why, "", "line %lu: %s.",
                      (unsigned long)XML_GetCurrentLineNumber(reader->parser), reason);
}

static bool parse_stream(struct reader *reader, FILE *from, struct csi_error *why)
{
    do {
        size_t size = fread(must(XML_GetBuffer(reader->parser, CHUNK_SIZE)), 1, CHUNK_SIZE, from);

        if (ferror(from))
            return csi_refuse(why, "", "%s.", strerror(errno));
        reader->bytes_since_tag += size;
        if (XML_ParseBuffer(reader->parser, (int)size, feof(from)) != XML_STATUS_OK) {
            if (reader->stopped)
                return true;
            if (reader->fault)
                return refuse_at_line(reader, reader->fault, why);
            return refuse_at_line(reader, XML_ErrorString(XML_GetErrorCode(reader->parser)), why);
        }
        /* Expat holds a tag in memory until the tag is complete. */
        if (reader->bytes_since_tag > (size_t)MAX_TAG_MIB << 20)
            return csi_refuse(why, "", "a tag is longer than %d MiB.", MAX_TAG_MIB);
    } while (!feof(from));
    return true;
}

bool pdml_read(FILE *from, rrc_packet_handler *on_packet, void *context, struct csi_error *why)
{
    /* PDML says that it is UTF-8, but tshark can copy any byte of a packet into it. As Latin-1
     * every such byte is valid, and the names and values of RRC are ASCII either way. */
    struct reader reader = {
        .parser = must(XML_ParserCreate("ISO-8859-1")), .on_packet = on_packet, .context = context};

    XML_SetUserData(reader.parser, &reader);
    XML_SetElementHandler(reader.parser, on_start_tag, on_end_tag);
    XML_SetStartDoctypeDeclHandler(reader.parser, on_doctype);

    bool valid = parse_stream(&reader, from, why);
    XML_ParserFree(reader.parser);
    arena_free(&reader.arena);
    return valid;
}
