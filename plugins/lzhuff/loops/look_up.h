/* Makes a copy of the loop over a window's positions for each shape of table, and merges hints.
 *
 * The file that includes this one defines that loop, look_up_by(). */
#ifndef LZHUFF_LOOPS_LOOK_UP_H
#define LZHUFF_LOOPS_LOOK_UP_H

#include "plugins/lzhuff/kernels.h"

TARGET HUFFMAN_INLINE void look_up_words(uint32_t *hints, const struct lzhuff_table *table,
                                         const struct lzhuff_window *window, size_t words)
{
    if (window->step == 3)
        look_up_by(hints, table, window, words, 3, 2);
    else if (window->step == 2)
        look_up_by(hints, table, window, words, 2, 1);
    else if (table->step == 2)
        look_up_by(hints, table, window, words, 1, 2);
    else
        look_up_by(hints, table, window, words, 1, 1);
}

TARGET static void look_up(uint32_t *hints, const struct lzhuff_table *table,
                           const struct lzhuff_window *window)
{
    if (table->length <= 8)
        look_up_words(hints, table, window, 1);
    else if (table->length <= 16)
        look_up_words(hints, table, window, 2);
    else
        look_up_words(hints, table, window, divide_up(table->length, 8));
}

TARGET static void merge_hints(uint32_t *restrict hints, const uint32_t *restrict better,
                               size_t count)
{
    for (size_t i = 0; i < count; i += 16) {
        for (size_t j = 0; j < 16; j++)
            hints[i + j] = is_usable_hint(better[i + j]) ? better[i + j] : hints[i + j];
    }
}

#endif
