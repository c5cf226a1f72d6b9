/* Makes a damaged pair of parity frames anew. */
#include "formats/harc/parity/pair_rebuild.h"

#include "formats/harc/parity/encoder.h"

#include <stdlib.h>

enum { SHARDS_AT_A_TIME = 256 };

static bool is_whole_frame(const uint8_t *bytes, size_t size, uint64_t offset)
{
    struct frame frame;
    return frame_parse(&frame, bytes) && frame.offset == offset && frame_size(&frame) == size &&
           frame_holds(&frame, bytes + FRAME_HEADER_SIZE);
}

static bool encode_again(const struct span *span, struct span_healer *healer,
                         const struct shifts *shifts, const struct input *input, struct job *job,
                         struct buffer *pair)
{
    const size_t shard_size = span->layout.shard_size;
    const size_t step = SHARDS_AT_A_TIME * shard_size;
    struct heal_outcome outcome = {.first_healed = UINT64_MAX};
    struct encoder encoder;
    uint8_t *bytes = encoder_init(&encoder, &span->layout) ? malloc(step) : NULL;
    bool going = bytes || job_no_memory(job);
    for (size_t done = 0; going && !outcome.has_loss && done < span->length; done += step) {
        const size_t size = span->length - done < step ? span->length - done : step;
        going = shifts_read(shifts, input, job, bytes, size, span->start + done) &&
                span_healer_heal(healer, input, job, done / shard_size, divide_up(size, shard_size),
                                 bytes, &outcome);
        if (going && !encoder_add(&encoder, bytes, size))
            going = job_no_memory(job);
    }
    if (going && !outcome.has_loss && !encoder_build_pair(&encoder, span, pair))
        going = job_no_memory(job);
    free(bytes);
    encoder_free(&encoder);
    return going;
}

bool pair_rebuild(const struct span *span, struct span_healer *healer, const struct shifts *shifts,
                  const struct input *input, struct job *job, struct buffer *pair)
{
    const struct pair_parts parts = span_pair_parts(span);
    buffer_free(pair);
    uint8_t *bytes = buffer_extend(pair, parts.end);
    if (!bytes)
        return job_no_memory(job);
    if (!shifts_read(shifts, input, job, bytes, parts.end, span->pair_offset))
        return false;
    if (!is_whole_frame(bytes, parts.second_frame, span->pair_offset)) {
        buffer_free(pair);
        return encode_again(span, healer, shifts, input, job, pair);
    }
    /* The second frame only repeats the first, so it needs none of the span's data. */
    if (is_whole_frame(bytes + parts.second_frame, parts.end - parts.second_frame,
                       span->pair_offset + parts.second_frame))
        buffer_free(pair);
    else
        span_finish_pair(span, bytes);
    return true;
}
