/* The inner loops of coding against a base. All sets give the same results, and but for split()
 * touch exactly the bytes that they are given. */
#ifndef HUFFMAN_BASE_KERNELS_H
#define HUFFMAN_BASE_KERNELS_H

#include "plugins/huffman/kernels.h"

enum {
    BASE_LANES = 4,
    BASE_PROBE = 64,
    BASE_FAR = 16 /* Two bytes count as no further apart than this. */
};

struct base_kernels {
    /* Gives each little-endian number of `width` bytes a word of that width. Its top byte is the
     * symbol of the number's difference from the base's, and its bottom the `low_bits`. */
    void (*subtract)(uint8_t *words, const uint8_t *numbers, const uint8_t *base, size_t size,
                     unsigned width, unsigned low_bits);

    /* The reverse. It ignores the bits between the two parts of a word. Of a number whose symbol is
     * the escape, only the low bits come out right. */
    void (*add)(uint8_t *numbers, const uint8_t *words, const uint8_t *base, size_t size,
                unsigned width, unsigned low_bits);

    /* Gives each number its key: the eight bits below its highest. */
    void (*find_keys)(uint8_t *keys, const uint8_t *numbers, size_t size, unsigned width);

    /* Sends each byte whose bit is set to the right, and the rest to the left, which may be `in`.
     * It overruns as the Huffman kernels may. */
    void (*split)(uint8_t *left, uint8_t *right, const uint8_t *in, const uint8_t *bits,
                  size_t count);

    /* Sets sums[i] to how far apart the bytes at i modulo BASE_LANES are, in all. `size` is a
     * multiple of BASE_PROBE. */
    void (*compare)(uint32_t sums[BASE_LANES], const uint8_t *a, const uint8_t *b, size_t size);

    /* The first i below `count` for which the BASE_PROBE bytes at `in + i` are less than `limit`
     * apart from the probe's, in all. Or else `count`. */
    size_t (*find_near)(const uint8_t *probe, const uint8_t *in, size_t count, uint32_t limit);
};

extern const struct base_kernels base_portable;
extern const struct base_kernels base_avx2;

static inline const struct base_kernels *base_kernels_beside(const struct huffman_kernels *huffman)
{
#ifdef HUFFMAN_X86
    if (huffman != &huffman_portable)
        return &base_avx2;
#endif
    (void)huffman;
    return &base_portable;
}

#endif
