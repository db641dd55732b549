/* What a text leaves out, and tshark knows from the ASN.1 of TS 36.331. Only the fields that bear
 * on CSI are listed. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "csictl/rrc/text/value.h"

/* srsRAN writes a CHOICE of a NULL as {}, without the alternative's name. */
static const struct null_choice {
    const char *alternative, *fields;
} null_choices[] = {
    {"defaultValue", "antennaInfo antennaInfo-r10 mac-MainConfig"},
    {"widebandCQI", "cqi-FormatIndicatorPeriodic"},
    {"release",
     "cqi-ReportPeriodic cqi-ReportPeriodic-r10 cqi-ReportPeriodicSCell-r10 "
     "cqi-ReportPeriodicSCell-r15 cqi-ReportAperiodic-r10 cqi-ReportConfig-r15 csi-ConfigIndex-r10 "
     "csi-ConfigIndex-r11 cri-ReportConfig-r13 csi-SubframePatternConfig-r10 "
     "cqi-ReportAperiodic-v1250 cqi-ReportAperiodicProc2-r12 "
     "csi-SubframePatternConfig-r12 csi-IM-ConfigIdList-r12 csi-RS-r10 csi-RS-Config-r15 "
     "csi-RS-ConfigNZP-EMIMO-r13 zeroTxPowerCSI-RS-r10 zeroTxPowerCSI-RS2-r12 eMIMO-Type-r13 "
     "eMIMO-Type-v1430 eMIMO-Type-v1480 eMIMO-Hybrid-r14 schedulingRequestConfig drx-Config "
     "measGapConfig ce-Mode-r13 eDRX-Config-CycleStartOffset-r13 eimta-MainConfig-r12 "
     "drx-Config-r13 physicalConfigDedicatedSTTI-r15 scg-Configuration-r12"},
};

/* The index of each value is its `number`. */
static const char *const layer_counts[] = {"twoLayers", "fourLayers", "eightLayers"};
static const struct enumeration {
    const char *field;
    const char *const *values;
} enumerations[] = {
    {"maxLayersMIMO-r10", layer_counts},
    {"frequencyDensity-r14", (const char *const[]){"d1", "d2", "d3"}},
};
enum { ENUMERATED_VALUES = 3 };

static const char integer_fields[] =
    "cqi-pmi-ConfigIndex cqi-pmi-ConfigIndex2 ri-ConfigIndex ri-ConfigIndex2 cri-ConfigIndex "
    "cri-ConfigIndex2 cqi-PUCCH-ResourceIndex k sr-ConfigIndex sr-PUCCH-ResourceIndex "
    "zeroTxPowerSubframeConfig csi-ProcessId csi-RS-ConfigNZPId csi-RS-ConfigZPId csi-IM-ConfigId "
    "cqi-ReportPeriodicProcId ri-Ref-CSI-ProcessId sCellIndex targetPhysCellId nRB-CQI nCS-AN "
    "ue-Category drxShortCycleTimer";

/* Enumerated values that are read by the number within them, such as tm4. */
static const char numbered_fields[] =
    "transmissionMode cqi-ReportModeAperiodic antennaPortsCount dl-Bandwidth subframeAssignment "
    "onDurationTimer shortDRX-Cycle";

/* A size of 0 stands for any. */
static const struct bit_string {
    const char *fields;
    size_t size;
} bit_strings[] = {
    {"newUE-Identity c-RNTI resourceConfigList zeroTxPowerResourceConfigList", 16},
    {"trigger1-r10 trigger2-r10 trigger1-SubframeSetIndicator-r12 "
     "trigger2-SubframeSetIndicator-r12",
     8},
    {"codebookSubsetRestriction codebookSubsetRestriction1 codebookSubsetRestriction2 "
     "codebookSubsetRestriction3",
     0},
};

/* A text that has been shortened by hand may lack what every PDU has. */
static const struct mandatory {
    const char *setups, *fields[3];
} mandatories[] = {
    {"cqi-ReportPeriodic cqi-ReportPeriodic-r10 cqi-ReportPeriodicSCell-r10",
     {"cqi-PUCCH-ResourceIndex", "cqi-pmi-ConfigIndex", "simultaneousAckNackAndCQI"}},
    {"schedulingRequestConfig", {"sr-PUCCH-ResourceIndex", "sr-ConfigIndex"}},
};

static bool refuse_field(const struct rrc_node *node, const char *wanted, struct csi_error *why)
{
    return csi_refuse(why, "", "%.60s is \"%.40s\", which is not %s.", node->name, node->text,
                      wanted);
}

static bool is_leaf_of(const struct rrc_node *node, const char *characters)
{
    return !node->first_child && !node->text[strspn(node->text, characters)];
}

static bool check_bits(const struct rrc_node *node, struct csi_error *why)
{
    for (int i = 0; i < CSI_COUNT(bit_strings); i++) {
        if (!rrc_is(node, bit_strings[i].fields))
            continue;

        /* In Release 8 and 9, the restriction is a CHOICE of bit strings. */
        const struct rrc_node *bits = node->first_child && *node->text ? node->first_child : node;
        if (!is_leaf_of(bits, "01") || bits->number != CSI_UNSET ||
            (bit_strings[i].size && strlen(bits->text) != bit_strings[i].size))
            return refuse_field(bits, "a bit string of its size", why);
    }
    return true;
}

static bool check_mandatory(const struct rrc_node *node, struct csi_error *why)
{
    for (int i = 0; i < CSI_COUNT(mandatories); i++) {
        const struct mandatory *rule = &mandatories[i];

        if (!rrc_is_exactly(node, rule->setups) || rrc_text_is(node, "release"))
            continue;
        for (int j = 0; j < CSI_COUNT(rule->fields) && rule->fields[j]; j++)
            if (!rrc_child(rrc_child(node, "setup"), rule->fields[j]))
                return csi_refuse(why, "", "%s lacks %s.", node->name, rule->fields[j]);
    }
    return true;
}

static bool check_field(const struct rrc_node *node, struct csi_error *why)
{
    bool is_boolean = rrc_text_is(node, "True") || rrc_text_is(node, "False");

    if (rrc_is(node, integer_fields) && (node->number == CSI_UNSET || is_boolean))
        return refuse_field(node, "a number in its range", why);
    if (rrc_is(node, "p-C") && (!*node->text || !is_leaf_of(node, "-0123456789")))
        return refuse_field(node, "a number", why);
    if (rrc_is(node, "simultaneousAckNackAndCQI trigger01 trigger10 trigger11") && !is_boolean)
        return refuse_field(node, "TRUE or FALSE", why);
    if (rrc_is(node, numbered_fields) &&
        (!islower((unsigned char)*node->text) || rrc_own_text_number(node) == CSI_UNSET))
        return refuse_field(node, "one of its values", why);
    return check_bits(node, why) && check_mandatory(node, why);
}

static bool number_enumeration(struct rrc_node *node, struct csi_error *why)
{
    for (int i = 0; i < CSI_COUNT(enumerations); i++) {
        if (strcmp(node->name, enumerations[i].field) != 0)
            continue;
        for (node->number = 0; node->number < ENUMERATED_VALUES; node->number++)
            if (rrc_text_is(node, enumerations[i].values[node->number]))
                return true;
        return refuse_field(node, "one of its values", why);
    }
    return true;
}

static void name_alternative(struct rrc_node *node, struct arena *arena)
{
    struct rrc_node *child = node->first_child;

    for (int i = 0; i < CSI_COUNT(null_choices) && !*node->text; i++) {
        const struct null_choice *choice = &null_choices[i];

        if (!rrc_is_exactly(node, choice->fields))
            continue;
        if (!child) {
            value_choose(node, value_node(choice->alternative, arena));
        } else if (!*child->name && !child->next) { /* srsRAN's form of SetupRelease */
            child->name = "setup";
            value_choose(node, child);
        }
    }
}

static bool complete_fields(struct rrc_node *parent, struct arena *arena, struct csi_error *why)
{
    for (struct rrc_node *node = parent->first_child; node; node = node->next) {
        name_alternative(node, arena);
        if (!number_enumeration(node, why) || !check_field(node, why) ||
            !complete_fields(node, arena, why))
            return false;
    }
    return true;
}

/* A reconfiguration's maxLayersMIMO is inside an octet string, which some writers leave encoded.
 * The first octet has five bits for the optional fields on the way to it
 * (RRCConnectionReconfiguration-v8m0-IEs), and then its index. */
static void decode_max_layers(struct rrc_node *message, struct arena *arena)
{
    enum { MASK = 0xe8, PRESENT = 0x68 };
    struct rrc_node *late = (struct rrc_node *)rrc_child(
        rrc_child(rrc_find(message, "rrcConnectionReconfiguration-r8"), "nonCriticalExtension"),
        "lateNonCriticalExtension");
    char digits[9] = "";

    if (!late || late->first_child)
        return;
    snprintf(digits, sizeof digits, "%.8s", late->text);

    long octet = strtol(digits, NULL, 2), index = octet >> 1 & 3;
    if ((octet & MASK) != PRESENT || index >= ENUMERATED_VALUES)
        return;
    late->first_child = value_node("antennaInfoDedicatedPCell-v10i0", arena);
    late->first_child->first_child = value_node("maxLayersMIMO-r10", arena);
    late->first_child->first_child->text = layer_counts[index];
}

/* Some writers leave UE-EUTRA-Capability encoded too. It begins with two bits for its optional
 * fields, and accessStratumRelease, whose first bit says whether it has 4 bits or 8. The 3 bits of
 * ue-Category follow. */
static void decode_category(const struct rrc_node *message, struct arena *arena)
{
    rrc_for_each (item, rrc_find(message, "ue-CapabilityRAT-ContainerList")) {
        struct rrc_node *container =
            (struct rrc_node *)rrc_child(item, "ueCapabilityRAT-Container");

        if (!rrc_text_is(rrc_child(item, "rat-Type"), "eutra") || !container ||
            !is_leaf_of(container, "01") || strlen(container->text) < 16)
            continue;

        const char *bits = container->text + (container->text[2] == '1' ? 10 : 6);
        struct rrc_node *category = container->first_child = value_node("ue-Category", arena);
        category->number = 1 + (int)strtol(arena_format(arena, "%.3s", bits), NULL, 2);
        category->text = arena_format(arena, "%d", category->number);
    }
}

static struct rrc_node *parent_of(struct rrc_node *child, const char *name, struct arena *arena)
{
    struct rrc_node *parent = value_node(name, arena);

    value_choose(parent, child);
    return parent;
}

/* `content` is the field "message" of a channel's type. */
static struct rrc_node *root_of(struct rrc_node *content, const struct message_kind *kind,
                                struct arena *arena)
{
    const char *type = channel_names[kind ? kind->channel : CHANNEL_UNKNOWN].type;

    return parent_of(parent_of(content, type, arena), "", arena);
}

static struct rrc_node *content_of(struct rrc_node *message, struct arena *arena)
{
    return parent_of(parent_of(message, "c1", arena), "message", arena);
}

struct rrc_node *value_of_name(const struct message_kind *kind, struct arena *arena)
{
    return root_of(content_of(value_node(kind->name, arena), arena), kind, arena);
}

/* A message without its channel's type around it is known by the name of its fields' release, such
 * as rrcConnectionSetup-r8. */
static struct rrc_node *content_of_bare_message(struct rrc_node *value, struct arena *arena)
{
    const struct rrc_node *fields = rrc_first_child(rrc_child(value, "criticalExtensions"));

    if (rrc_is(fields, "c1"))
        fields = fields->first_child;
    if (!fields)
        return NULL;

    const struct message_kind *kind =
        message_kind_of(arena_format(arena, "%.*s", (int)strcspn(fields->name, "-"), fields->name));
    if (!kind)
        return NULL;
    value->name = kind->name;
    return content_of(value, arena);
}

/* The field "message", within whatever is wrapped around it; or NULL. */
static struct rrc_node *find_content(struct rrc_node *value, struct arena *arena)
{
    for (; value && !value->next; value = value->first_child) {
        if (rrc_is(value, "message"))
            return value;
        if (rrc_child(value, "criticalExtensions"))
            return content_of_bare_message(value, arena);
    }
    return NULL;
}

static enum radio radio_of(const struct rrc_node *message)
{
    if (rrc_is(message, "rrcSetup rrcReconfiguration rrcReestablishment rrcResume rrcRelease mib"))
        return RADIO_NR;
    if (rrc_is_exactly(message, "rrcConnectionSetup-r13 rrcConnectionReconfiguration-r13 "
                                "rrcConnectionReestablishment-r13 systemInformation-r13") ||
        rrc_find_exactly(message, "rrcConnectionSetup-r13 rrcConnectionReconfiguration-r13"))
        return RADIO_NB_IOT;
    return RADIO_LTE;
}

bool value_to_message(struct rrc_node *value, struct arena *arena, struct value_message *result,
                      struct csi_error *why)
{
    struct rrc_packet packet = RRC_EMPTY_PACKET;
    bool is_export = value_is_export(value);

    if (is_export && !value_export_to_setup(value, arena, &packet, why))
        return false;

    struct rrc_node *content = is_export ? content_of(value, arena) : find_content(value, arena);
    if (!content || !content->first_child)
        return csi_refuse(
            why, "",
            "this value is no whole RRC message. Give one from its first brace, as in "
            "{ message c1: rrcConnectionSetup: { ... } }.");

    struct rrc_node *message = content->first_child;
    while (rrc_is(message, "c1 c2 messageClassExtension") && message->first_child)
        message = message->first_child;
    *result = (struct value_message){
        .radio = radio_of(message),
        .packet = packet,
        .kind = message_kind_of(rrc_is(message, "dl-Bandwidth") ? "MIB" : message->name)};
    if (result->radio != RADIO_LTE)
        return true;
    decode_max_layers(message, arena);
    decode_category(message, arena);
    result->packet.root = root_of(content, result->kind, arena);
    return complete_fields(content, arena, why);
}
