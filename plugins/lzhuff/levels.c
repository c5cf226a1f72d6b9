/* The levels' settings, which were tuned on the Linux source and files of many kinds. */
#include "plugins/lzhuff/levels.h"

const struct lzhuff_level lzhuff_levels[LZHUFF_LEVELS] = {
    /* Step, rivals, choice, least length, price, share of reuse, short length, and each table's
     * length, bits and step. */
    {3, 0, LZHUFF_HASTY, 5, 0, 0, 6, {{6, 15, 2}}},
    {2, 2, LZHUFF_GREEDY, 5, 0, 4, 6, {{6, 16, 1}}},
    {2, 4, LZHUFF_GREEDY, 5, 0, 9, 5, {{6, 17, 1}}},
    {1, 4, LZHUFF_GREEDY, 4, 0, 20, 5, {{6, 17, 2}}},
    {1, 8, LZHUFF_GREEDY, 4, 0, 20, 4, {{5, 16, 1}, {9, 17, 2}}},
    {1, 8, LZHUFF_BY_PRICE, 0, 56, 50, 4, {{5, 16, 1}, {9, 18, 2}}},
    {1, 16, LZHUFF_BY_PRICE, 0, 56, 50, 4, {{5, 17, 1}, {8, 18, 2}, {16, 18, 2}}},
    {1, 32, LZHUFF_BY_PRICE, 0, 52, 50, 4, {{5, 17, 1}, {8, 18, 1}, {20, 18, 2}}},
    {1, 32, LZHUFF_BY_PRICE, 0, 52, 50, 4, {{4, 16, 1}, {7, 18, 1}, {12, 18, 2}, {24, 18, 2}}},
    {1, 0, LZHUFF_OPTIMAL, 0, 32, 0, 3, {{4, 17, 1}, {7, 18, 1}, {16, 18, 2}}},
    /* clang-format off */
    {1, 0, LZHUFF_OPTIMAL, 0, 32, 0, 3,
     {{3, 15, 1}, {4, 17, 1}, {6, 19, 1}, {10, 19, 2}, {24, 18, 2}}},
    {1, 0, LZHUFF_THOROUGH, 0, 32, 0, 3,
     {{3, 16, 1}, {4, 17, 1}, {5, 18, 1}, {6, 19, 1}, {8, 20, 1}, {12, 20, 2}, {20, 19, 2},
      {32, 19, 2}}},
    /* clang-format on */
};
