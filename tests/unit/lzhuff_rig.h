/* What lzhuff's tests and fuzz targets share: blocks made from sequences, and calls that go through
 * every set of kernels. Those abort if two sets disagree. */
#ifndef TESTS_LZHUFF_RIG_H
#define TESTS_LZHUFF_RIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "harc/codec.h"
#include "plugins/lzhuff/format.h"

/* The caller frees the bytes. There is no slack after them, so that a sanitizer sees a step too
 * far. */
struct bytes {
    uint8_t *at;
    size_t size;
};

struct sequence {
    size_t literal_length;
    size_t match_length;
    size_t offset;  /* 0 to repeat an earlier one. */
    size_t skipped; /* How many sequences lie between that one and this. 0 in version 1. */
};

/* A block and what it decodes to, both grown a section at a time. It starts zeroed, but for its
 * version. */
struct model {
    uint8_t version;
    enum form { PLAIN, SPLIT, RUNS, FORMS } form; /* Of the next columns. PLAIN in version 1. */
    struct bytes block;
    struct bytes output;
    size_t offsets[LZHUFF_MAX_RECALL]; /* The latest comes first. */
};

void append_bytes(struct bytes *bytes, const void *more, size_t size);

/* Adds a section of stored planes. Its sequences must be valid. */
void add_section(struct model *model, const struct sequence *sequences, size_t count,
                 const uint8_t *literals, size_t literal_count);
void free_model(struct model *model);

/* Returns NULL if the block decodes, and else the cause, which lasts until the next call. Unless
 * `expected` is NULL, the first `wanted` bytes must be those. */
const char *decode_everywhere(struct bytes block, size_t size, size_t wanted,
                              const uint8_t *expected);

/* Also checks that the block decodes to the input. */
struct bytes encode_everywhere(struct bytes input, unsigned level);

/* A seeded generator: SplitMix64. */
uint64_t next_random(uint64_t *state);

#endif
