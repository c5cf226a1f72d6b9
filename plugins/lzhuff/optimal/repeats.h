/* Lists a window's repeats for the optimal parse. Where the lower levels keep one match for each
 * position, this keeps the nearest of each table's length. */
#ifndef LZHUFF_OPTIMAL_REPEATS_H
#define LZHUFF_OPTIMAL_REPEATS_H

#include "plugins/lzhuff/kernels.h"
#include "plugins/lzhuff/levels.h"

enum {
    LZHUFF_LEAST_REPEAT = 3,

    /* Nothing is measured where a known match still has more than this many bytes to go. */
    LZHUFF_LONG_MATCH = 128,

    LZHUFF_MAX_REPEATS = LZHUFF_MAX_TABLES * LZHUFF_WINDOW,
    LZHUFF_MEASURED_BITS = 10
};

/* Any part of a repeat is a match. */
struct lzhuff_repeat {
    uint32_t end;
    uint32_t offset;
    uint32_t next; /* The number of another with the same start, or 0. */
};

struct lzhuff_repeats {
    uint32_t starting[LZHUFF_WINDOW];                  /* At each position, a number or 0. */
    struct lzhuff_repeat list[1 + LZHUFF_MAX_REPEATS]; /* Numbers count from 1. */

    /* The rest is scratch. */
    uint32_t hints[LZHUFF_MAX_TABLES][1 + LZHUFF_WINDOW + HUFFMAN_VECTOR];
    struct lzhuff_candidate {
        uint32_t position;
        uint32_t offset;
    } candidates[LZHUFF_MAX_REPEATS + LZHUFF_GROUP];
    struct lzhuff_measured {
        uint32_t offset;
        uint32_t end;
    } measured[1 << LZHUFF_MEASURED_BITS]; /* The latest repeat of some offsets, by their hash. */
};

/* Also enters the window's positions in the tables, which are in order of rising length. */
void lzhuff_list_repeats(struct lzhuff_repeats *repeats, const struct lzhuff_kernels *kernels,
                         const struct lzhuff_window *window, const struct lzhuff_table *tables,
                         size_t table_count);

#endif
