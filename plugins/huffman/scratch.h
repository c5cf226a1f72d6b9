/* Working memory that is allocated at first use, so that making a state costs next to nothing. */
#ifndef HUFFMAN_SCRATCH_H
#define HUFFMAN_SCRATCH_H

#include <stdlib.h>

#include "plugins/huffman/kernels.h"

struct huffman_scratch {
    uint8_t *bytes; /* Aligned to a vector. The owner frees it. */
    size_t size;
};

/* Growing loses the contents. */
static inline bool reserve(struct huffman_scratch *scratch, size_t size)
{
    if (size > scratch->size) {
        free(scratch->bytes);
        scratch->bytes = aligned_alloc(HUFFMAN_VECTOR, whole_vectors(size));
        scratch->size = scratch->bytes ? size : 0;
    }
    return size <= scratch->size;
}

/* The room for an array of `count` bytes that kernels may overrun. */
static inline size_t padded_size(size_t count)
{
    return whole_vectors(count) + HUFFMAN_SLACK;
}

/* A binary walk shares out a run between two sides, and pads each share on its way down. */
enum { HUFFMAN_SIDE = HUFFMAN_MAX_RUN + HUFFMAN_SYMBOLS * (HUFFMAN_VECTOR + HUFFMAN_SLACK) + 2048 };

/* What a walk of any run needs. Above arity 2 it stacks two arrays on each level. */
static inline size_t walk_size(unsigned arity, unsigned height)
{
    return arity == 2 ? 2 * (size_t)HUFFMAN_SIDE : 2 * (height + 1) * padded_size(HUFFMAN_MAX_RUN);
}

static inline size_t plane_size(size_t section_size, unsigned stride, unsigned plane)
{
    return (section_size + stride - 1 - plane) / stride;
}

/* The distance between planes. The padding also keeps them from sharing sets of the cache. */
static inline size_t plane_pitch(size_t section_size, unsigned stride)
{
    return padded_size(plane_size(section_size, stride, 0));
}

enum { HUFFMAN_PLANES_SIZE = HUFFMAN_SECTION + HUFFMAN_MAX_STRIDE * HUFFMAN_SLACK };

#endif
