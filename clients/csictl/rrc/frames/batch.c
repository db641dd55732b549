#include "csictl/rrc/frames/batch.h"

#include <arpa/inet.h>
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "csictl/rrc/tshark.h"

enum { MAX_PDUS = 10000, MAX_BYTES = 4 << 20 };
enum { LINK_EXPORTED_PDU = 252, TAG_DISSECTOR = 12 };

static void begin_pcap(struct buffer *pcap)
{
    static const struct {
        uint32_t magic;
        uint16_t version[2];
        uint32_t unused[2], snapshot_length, link_type;
    } header = {0xa1b2c3d4, {2, 4}, {0}, PCAP_MAX_FRAME, LINK_EXPORTED_PDU};

    buffer_add(pcap, &header, sizeof header);
}

void batch_add(struct batch *batch, const struct pdu_origin *origin, const char *dissector,
               struct bytes pdu)
{
    /* The tag with the dissector's name, and an end tag of zeros. */
    struct {
        uint16_t tag, length;
        char name[64];
        uint32_t end;
    } tags = {htons(TAG_DISSECTOR), htons(sizeof tags.name), "", 0};
    size_t tags_size = dissector ? sizeof tags : 0;
    uint32_t size = (uint32_t)(tags_size + pdu.size);
    uint32_t record_header[] = {0, 0, size, size};

    if (dissector)
        snprintf(tags.name, sizeof tags.name, "%s", dissector);
    if (!batch->count)
        begin_pcap(&batch->pcap);
    buffer_add(&batch->pcap, record_header, sizeof record_header);
    buffer_add(&batch->pcap, &tags, tags_size);
    buffer_add(&batch->pcap, pdu.data, pdu.size);
    APPEND(batch->origins, batch->count) = *origin;
}

bool batch_is_full(const struct batch *batch)
{
    return batch->count >= MAX_PDUS || batch->pcap.size >= MAX_BYTES;
}

static bool pass_on(void *context, const struct rrc_packet *decoded)
{
    struct batch *batch = context;
    bool is_another_message = decoded->frame == batch->last_decoded && decoded->frame;

    if (!is_another_message &&
        (decoded->frame != batch->last_decoded + 1 || decoded->frame > batch->count))
        return false;
    batch->last_decoded = decoded->frame;

    const struct pdu_origin *origin = &batch->origins[decoded->frame - 1];
    struct rrc_packet packet = origin->packet;
    packet.root = decoded->root;
    packet.malformed = decoded->malformed || !decoded->root->first_child;
    packet.unreadable = decoded->unreadable;
    packet.decoded_size = decoded->decoded_size;
    if (origin->kind != PDU_FOREIGN || decoded->root->first_child)
        batch->stopped = !batch->on_decoded(batch->context, origin, &packet);
    return !batch->stopped;
}

static void decode(struct batch *batch)
{
    struct tshark_job job = {memfd_create("pdus", MFD_CLOEXEC), batch->name, false, pass_on, batch};

    if (pwrite(job.fd, batch->pcap.data, batch->pcap.size, 0) != (ssize_t)batch->pcap.size)
        run_fail(batch->run, EXIT_REFUSED, "cannot hand PDUs to tshark: %s", strerror(errno));
    else if (tshark_decode(batch->run, job) && !batch->stopped &&
             batch->last_decoded < batch->count)
        run_fail(batch->run, EXIT_REFUSED, "tshark gives no result for frame %d of %s.",
                 batch->origins[batch->last_decoded].packet.frame, batch->name);
    close(job.fd);
}

bool batch_decode(struct batch *batch)
{
    if (batch->count)
        decode(batch);
    buffer_free(&batch->pcap);
    free(batch->origins);
    batch->origins = NULL;
    batch->count = batch->last_decoded = 0;
    return !batch->stopped && !batch->run->status;
}
