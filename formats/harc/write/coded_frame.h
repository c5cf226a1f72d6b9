/* Codes the payload of a frame. It needs no place in an archive, so any thread may do it. */
#ifndef HARC_CODED_FRAME_H
#define HARC_CODED_FRAME_H

#include "codec/coder.h"

struct frame_coder {
    struct job *job;
    struct coders *coders;
    struct buffer *out; /* Gains the payloads. */
};

struct coded_frame {
    uint32_t size; /* Without any seal. */
    uint32_t decoded;
    uint64_t hash;
    bool has_base;
    const uint8_t *content; /* If it is not NULL, the payload is the content, where that lies. */
    size_t at;              /* Else it lies here in the coder's `out`. */
};

/* These three return false if the job failed. */

/* Content that does not shrink is not copied, so it must last as long as the frame. */
bool frame_code_in_place(const struct frame_coder *coder, const struct spec *spec,
                         const uint8_t *content, size_t size, struct coded_frame *frame);

bool frame_code(const struct frame_coder *coder, const struct spec *spec, const uint8_t *content,
                size_t size, struct coded_frame *frame);

/* Uses the base if the block then is smaller than it is alone. It takes that for granted below
 * `likely_alone` bytes. */
bool frame_code_with_base(const struct frame_coder *coder, const struct spec *spec,
                          const struct base *base, size_t likely_alone, const uint8_t *content,
                          size_t size, struct coded_frame *frame);

static inline const uint8_t *coded_payload(const struct coded_frame *frame,
                                           const struct buffer *out)
{
    return frame->content ? frame->content : out->data + frame->at;
}

#endif
