/* Decodes a block. */
#ifndef LZHUFF_DECODE_H
#define LZHUFF_DECODE_H

#include "plugins/huffman/reader.h"
#include "plugins/lzhuff/kernels.h"

struct lzhuff_decoder;

/* Returns NULL if memory ran out. */
struct lzhuff_decoder *lzhuff_decoder_new(const struct lzhuff_kernels *kernels);
void lzhuff_decoder_free(struct lzhuff_decoder *decoder);

/* May stop once the first `wanted` bytes are right. After a failure, `*cause` is a constant text.
 */
harc_codec_status lzhuff_decode(struct lzhuff_decoder *decoder, const uint8_t *in, size_t size,
                                uint8_t *out, size_t decoded_size, size_t wanted,
                                const char **cause);

#endif
