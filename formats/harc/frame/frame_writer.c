/* Places frames in an archive, seals them if it is encrypted, and adds their parity. */
#include "formats/harc/frame/frame_writer.h"

#include "base/hash.h"
#include "formats/harc/folder/folder_writer.h"
#include "formats/harc/parity/parity_writer.h"

enum {
    KEY_DISTANCE = SECTOR_SIZE, /* One lost sector must not reach both copies of the key. */
    MOST_PADDING = 2 * SECTOR_SIZE
};

void frame_writer_free(struct frame_writer *writer)
{
    parity_writer_free(writer->parity);
    seal_free(writer->seal);
    buffer_free(&writer->sealed);
}

static bool write_bytes(const struct frame_writer *writer, const void *data, size_t size)
{
    if (writer->parity && !parity_writer_add(writer->parity, data, size))
        return job_no_memory(writer->output->job);
    return output_write(writer->output, data, size);
}

static bool write_parity(const struct frame_writer *writer, const struct buffer *frames)
{
    if (!frames)
        return job_no_memory(writer->output->job);
    return frames->size == 0 || output_write(writer->output, frames->data, frames->size);
}

static bool begin_parity(struct frame_writer *writer, uint64_t snapshot)
{
    /* In a folder, each segment has its own. */
    if (writer->parity || writer->parity_percent == 0 || writer->output->folder)
        return true;
    const struct frame first = {.version = VERSION_SNAPSHOTS,
                                .id = writer->id,
                                .offset = writer->output->position,
                                .group = snapshot_group(snapshot, 0)};
    writer->parity = parity_writer_open(&first, writer->parity_percent);
    return writer->parity || job_no_memory(writer->output->job);
}

static const uint8_t *seal_payload(struct frame_writer *writer, struct frame *frame,
                                   const uint8_t *payload)
{
    struct job *job = writer->output->job;
    const size_t size = frame->stored;
    frame->flags |= FRAME_SEALED;
    frame->stored += SEAL_OVERHEAD;
    buffer_clear(&writer->sealed);
    uint8_t *sealed = buffer_extend(&writer->sealed, frame->stored);
    if (!sealed) {
        job_no_memory(job);
        return NULL;
    }
    if (!seal_frame(writer->seal, job, frame, payload, size, sealed))
        return NULL;
    frame->hash = hash_bytes(sealed, frame->stored);
    return sealed;
}

static bool place_frame(struct frame_writer *writer, struct frame *frame, const uint8_t *payload)
{
    frame->version = VERSION_SNAPSHOTS;
    frame->id = writer->id;
    frame->offset = writer->output->position;
    if (writer->seal && frame_type_is_sealed(frame->type))
        payload = seal_payload(writer, frame, payload);
    if (!payload)
        return false;
    struct folder_writer *folder = writer->output->folder;
    if (folder && !folder_writer_begin_frame(folder, frame, writer->seal, writer->parity_percent))
        return false;
    uint8_t header[FRAME_HEADER_SIZE];
    frame_pack(frame, header);
    if (!write_bytes(writer, header, sizeof header))
        return false;
    return write_bytes(writer, payload, frame->stored);
}

static void describe_bytes(struct frame *frame, const void *payload, size_t size)
{
    frame->stored = (uint32_t)size;
    frame->decoded = (uint32_t)size;
    frame->hash = hash_bytes(payload, size);
}

static bool place_key(struct frame_writer *writer, uint64_t snapshot)
{
    const struct buffer *key = seal_wrapped_key(writer->seal);
    struct frame frame = {.type = FRAME_KEY, .group = snapshot_group(snapshot, 0)};
    describe_bytes(&frame, key->data, key->size);
    return place_frame(writer, &frame, key->data);
}

/* An encrypted archive's id is random. It must reveal nothing of the content, and must differ from
 * that of every other archive under the same key. A folder's tells its segments from all others. */
static bool begin(struct frame_writer *writer, uint64_t snapshot, uint64_t id)
{
    if (writer->stage != BEFORE_SIGNATURE)
        return begin_parity(writer, snapshot);
    writer->stage = AMONG_FRAMES;
    writer->id = writer->seal || writer->output->folder ? random_seed() : id;
    uint8_t bytes[SIGNATURE_SIZE];
    const uint32_t features =
        (writer->seal ? SIGNATURE_ENCRYPTED : 0) | (writer->is_streamed ? SIGNATURE_STREAMED : 0);
    signature_pack(&(struct signature){VERSION_SNAPSHOTS, features}, bytes);
    if (!begin_parity(writer, snapshot))
        return false;
    if (!write_bytes(writer, bytes, sizeof bytes))
        return false;
    return !writer->seal || place_key(writer, snapshot);
}

bool frame_put(struct frame_writer *writer, struct frame *frame, const uint8_t *payload)
{
    frame->version = VERSION_SNAPSHOTS;
    if (!begin(writer, frame_snapshot(frame), frame->hash))
        return false;
    return place_frame(writer, frame, payload);
}

static bool put_padding(struct frame_writer *writer, uint64_t snapshot, size_t payload_size)
{
    static const uint8_t zeros[MOST_PADDING];
    struct frame padding = {
        .type = FRAME_PADDING, .flags = FRAME_SKIPPABLE, .group = snapshot_group(snapshot, 0)};
    describe_bytes(&padding, zeros, payload_size);
    return frame_put(writer, &padding, zeros);
}

bool frame_put_key(struct frame_writer *writer, uint64_t snapshot, uint64_t *offset)
{
    const uint64_t first_end =
        SIGNATURE_SIZE + FRAME_HEADER_SIZE + seal_wrapped_key(writer->seal)->size;
    const uint64_t earliest = first_end + KEY_DISTANCE;
    const uint64_t position = writer->output->position;
    if (position < earliest && !put_padding(writer, snapshot, (size_t)(earliest - position)))
        return false;
    *offset = writer->output->position;
    return place_key(writer, snapshot);
}

bool write_due_parity(struct frame_writer *writer)
{
    if (job_failed(writer->output->job))
        return false;
    return !writer->parity || write_parity(writer, parity_writer_pause(writer->parity));
}

bool frame_writer_strengthen(struct frame_writer *writer)
{
    if (writer->parity)
        parity_writer_strengthen(writer->parity);
    else if (writer->output->folder)
        folder_writer_strengthen(writer->output->folder);
    return writer->parity_percent > 0;
}

bool frame_writer_keep_apart(struct frame_writer *writer)
{
    return !writer->output->folder || folder_writer_end_segment(writer->output->folder);
}

static bool finish_parity(struct frame_writer *writer, const uint8_t trailer[TRAILER_PAYLOAD_SIZE])
{
    if (!writer->parity)
        return true;
    const bool written = write_parity(writer, parity_writer_finish(writer->parity, trailer));
    parity_writer_free(writer->parity);
    writer->parity = NULL;
    return written;
}

static bool would_end_with_sector(const struct frame_writer *writer, size_t more)
{
    const uint64_t parity = writer->parity ? parity_writer_foresee(writer->parity, more) : 0;
    return (writer->output->position + more + parity + TRAILER_SIZE) % SECTOR_SIZE == 0;
}

/* Padding has parity too, which grows in steps. So its size is searched for, and in rare cases one
 * frame is not enough. */
static bool pad_to_sector(struct frame_writer *writer, uint64_t snapshot)
{
    while (!would_end_with_sector(writer, 0)) {
        size_t size = 0;
        while (size < MOST_PADDING && !would_end_with_sector(writer, FRAME_HEADER_SIZE + size))
            size++;
        if (!put_padding(writer, snapshot, size))
            return false;
    }
    return true;
}

bool frame_writer_finish(struct frame_writer *writer, const struct trailer *trailer,
                         uint64_t snapshot)
{
    uint8_t payload[TRAILER_PAYLOAD_SIZE];
    trailer_pack(trailer, payload);
    struct frame frame = {.type = FRAME_TRAILER, .group = snapshot_group(snapshot, 0)};
    describe_bytes(&frame, payload, sizeof payload);
    struct folder_writer *folder = writer->output->folder;
    if (writer->ends_with_sector && !folder && !pad_to_sector(writer, snapshot))
        return false;
    if (!finish_parity(writer, payload))
        return false;
    if (!output_barrier(writer->output))
        return false;
    if (!place_frame(writer, &frame, payload))
        return false;
    return !folder || folder_writer_end_snapshot(folder, snapshot, trailer);
}
