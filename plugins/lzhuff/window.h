/* What the stages of the search hand to each other.
 *
 * The usual search decides at each position what to do next, and spends most of its time on
 * mispredicted branches and on waiting for one cache miss at a time. This one takes a window of a
 * few thousand positions through stages that hardly branch on the data: look up every position,
 * list the candidates, measure their matches, and choose among those. */
#ifndef LZHUFF_WINDOW_H
#define LZHUFF_WINDOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "plugins/huffman/cost.h"

enum {
    LZHUFF_WINDOW = 3072,     /* The most positions in a window. */
    LZHUFF_WINDOW_UNIT = 192, /* Its size is a multiple of this, but at the end of a block. */
    LZHUFF_WINDOW_STEP = 12,  /* There it is a multiple of this, and so of every table's steps. */

    /* A match is first compared this far before its position, and this far from it on. */
    LZHUFF_BEHIND = 8,
    LZHUFF_AHEAD = 56,

    LZHUFF_PROBE = 32, /* Recent offsets are tried on this many bytes after a match. */

    /* No window comes nearer than this to the end of the block. A match that was measured in one
     * step may end LZHUFF_AHEAD beyond the window, and the literals after it are copied as 64
     * bytes. */
    LZHUFF_MARGIN = LZHUFF_AHEAD + 64,

    /* A table's entry is a position above this many bits of hash. The difference of two entries is
     * a hint: an offset above as many zeros, or else of no use. */
    LZHUFF_TAG_BITS = 8,

    LZHUFF_MAX_STRING = 32, /* The most bytes that are hashed. */

    LZHUFF_GROUP = 16, /* Loops that are meant to be vector code take this many at once. */
    LZHUFF_MAX_MATCHES = 2 * LZHUFF_WINDOW
};

struct lzhuff_window {
    const uint8_t *block;
    const uint8_t *keys; /* What is hashed for the bytes from `start` on: mostly themselves. */
    uint32_t block_size;
    uint32_t start;
    uint32_t end;
    uint32_t step;     /* Between look-ups: 1, 2 or 3. */
    uint32_t rivals;   /* How many of the candidates within a long match may try to outdo it. */
    uint32_t earliest; /* The bytes before this are coded already. */
};

/* The latest position of each string of some length, by its hash. */
struct lzhuff_table {
    uint32_t *entries;
    unsigned bits;
    unsigned length; /* 3 to LZHUFF_MAX_STRING. */

    /* Between the positions that are entered. It is 2 if the window's step is 3, and 1 if that is
     * 2, so that a repeat at any offset is seen. With a look-up at every position, it may be
     * either. */
    unsigned step;
};

/* The usable hints of a window, by rising position. After the last come LZHUFF_GROUP positions of
 * UINT32_MAX. The starts and ends are scratch for measuring. */
struct lzhuff_candidates {
    size_t count;
    _Alignas(64) uint32_t positions[LZHUFF_WINDOW + 3 * LZHUFF_GROUP];
    uint32_t offsets[LZHUFF_WINDOW + 3 * LZHUFF_GROUP];
    uint32_t starts[LZHUFF_WINDOW + 3 * LZHUFF_GROUP];
    uint32_t ends[LZHUFF_WINDOW + 3 * LZHUFF_GROUP];
};

/* A string's hash is the top bits of the sum of its words, each times one of these. The last word
 * takes the first, shifted so as to drop the bytes after the string. They are the fractions of the
 * golden ratio and of the roots of the first primes, made odd. */
static const uint64_t hash_factors[8] = {
    UINT64_C(0x9e3779b97f4a7c15), UINT64_C(0x6a09e667f3bcc909), UINT64_C(0xbb67ae8584caa73b),
    UINT64_C(0x3c6ef372fe94f82b), UINT64_C(0xa54ff53a5f1d36f1), UINT64_C(0x510e527fade682d1),
    UINT64_C(0x9b05688c2b3e6c1f), UINT64_C(0x1f83d9abfb41bd6b)};

/* Which earlier offsets the matches may recall, other than the last. */
enum lzhuff_recall {
    LZHUFF_RECALL_NONE,
    LZHUFF_RECALL_NEAR, /* Any of the last LZHUFF_RECALLED. */
    LZHUFF_RECALL_GIVEN /* Those that their codes name. */
};

/* In rising order of their ends, which may lie far beyond the window. */
struct lzhuff_matches {
    size_t count;
    enum lzhuff_recall recall;
    _Alignas(64) uint32_t starts[LZHUFF_MAX_MATCHES + 5 * LZHUFF_GROUP];
    uint32_t ends[LZHUFF_MAX_MATCHES + 5 * LZHUFF_GROUP];
    uint32_t offsets[LZHUFF_MAX_MATCHES + 5 * LZHUFF_GROUP];
    uint8_t recall_codes[LZHUFF_MAX_MATCHES]; /* If they are given. 0 is none. */
};

/* The last offset that was used, and the last that differs from it. */
struct lzhuff_recent {
    uint32_t last;
    uint32_t other;
};

enum { LZHUFF_BIT = 8 }; /* Prices are in eighths of a bit. */

struct lzhuff_prices {
    uint8_t literals[256];
    int32_t sequence; /* Without its offset's bits. It includes a charge for the time to decode. */
};

/* No count is 0, and `total` is their sum. No code is under a bit. */
static inline void set_prices(uint8_t *restrict prices, const uint32_t *restrict counts,
                              uint32_t total)
{
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++) {
        const uint32_t price =
            (fixed_log2(total) - fixed_log2(counts[symbol])) * LZHUFF_BIT >> HUFFMAN_LOG_POINT;
        prices[symbol] = (uint8_t)(price > LZHUFF_BIT ? price : LZHUFF_BIT);
    }
}

static inline void set_match(struct lzhuff_matches *matches, size_t index, uint32_t start,
                             uint32_t end, uint32_t offset)
{
    matches->starts[index] = start;
    matches->ends[index] = end;
    matches->offsets[index] = offset;
}

/* Moves a match's start back, but not before `earliest`. */
HUFFMAN_INLINE uint32_t find_start(const uint8_t *block, uint32_t start, uint32_t offset,
                                   uint32_t earliest)
{
    const uint32_t least = earliest > offset ? earliest : offset;
    while (start >= least + 8 && memcmp(block + start - 8, block + start - 8 - offset, 8) == 0)
        start -= 8;
    while (start > least && block[start - 1] == block[start - 1 - offset])
        start--;
    return start;
}

/* The scratch of a choice by price. A group of empty matches lies before the others, and one after.
 */
struct lzhuff_priced_matches {
    /* The price of all the window's literals up to a match's start, and up to its end. */
    _Alignas(64) int32_t starts[LZHUFF_MAX_MATCHES + 2 * LZHUFF_GROUP];
    int32_t ends[LZHUFF_MAX_MATCHES + 2 * LZHUFF_GROUP];
    int32_t offsets[LZHUFF_MAX_MATCHES + 2 * LZHUFF_GROUP];

    /* Of the best choice that ends with a match: what it saves, and its last match but one. */
    int32_t savings[LZHUFF_MAX_MATCHES + 2 * LZHUFF_GROUP];
    uint16_t follows[LZHUFF_MAX_MATCHES + 2 * LZHUFF_GROUP];
};

/* A number below 2^24 converts exactly, so that the exponent is its logarithm on every CPU. */
static inline uint32_t float_bits(uint32_t number)
{
    const float exact = (float)(int32_t)number;
    uint32_t bits;
    memcpy(&bits, &exact, sizeof bits);
    return bits;
}

static inline uint32_t float_value(uint32_t bits)
{
    float number;
    memcpy(&number, &bits, sizeof number);
    return (uint32_t)(int32_t)number;
}

static inline bool is_usable_hint(uint32_t hint)
{
    return hint % (1U << LZHUFF_TAG_BITS) == 0;
}

#endif
