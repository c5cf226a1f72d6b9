/* Calling codecs: the states of one worker, each made when it is first needed. */
#ifndef CODEC_CODER_H
#define CODEC_CODER_H

#include "codec/registry.h"

/* Zeroed, it is empty. It must be freed before the specs that it was used with. */
struct coders {
    struct buffer states;
    struct buffer decoded; /* For the check of a block that was just coded. */
};

void coders_free(struct coders *coders);

/* False if the job failed. */
bool coders_state(struct coders *coders, struct job *job, const struct spec *spec, void **state);

/* Codes a block into `capacity` bytes, at least the codec's bound. False if the job failed. */
bool coders_encode_into(struct coders *coders, struct job *job, const struct spec *spec,
                        const void *src, size_t size, void *dst, size_t capacity, size_t *written);

/* Appends the coded block to `out`. False if the job failed. */
bool coders_encode(struct coders *coders, struct job *job, const struct spec *spec, const void *src,
                   size_t size, struct buffer *out);

/* The bytes that a block is coded against. */
struct base {
    const uint8_t *bytes;
    size_t size;
};

/* The same against a base, which the codec must take. It appends nothing if the codec declines. */
bool coders_encode_with_base(struct coders *coders, struct job *job, const struct spec *spec,
                             const struct base *base, const void *src, size_t size,
                             struct buffer *out);

/* Fails the job if a block of one of our own codecs does not decode to `src`. `base` may be NULL.
 */
bool coders_check_block(struct coders *coders, struct job *job, const struct spec *spec,
                        const struct base *base, const void *src, size_t size, const void *coded,
                        size_t coded_size);

/* Whether a codec is harc's own code, and no other library's. */
bool codec_is_ours(const harc_codec *codec);

/* Codes a block of an archive, and appends it to `out`, unless that does not make it smaller. Then
 * it appends nothing, and *stored is `size`. The job fails if a block of one of our own codecs does
 * not decode to `src`. */
bool coders_encode_smaller(struct coders *coders, struct job *job, const struct spec *spec,
                           const void *src, size_t size, struct buffer *out, size_t *stored);

/* HARC_DAMAGED and HARC_UNSUPPORTED come with a cause in `error`. Other failures fail the job. */
harc_status coders_decode(struct coders *coders, struct job *job, const struct spec *spec,
                          const void *src, size_t size, void *dst, size_t decoded_size,
                          harc_codec_error *error);

/* The same, but only the first `wanted` bytes of `dst` are sure to be right, which takes less time
 * if the codec can stop early. `dst` still needs room for `decoded_size` bytes. `base` is NULL
 * unless the block has one. */
harc_status coders_decode_start(struct coders *coders, struct job *job, const struct spec *spec,
                                const struct base *base, const void *src, size_t size, void *dst,
                                size_t decoded_size, size_t wanted, harc_codec_error *error);

#endif
