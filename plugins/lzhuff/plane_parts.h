/* Finds where a plane changes so much that a new Huffman table pays. */
#ifndef LZHUFF_PLANE_PARTS_H
#define LZHUFF_PLANE_PARTS_H

#include "plugins/huffman/kernels.h"

enum { LZHUFF_MAX_PARTS = 48, LZHUFF_LEAST_PART = 1024 };

struct lzhuff_plane_parts {
    size_t count;
    size_t ends[LZHUFF_MAX_PARTS];
    uint32_t counts[LZHUFF_MAX_PARTS + 1][HUFFMAN_SYMBOLS]; /* Scratch. */
};

/* Only the last part may be shorter than LZHUFF_LEAST_PART. */
void lzhuff_divide_plane(struct lzhuff_plane_parts *parts, const struct huffman_kernels *kernels,
                         const uint8_t *bytes, size_t size);

#endif
