/* Encodes a block against a base. */
#ifndef HUFFMAN_BASE_ENCODE_H
#define HUFFMAN_BASE_ENCODE_H

#include "plugins/huffman/base/align.h"
#include "plugins/huffman/base/numbers.h"
#include "plugins/huffman/encode.h"

struct base_encoder {
    const struct base_kernels *kernels;
    struct huffman_encoder planes;
    struct base_numbers numbers;
    struct huffman_scratch fits;
    struct huffman_scratch spans;
    struct huffman_scratch alone;
    struct huffman_scratch coded; /* One section. */
    uint8_t *at;                  /* In that. */
    int64_t shift;                /* Of the last span that has a counterpart. */
};

/* The encoder starts zeroed. */
void base_encoder_init(struct base_encoder *encoder, const struct huffman_kernels *kernels);
void base_encoder_free(struct base_encoder *encoder);

/* `out` has room for the block's size. *written is 0 if the base is of no use. It fails only if
 * memory runs out. */
bool base_encode(struct base_encoder *encoder, const struct base_pair *pair, uint8_t *out,
                 size_t *written);

#endif
