/* What each level makes the search do. */
#ifndef LZHUFF_LEVELS_H
#define LZHUFF_LEVELS_H

#include <stdint.h>

enum { LZHUFF_LEVELS = 9, LZHUFF_DEFAULT_LEVEL = 3, LZHUFF_MAX_TABLES = 4 };

enum lzhuff_choice { LZHUFF_GREEDY, LZHUFF_BY_PRICE };

struct lzhuff_level {
    unsigned step; /* This and the next are as in lzhuff_window. */
    unsigned rivals;
    enum lzhuff_choice choice;
    uint32_t least_length;  /* For a greedy choice. */
    int32_t sequence_price; /* For a choice by price. */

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
