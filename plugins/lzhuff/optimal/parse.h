/* The optimal parse: chooses the cheapest chain of sequences through a window.
 *
 * It keeps what every table finds, and tries a chain's last eight offsets wherever that chain ends.
 * A sequence's price is that of its codes among the latest sequences, plus a charge for decoding
 * it, which is higher if its match is near, overlaps itself or is long. */
#ifndef LZHUFF_OPTIMAL_PARSE_H
#define LZHUFF_OPTIMAL_PARSE_H

#include "plugins/lzhuff/optimal/repeats.h"
#include "plugins/lzhuff/optimal/tariff.h"

enum {
    LZHUFF_CHAINS = 2, /* The most that are kept for a position. Their last offsets differ. */
    LZHUFF_ORIGINS = 2,
    LZHUFF_MAX_OPEN = 16,
    LZHUFF_LOOKAHEAD = 32
};

/* A chain of sequences from the window's start. Its last sequence is described here. */
struct lzhuff_chain {
    int32_t cost;    /* Its price, less that of the same bytes as literals. */
    uint32_t before; /* The number of the chain without the last sequence. 0 is the empty one. */
    uint32_t start;  /* Of the match. */
    uint32_t end;
    uint32_t offset;
};

/* The last sequence of a chain that is on offer, but for where its match ends. */
struct lzhuff_link {
    uint32_t before;
    uint32_t start;
    uint32_t offset;
    int32_t offset_price;
};

/* A repeat that covers the position, and the cheapest link that takes it to its end. */
struct lzhuff_open_repeat {
    struct lzhuff_link link;
    uint32_t end;
    int32_t price;
};

struct lzhuff_parser {
    const struct lzhuff_kernels *kernels;
    bool is_thorough; /* It keeps two chains for a position, and tries to end matches early. */
    struct lzhuff_tariff tariff;
    struct lzhuff_repeats repeats;

    /* The rest is scratch. Arrays by position begin at the window's start. */
    struct lzhuff_window window;
    int32_t literal_prices[LZHUFF_WINDOW + 1]; /* Of all bytes before each position. */
    int32_t least_prices[LZHUFF_WINDOW + 1 + LZHUFF_LOOKAHEAD]; /* Of the chains that end there. */

    /* The empty chain, and then those that end at each position, the cheapest first. */
    struct lzhuff_chain chains[1 + (LZHUFF_WINDOW + 1) * LZHUFF_CHAINS];
    uint32_t origins[LZHUFF_ORIGINS]; /* The best chains so far to go on from with literals. */
    struct lzhuff_open_repeat open[LZHUFF_MAX_OPEN];
    size_t open_count;
    uint32_t recalled_reach; /* The furthest end of a match at a recent offset. */
};

/* Call lzhuff_start_tariff() before a block's first window. The matches do not overlap. */
void lzhuff_parse_window(struct lzhuff_parser *parser, struct lzhuff_matches *matches,
                         const struct lzhuff_window *window, const struct lzhuff_table *tables,
                         size_t table_count, const uint8_t literal_prices[HUFFMAN_SYMBOLS]);

#endif
