/* Decodes a block against its base. */
#ifndef HUFFMAN_BASE_DECODE_H
#define HUFFMAN_BASE_DECODE_H

#include "plugins/huffman/base/kernels.h"
#include "plugins/huffman/base/numbers.h"
#include "plugins/huffman/decode.h"

struct base_target {
    uint8_t *out;
    size_t size;
    size_t wanted; /* Decoding stops after the section that completes this much. */
    const uint8_t *base;
    size_t base_size;
};

struct base_decoder {
    const struct base_kernels *kernels;
    struct huffman_decoder planes; /* After a failure, its reader holds the status and the cause. */
    struct base_numbers numbers;
    struct huffman_scratch spans;
    struct huffman_scratch alone;
    size_t at;     /* Where the next span starts. */
    int64_t shift; /* Of the last span that has a counterpart. */
};

/* The decoder starts zeroed. */
void base_decoder_init(struct base_decoder *decoder, const struct huffman_kernels *kernels);
void base_decoder_free(struct base_decoder *decoder);

bool base_decode(struct base_decoder *decoder, const uint8_t *in, size_t size,
                 const struct base_target *target);

#endif
