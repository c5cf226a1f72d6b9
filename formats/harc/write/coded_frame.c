/* Codes the payload of a frame, and hashes it. */
#include "formats/harc/write/coded_frame.h"

#include "base/hash.h"

bool frame_code_in_place(const struct frame_coder *coder, const struct spec *spec,
                         const uint8_t *content, size_t size, struct coded_frame *frame)
{
    *frame = (struct coded_frame){.decoded = (uint32_t)size, .at = coder->out->size};
    size_t stored;
    if (!coders_encode_smaller(coder->coders, coder->job, spec, content, size, coder->out, &stored))
        return false;
    frame->size = (uint32_t)stored;
    frame->content = stored == size ? content : NULL;
    frame->hash = hash_bytes(coded_payload(frame, coder->out), stored);
    return true;
}

bool frame_code(const struct frame_coder *coder, const struct spec *spec, const uint8_t *content,
                size_t size, struct coded_frame *frame)
{
    if (!frame_code_in_place(coder, spec, content, size, frame))
        return false;
    if (frame->content && !buffer_append(coder->out, content, size))
        return job_no_memory(coder->job);
    frame->content = NULL;
    return true;
}

bool frame_code_with_base(const struct frame_coder *coder, const struct spec *spec,
                          const struct base *base, size_t likely_alone, const uint8_t *content,
                          size_t size, struct coded_frame *frame)
{
    struct buffer *out = coder->out;
    const size_t at = out->size;
    if (!coders_encode_with_base(coder->coders, coder->job, spec, base, content, size, out))
        return false;
    const size_t stored = out->size - at;
    if (stored == 0 || stored >= likely_alone) {
        if (!frame_code(coder, spec, content, size, frame))
            return false;
        if (stored == 0 || stored >= frame->size)
            return true;
        out->size = at + stored;
    }
    *frame = (struct coded_frame){.size = (uint32_t)stored,
                                  .decoded = (uint32_t)size,
                                  .hash = hash_bytes(out->data + at, stored),
                                  .has_base = true,
                                  .at = at};
    return coders_check_block(coder->coders, coder->job, spec, base, content, size, out->data + at,
                              stored);
}
