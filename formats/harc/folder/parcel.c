/* Wraps a payload, and unwraps it. */
#include "formats/harc/folder/parcel.h"

#include "base/hash.h"
#include "base/side_job.h"
#include "formats/harc/parity/healed_view.h"
#include "formats/harc/parity/parity_writer.h"

#include <string.h>

void parcel_begin(struct buffer *parcel)
{
    buffer_clear(parcel);
    (void)buffer_extend(parcel, PARCEL_PAYLOAD_AT);
}

static bool append_parity(struct buffer *parcel, struct frame first, struct parcel_parity wanted,
                          const uint8_t trailer[TRAILER_PAYLOAD_SIZE])
{
    first.offset = 0;
    struct parity_writer *parity = parity_writer_open(&first, wanted.percent);
    if (!parity)
        return false;
    /* However small a parcel is, any number of snapshots may need it. */
    parity_writer_guard_sectors(parity);
    if (wanted.is_strong)
        parity_writer_strengthen(parity);
    const struct buffer *pairs = parity_writer_add(parity, parcel->data, parcel->size)
                                     ? parity_writer_finish(parity, trailer)
                                     : NULL;
    const bool is_added = pairs && buffer_append(parcel, pairs->data, pairs->size);
    parity_writer_free(parity);
    return is_added;
}

/* For the frame at `offset`, whose payload ends the parcel so far. */
static void pack_header(struct buffer *parcel, struct frame frame, size_t offset)
{
    frame.offset = offset;
    frame.stored = (uint32_t)(parcel->size - offset - FRAME_HEADER_SIZE);
    frame.decoded = frame.stored;
    frame.hash = hash_bytes(parcel->data + offset + FRAME_HEADER_SIZE, frame.stored);
    frame_pack(&frame, parcel->data + offset);
}

bool parcel_finish(struct buffer *parcel, enum frame_type type, uint64_t id,
                   struct parcel_parity parity)
{
    struct frame frame = {.version = VERSION_SNAPSHOTS,
                          .type = (uint8_t)type,
                          .id = id,
                          .group = snapshot_group(1, 0)};
    uint8_t trailer[TRAILER_SIZE] = {0};
    if (parcel->failed)
        return false;
    signature_pack(&(struct signature){VERSION_SNAPSHOTS, SIGNATURE_PARCEL}, parcel->data);
    pack_header(parcel, frame, SIGNATURE_SIZE);
    if (parity.percent > 0 && !append_parity(parcel, frame, parity, trailer))
        return false;
    if (!buffer_append(parcel, trailer, sizeof trailer))
        return false;
    frame.type = FRAME_TRAILER;
    pack_header(parcel, frame, parcel->size - TRAILER_SIZE);
    return true;
}

static bool has_frame_at(const struct buffer *bytes, size_t offset, struct frame *frame)
{
    return bytes->size >= offset + FRAME_HEADER_SIZE && frame_parse(frame, bytes->data + offset) &&
           frame->offset == offset;
}

static bool is_whole_frame_at(const struct buffer *bytes, size_t offset, struct frame *frame)
{
    return has_frame_at(bytes, offset, frame) && frame_size(frame) <= bytes->size - offset &&
           payload_hash_matches(frame, bytes->data + offset + FRAME_HEADER_SIZE);
}

/* Whether all of it is whole. `state` tells only of the first frame. */
static bool examine(struct parcel *parcel, const struct buffer *bytes)
{
    struct frame frame = {0};
    *parcel = (struct parcel){.state = PARCEL_DAMAGED};
    if (bytes->size > PARCEL_PAYLOAD_AT)
        parcel->payload =
            (struct bytes){bytes->data + PARCEL_PAYLOAD_AT, bytes->size - PARCEL_PAYLOAD_AT};
    if (!has_frame_at(bytes, SIGNATURE_SIZE, &frame))
        return false;
    parcel->frame = frame;
    if (parcel->payload.size > frame.stored)
        parcel->payload.size = frame.stored;
    size_t offset = SIGNATURE_SIZE;
    while (frame.type != FRAME_TRAILER && is_whole_frame_at(bytes, offset, &frame)) {
        parcel->state = PARCEL_HEALED;
        parity_summary_add_frame(&parcel->parity, &frame, bytes->data + offset + FRAME_HEADER_SIZE);
        offset += (size_t)frame_size(&frame);
    }
    return frame.type == FRAME_TRAILER && offset == bytes->size &&
           signature_parse(&(struct signature){0}, bytes->data);
}

static int64_t read_memory(void *context, void *data, size_t size, uint64_t offset)
{
    const struct buffer *bytes = context;
    const size_t left = offset < bytes->size ? bytes->size - (size_t)offset : 0;
    const size_t count = size < left ? size : left;
    if (count > 0)
        memcpy(data, bytes->data + offset, count);
    return (int64_t)count;
}

/* The caller has its own words for the damage, so the view's go to a side job. */
static bool heal(struct buffer *bytes, struct job *job, const char *name, const uint64_t *id)
{
    const harc_stream stream = {.kind = HARC_STREAM_CALLBACKS,
                                .name = name,
                                .context = bytes,
                                .read_at = read_memory,
                                .length = bytes->size};
    struct side_job side;
    struct input input;
    struct buffer healed = {0};
    side_job_init(&side);
    if (input_open(&input, &side.job, &stream) && healed_view_start(&input, &side.job, id) &&
        input.size <= LARGEST_PARCEL) {
        if (buffer_reserve(&healed, (size_t)input.size))
            (void)input_read_at(&input, &side.job, healed.data, (size_t)input.size, 0, &healed.size,
                                true);
        else
            job_no_memory(&side.job);
    }
    input_close(&input);
    if (healed.size > 0) {
        buffer_free(bytes);
        *bytes = healed;
    } else {
        buffer_free(&healed);
    }
    const bool is_done = side_job_pass_on(&side, job);
    job_destroy(&side.job);
    return is_done;
}

static bool needs_later_version(const struct buffer *bytes)
{
    struct signature signature;
    return bytes->size >= SIGNATURE_SIZE && signature_parse(&signature, bytes->data) &&
           (signature.version > VERSION_SNAPSHOTS ||
            ((signature.features & SIGNATURE_PARCEL) && signature.features != SIGNATURE_PARCEL));
}

bool parcel_open(struct parcel *parcel, struct job *job, const char *name, struct buffer *bytes,
                 const uint64_t *id)
{
    if (needs_later_version(bytes))
        return job_fail(job, HARC_UNSUPPORTED, name,
                        "needs features that this harc lacks: upgrade harc");
    if (examine(parcel, bytes)) {
        parcel->state = PARCEL_WHOLE;
        return true;
    }
    if (parcel->state == PARCEL_HEALED)
        return true;
    if (!heal(bytes, job, name, id))
        return false;
    (void)examine(parcel, bytes);
    return true;
}
