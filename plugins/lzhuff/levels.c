/* The levels' settings, which were tuned on the Silesia corpus, the Linux source and programs. */
#include "plugins/lzhuff/levels.h"

const struct lzhuff_level lzhuff_levels[LZHUFF_LEVELS] = {
    {2, LZHUFF_GREEDY, 5, 0, {{6, 14, 1}}},
    {2, LZHUFF_GREEDY, 5, 0, {{6, 16, 1}}},
    {1, LZHUFF_GREEDY, 5, 0, {{6, 16, 2}}},
    {1, LZHUFF_BY_PRICE, 0, 72, {{6, 17, 2}}},
    {1, LZHUFF_BY_PRICE, 0, 72, {{5, 16, 1}, {9, 17, 2}}},
    {1, LZHUFF_BY_PRICE, 0, 72, {{5, 17, 1}, {10, 18, 2}}},
    {1, LZHUFF_BY_PRICE, 0, 72, {{5, 17, 1}, {8, 18, 1}, {16, 18, 2}}},
    {1, LZHUFF_BY_PRICE, 0, 72, {{5, 17, 1}, {8, 18, 1}, {12, 18, 2}, {24, 18, 2}}},
    {1, LZHUFF_BY_PRICE, 0, 72, {{5, 17, 1}, {8, 19, 1}, {12, 19, 2}, {18, 18, 2}, {32, 18, 2}}},
};
