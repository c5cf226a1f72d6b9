/* Encodes a block. */
#ifndef LZHUFF_ENCODE_H
#define LZHUFF_ENCODE_H

#include "plugins/lzhuff/search.h"

struct lzhuff_encoder;

/* Returns NULL if memory ran out. `level` must outlast the encoder. */
struct lzhuff_encoder *lzhuff_encoder_new(const struct lzhuff_kernels *kernels,
                                          const struct lzhuff_level *level);
void lzhuff_encoder_free(struct lzhuff_encoder *encoder);

size_t lzhuff_bound(size_t size);

/* `out` has room for lzhuff_bound(size) bytes. It fails only if memory runs out. */
bool lzhuff_encode(struct lzhuff_encoder *encoder, const uint8_t *in, size_t size, uint8_t *out,
                   size_t *written);

#endif
