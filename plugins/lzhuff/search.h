/* Finds a block's matches, a window at a time.
 *
 * The usual search decides at each position what to do next, and loses most of its time to
 * mispredicted branches and to one cache miss after another. This one takes about 3,000 positions
 * at once through stages that hardly branch on the data:
 *
 * 1. Look up. Each table gives the latest position of the same string. An entry holds 8 more bits
 *    of the hash, so a false hit is dropped without reading the source. The longest string wins.
 * 2. List. A hit is a candidate unless one of the two look-ups before it had the same offset.
 * 3. Measure. One comparison of 64 bytes gives a candidate's start and end. Only a match that ends
 *    later than all before it is kept. A longer one is followed to its end.
 * 4. Choose. A greedy choice takes each match that the next does not outdo. A choice by price finds
 *    the cheapest chain of matches, with the prices of recent literals.
 * 5. Reuse. From level 2 on, the last two offsets are tried on the 32 bytes after each match.
 *
 * From level 10 on, optimal/parse.h replaces all but the first stage. Every position has a bounded
 * number of candidates, and what a long match covers is not searched again, so time is linear. */
#ifndef LZHUFF_SEARCH_H
#define LZHUFF_SEARCH_H

#include "plugins/huffman/scratch.h"
#include "plugins/lzhuff/content.h"
#include "plugins/lzhuff/kernels.h"
#include "plugins/lzhuff/levels.h"
#include "plugins/lzhuff/optimal/parse.h"

enum { LZHUFF_HINTS_LEAD = 16 };

/* Before the first block, only the kernels, the level and a zeroed `entries` are needed. */
struct lzhuff_search {
    _Alignas(HUFFMAN_VECTOR) uint32_t hints[LZHUFF_HINTS_LEAD + LZHUFF_WINDOW + HUFFMAN_VECTOR];
    uint32_t better_hints[LZHUFF_WINDOW + HUFFMAN_VECTOR];
    uint8_t keys[LZHUFF_WINDOW + 2 * HUFFMAN_VECTOR];
    struct lzhuff_candidates candidates;
    struct lzhuff_matches matches;
    struct lzhuff_matches improved; /* With recent offsets. */
    struct lzhuff_priced_matches priced;

    const struct lzhuff_kernels *kernels;
    const struct lzhuff_level *level;
    struct huffman_scratch entries; /* Of all tables. The owner frees it. */
    size_t table_count;
    struct lzhuff_table tables[LZHUFF_MAX_TABLES];

    struct lzhuff_window window;
    uint32_t position;  /* Where the next window starts. */
    uint32_t span;      /* How many positions it takes. */
    uint32_t last_gain; /* Where matches last covered a fair share of a window. */
    enum lzhuff_content content;
    uint32_t content_end; /* Where the content is classified anew. */
    struct lzhuff_recent recent;
    int32_t reuse_credit; /* On how many more sequences those may be tried in vain. */
    uint32_t next_reuse;  /* Recent offsets have gained too little to try them before here. */
    struct lzhuff_prices prices;
    uint32_t literal_counts[HUFFMAN_SYMBOLS];
    struct lzhuff_parser parser;
};

/* Returns false if memory ran out. */
bool lzhuff_start_search(struct lzhuff_search *search, const uint8_t *block, size_t size);

/* Returns the matches chosen in the next window, for a block that is coded up to `earliest`,
 * and moves `position` on, at last to the block's size. A call passes fewer than 64 Ki new
 * literals. */
struct lzhuff_matches *lzhuff_search_window(struct lzhuff_search *search, size_t earliest);

/* Adapts the prices of literals to some that were just coded. */
void lzhuff_learn_literals(struct lzhuff_search *search, const uint8_t *literals, size_t count);

#endif
