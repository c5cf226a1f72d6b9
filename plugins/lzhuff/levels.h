/* What each level makes the search do. */
#ifndef LZHUFF_LEVELS_H
#define LZHUFF_LEVELS_H

#include <stdint.h>

enum { LZHUFF_LEVELS = 12, LZHUFF_DEFAULT_LEVEL = 3, LZHUFF_MAX_TABLES = 8 };

/* A hasty choice is a greedy one that keeps its poor matches. The last two are the optimal parse.
 */
enum lzhuff_choice {
    LZHUFF_HASTY,
    LZHUFF_GREEDY,
    LZHUFF_BY_PRICE,
    LZHUFF_OPTIMAL,
    LZHUFF_THOROUGH
};

struct lzhuff_level {
    unsigned step; /* This and the next are as in lzhuff_window. */
    unsigned rivals;
    enum lzhuff_choice choice;
    uint32_t least_length;  /* For a hasty or greedy choice. */
    int32_t sequence_price; /* For the others. In the optimal parse, only for decoding time. */

    /* Recent offsets are tried for as long as they improve one sequence in this many. If it is 0,
     * they never are, or the choice is optimal. */
    int32_t reuse_share;

    unsigned short_length; /* The first table's length where the content is not text. */

    /* As in lzhuff_table, by rising length. A length of 0 ends the list. */
    struct lzhuff_table_shape {
        unsigned length;
        unsigned bits;
        unsigned step;
    } tables[LZHUFF_MAX_TABLES];
};

/* Level n is at n - 1. */
extern const struct lzhuff_level lzhuff_levels[LZHUFF_LEVELS];

#endif
