/* Seeded inputs for the conformance suite, the same on every machine. */
#ifndef CODEC_CONFORMANCE_SAMPLES_H
#define CODEC_CONFORMANCE_SAMPLES_H

#include <stddef.h>
#include <stdint.h>

enum sample_kind {
    SAMPLE_ONE_SYMBOL,
    SAMPLE_TWO_SYMBOLS,
    SAMPLE_ALL_SYMBOLS, /* Every byte value if there is room, and a few of them often. */
    SAMPLE_FIBONACCI,   /* The counts that make the deepest Huffman tree. */
    SAMPLE_RANDOM,
    SAMPLE_SKEWED,
    SAMPLE_REPEATS, /* Copies of earlier bytes, for codecs that look for matches. */
    SAMPLE_NUMBERS_2,
    SAMPLE_NUMBERS_4,
    SAMPLE_NUMBERS_8,
    SAMPLE_CHANGING, /* A stretch of one kind after another. */
    SAMPLE_KINDS
};

/* Advances `seed`. */
uint64_t sample_random(uint64_t *seed);

/* A number below `limit`, which is from 1 to 2^32. */
size_t sample_below(uint64_t *seed, size_t limit);

void sample_fill(uint8_t *data, size_t size, enum sample_kind kind, uint64_t *seed);

/* Fills `base` with arrays of numbers, and `data` with a later version of them, in which the
 * numbers have drifted, some stretches are the same or new, and the arrays have moved a little. */
void sample_fill_versions(uint8_t *data, uint8_t *base, size_t size, uint64_t *seed);

const char *sample_name(enum sample_kind kind);

#endif
