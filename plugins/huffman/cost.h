/* Estimates a code's cost from counts. It uses no rounded floats, so that the encoder makes the
 * same choices on every CPU. */
#ifndef HUFFMAN_COST_H
#define HUFFMAN_COST_H

#include "plugins/huffman/bits.h"
#include "plugins/huffman/format.h"

struct huffman_cost {
    uint32_t bits;    /* The entropy, but a bit a byte at least if there are two symbols or more. */
    uint32_t symbols; /* How many counts are not 0. */
};

enum { HUFFMAN_LOG_POINT = 10 };

/* The logarithm of a count below 2^24, plus a constant, in fixed point. The exact conversion to a
 * float gives the whole part, and a polynomial fitted to log2(1 + x) - x the rest. */
HUFFMAN_INLINE uint32_t fixed_log2(uint32_t count)
{
    const float number = (float)(int32_t)count;
    uint32_t bits;
    memcpy(&bits, &number, sizeof bits);
    const uint32_t x = bits >> 8 & 0x7fff;
    const uint32_t slope = 14355 - ((7756 - (2632 * x >> 15)) * x >> 15);
    return ((bits >> 8) + ((x * (32768 - x) >> 15) * slope >> 15)) >> (15 - HUFFMAN_LOG_POINT);
}

/* `total` is the sum of the counts, and at most a section. Each set of kernels has a copy of this
 * loop, which the compiler turns into vector code. */
HUFFMAN_INLINE struct huffman_cost estimate_cost(const uint32_t counts[HUFFMAN_SYMBOLS],
                                                 uint32_t total)
{
    const uint32_t whole = fixed_log2(total);
    uint32_t sum = 0;
    uint32_t symbols = 0;
    for (size_t i = 0; i < HUFFMAN_SYMBOLS; i++) {
        sum += counts[i] * (whole - fixed_log2(counts[i]));
        symbols += counts[i] != 0;
    }
    const uint32_t bits = sum >> HUFFMAN_LOG_POINT;
    return (struct huffman_cost){symbols > 1 && bits < total ? total : bits, symbols};
}

/* A sample understates the entropy, by about a bit for each symbol but one that it holds. */
static inline uint32_t sampled_bits(struct huffman_cost cost)
{
    return cost.bits + cost.symbols - 1;
}

/* Roughly what a segment's header, table and partly filled bytes take. */
static inline uint32_t overhead_bits(struct huffman_cost cost)
{
    return cost.symbols > 1 ? 256 + 5 * cost.symbols : 32;
}

#endif
