/* What the stages of the search hand to each other.
 *
 * The usual search decides at each position what to do next, and spends most of its time on
 * mispredicted branches and on waiting for one cache miss at a time. This one takes a window of a
 * few thousand positions through stages that hardly branch on the data: look up every position,
 * list the new hints, measure their matches, and choose among those. */
#ifndef LZHUFF_WINDOW_H
#define LZHUFF_WINDOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    LZHUFF_WINDOW = 3072,     /* The most positions in a window. */
    LZHUFF_WINDOW_UNIT = 192, /* Its size is a multiple of this, but at the end of a block. */
    LZHUFF_WINDOW_STEP = 12,  /* There it is a multiple of this, and so of every table's steps. */

    /* A match is first compared this far before its position, and this far from it on. */
    LZHUFF_BEHIND = 8,
    LZHUFF_AHEAD = 56,

    LZHUFF_MARGIN = 80, /* No window comes nearer than this to the end of the block. */

    /* A table's entry is a position above this many bits of hash. The difference of two entries is
     * a hint: an offset above as many zeros, or else of no use. */
    LZHUFF_TAG_BITS = 8,

    LZHUFF_MAX_MATCHES = 2 * LZHUFF_WINDOW,
    LZHUFF_PREDECESSORS = 6 /* How many earlier matches a priced choice tries before each. */
};

struct lzhuff_window {
    const uint8_t *block;
    uint32_t block_size;
    uint32_t start;
    uint32_t end;
    uint32_t step;     /* Between look-ups: 1, 2 or 3. */
    uint32_t earliest; /* The bytes before this are coded already. */
};

/* The latest position of each string of some length, by its hash. */
struct lzhuff_table {
    uint32_t *entries;
    unsigned bits;
    unsigned length; /* 4 to 32. */
    unsigned step;   /* Between the positions that are entered: 1 or 2. */
};

/* In rising order of their ends, which may lie far beyond the window. */
struct lzhuff_matches {
    size_t count;
    uint32_t starts[LZHUFF_MAX_MATCHES + 32];
    uint32_t ends[LZHUFF_MAX_MATCHES + 32];
    uint32_t offsets[LZHUFF_MAX_MATCHES + 32];
};

/* In eighths of a bit. */
struct lzhuff_prices {
    uint8_t literals[256];
    int32_t sequence; /* Without its offset's bits. It includes a charge for the time to decode. */
};

static inline bool is_usable_hint(uint32_t hint)
{
    return hint % (1U << LZHUFF_TAG_BITS) == 0;
}

#endif
