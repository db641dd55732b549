/* The way of the signalling bearers through MAC (TS 36.321) and PDCP (TS 36.323). */
#include "csictl/rrc/frames/layers.h"

enum { LCID_CCCH, LCID_SRB1, LCID_SRB2, LCID_EXTENDED = 16, LCID_C_RNTI = 27, LCID_PADDING = 31 };
enum { UL_CCCH_CATEGORY_0 = 11, UL_CCCH_HOPPING = 12, UL_CCCH_NB_IOT = 13 };
enum { MAC_I_SIZE = 4 };

/* The control elements whose subheader has no length: TS 36.321 Tables 6.2.1-1 and 6.2.1-2, with
 * the sizes of 6.1.3. */
static const struct fixed_element {
    bool is_uplink;
    uint32_t lcid;
    size_t size;
} fixed_elements[] = {
    {false, 13, 0}, /* UL transmission extension update */
    {false, 14, 1}, /* GNSS measurement command */
    {false, 15, 1}, /* differential Koffset */
    {false, 17, 0}, /* DCQR command */
    {false, 18, 1}, /* PDCP duplication */
    {false, 19, 1}, /* hibernation */
    {false, 20, 4}, /* hibernation */
    {false, 22, 2}, /* recommended bit rate */
    {false, 23, 0}, /* SC-PTM stop indication */
    {false, 24, 4}, /* activation of secondary cells */
    {false, 26, 0}, /* long DRX command */
    {false, 27, 1}, /* activation of secondary cells */
    {false, 28, 6}, /* contention resolution */
    {false, 29, 1}, /* timing advance */
    {false, 30, 0}, /* DRX command */
    {false, LCID_PADDING, 0},
    {true, 14, 1}, /* GNSS validity duration report */
    {true, 15, 2}, /* timing advance report */
    {true, 17, 1}, /* DCQR and AS RAI */
    {true, 18, 4}, /* AUL confirmation */
    {true, 19, 1}, /* AUL confirmation */
    {true, 20, 2}, /* recommended bit rate query */
    {true, 21, 0}, /* SPS confirmation */
    {true, 26, 1}, /* power headroom */
    {true, LCID_C_RNTI, 2},
    {true, 28, 1}, /* truncated BSR */
    {true, 29, 1}, /* short BSR */
    {true, 30, 3}, /* long BSR */
    {true, LCID_PADDING, 0},
};

struct subheader {
    uint32_t lcid;
    bool is_last;
    bool takes_rest; /* of the PDU, in place of a `size` */
    size_t size;
};

static bool is_ccch(uint32_t lcid, bool is_uplink)
{
    return lcid == LCID_CCCH || (is_uplink && lcid >= UL_CCCH_CATEGORY_0 && lcid <= UL_CCCH_NB_IOT);
}

/* TS 36.321 6.1.2 and 6.2.1. */
static struct subheader read_subheader(struct cursor *header, bool is_uplink)
{
    uint32_t first = cursor_number(header, 1);
    struct subheader subheader = {.lcid = first & 0x1f, .is_last = !(first & 0x20)};
    bool has_dcqr = is_uplink && is_ccch(subheader.lcid, is_uplink); /* in place of R and F2 */

    for (int i = 0; i < CSI_COUNT(fixed_elements); i++) {
        if (fixed_elements[i].is_uplink == is_uplink && fixed_elements[i].lcid == subheader.lcid) {
            subheader.size = fixed_elements[i].size;
            return subheader;
        }
    }
    if (subheader.lcid == LCID_EXTENDED)
        cursor_take(header, 1);
    if (subheader.is_last) {
        subheader.takes_rest = true;
    } else if (first & 0x40 && !has_dcqr) { /* F2 */
        subheader.size = cursor_number(header, 2);
    } else {
        subheader.size = cursor_number(header, 1);
        if (subheader.size & 0x80) /* F */
            subheader.size = (subheader.size & 0x7f) << 8 | cursor_number(header, 1);
    }
    return subheader;
}

/* Returns false if the rest of the PDU is to be left out. */
static bool unpack_element(struct unpacker *unpacker, struct subheader subheader,
                           struct cursor *body)
{
    bool is_uplink = unpacker->origin.is_uplink, is_frame_cut = unpacker->is_cut;
    bool is_srb = subheader.lcid == LCID_SRB1 || subheader.lcid == LCID_SRB2;
    struct cursor element =
        cursor_at(cursor_take(body, subheader.takes_rest ? body->rest.size : subheader.size));

    if (body->overrun && !is_frame_cut) {
        unpack_lose(unpacker, LOSS_HEADER);
        return false;
    }
    if (is_uplink && subheader.lcid == UL_CCCH_NB_IOT) { /* TS 36.321 5.4.5a */
        unpack_lose(unpacker, LOSS_NB_IOT);
        return false;
    }

    unpacker->is_cut = is_frame_cut && (body->overrun || subheader.takes_rest);
    if (is_srb)
        unpack_rlc_pdu(unpacker, (int)subheader.lcid, element.rest);
    else if (is_ccch(subheader.lcid, is_uplink))
        unpack_ccch(unpacker, element.rest);
    else if (is_uplink && subheader.lcid == LCID_C_RNTI && !body->overrun)
        /* A connected UE has sent this under a temporary C-RNTI (TS 36.321 5.1.4). */
        unpacker->origin.packet.rnti = (int)cursor_number(&element, 2);
    unpacker->is_cut = is_frame_cut;
    return true;
}

void unpack_mac_pdu(struct unpacker *unpacker, struct bytes pdu)
{
    struct cursor header = cursor_at(pdu), body = header;
    bool is_uplink = unpacker->origin.is_uplink;
    struct subheader subheader;

    /* A receiver that hears nothing decodes zeros, whose CRC is right. */
    if (bytes_are_zero(pdu)) {
        unpack_lose(unpacker, LOSS_ZEROS);
        return;
    }
    while (!read_subheader(&body, is_uplink).is_last)
        continue;
    if (body.overrun) {
        unpack_lose(unpacker, unpacker->is_cut ? LOSS_SNAPSHOT : LOSS_HEADER);
        return;
    }
    do
        subheader = read_subheader(&header, is_uplink);
    while (unpack_element(unpacker, subheader, &body) && !subheader.is_last);
}

static uint64_t current_ue(const struct unpacker *unpacker)
{
    return ue_key(unpacker->origin.packet.rnti, unpacker->origin.packet.ue_id);
}

void unpack_ccch(struct unpacker *unpacker, struct bytes sdu)
{
    rlc_establish(&unpacker->rlc, current_ue(unpacker), unpacker->losses);
    unpack_pdu(unpacker, PDU_CCCH,
               unpacker->origin.is_uplink ? "lte-rrc.ul.ccch" : "lte-rrc.dl.ccch", sdu);
}

static void take_rlc_sdu(void *unpacker, struct bytes sdu)
{
    unpack_pdcp_pdu(unpacker, sdu);
}

void unpack_rlc_pdu(struct unpacker *unpacker, int srb, struct bytes pdu)
{
    struct rlc_arrival arrival = {
        .bytes = pdu,
        .frame = unpacker->origin.packet.frame,
        .losses = unpacker->losses,
        .on_sdu = take_rlc_sdu,
        .context = unpacker,
    };

    if (unpacker->is_cut)
        unpack_lose(unpacker, LOSS_SNAPSHOT);
    else
        rlc_receive(&unpacker->rlc, current_ue(unpacker), srb, unpacker->origin.is_uplink,
                    &arrival);
}

/* TS 36.323 6.2.2: a byte with the sequence number, the message, and the MAC-I. */
void unpack_pdcp_pdu(struct unpacker *unpacker, struct bytes pdu)
{
    if (pdu.size <= 1 + MAC_I_SIZE) {
        unpack_lose(unpacker, unpacker->is_cut ? LOSS_SNAPSHOT : LOSS_HEADER);
        return;
    }

    struct bytes message = {pdu.data + 1, pdu.size - 1 - MAC_I_SIZE};
    struct bytes mac_i = {message.data + message.size, MAC_I_SIZE};
    unpack_pdu(unpacker, bytes_are_zero(mac_i) ? PDU_UNPROTECTED : PDU_PROTECTED,
               unpacker->origin.is_uplink ? "lte-rrc.ul.dcch" : "lte-rrc.dl.dcch", message);
}
