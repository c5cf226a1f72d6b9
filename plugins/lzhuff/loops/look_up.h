/* The first stage of the search: hashes each position, and trades it for the table's entry.
 * Gathers and scatters are no faster than this, so it is scalar for every set of kernels. */
#ifndef LZHUFF_LOOPS_LOOK_UP_H
#define LZHUFF_LOOPS_LOOK_UP_H

#include "plugins/lzhuff/kernels.h"

/* Odd numbers with well-mixed bits: the fractions of the golden ratio and of the roots of 2, 3
 * and 5. */
static const uint64_t hash_factors[4] = {UINT64_C(0x9e3779b97f4a7c15), UINT64_C(0x6a09e667f3bcc909),
                                         UINT64_C(0xbb67ae8584caa73b),
                                         UINT64_C(0x3c6ef372fe94f82b)};

/* The hash is in the top bits. The last word's factor is shifted so that it drops the bytes after
 * the string. */
TARGET HUFFMAN_INLINE uint64_t hash_string(const uint8_t *at, size_t words, uint64_t last_factor)
{
    uint64_t hash = load_le(at + 8 * (words - 1), 8) * last_factor;
    HUFFMAN_UNROLL
    for (size_t word = 1; word < words; word++)
        hash += load_le(at + 8 * (word - 1), 8) * hash_factors[word];
    return hash;
}

TARGET HUFFMAN_INLINE void look_up_by(uint32_t *hints, const struct lzhuff_table *table,
                                      const struct lzhuff_window *window, size_t words,
                                      uint32_t look_step, uint32_t enter_step)
{
    uint32_t *const entries = table->entries;
    const uint64_t factor = hash_factors[0] << (64 * words - 8 * table->length);
    const unsigned shift = 64 - table->bits - LZHUFF_TAG_BITS;
    const uint8_t *const end = window->block + window->end;
    uint32_t position = window->start << LZHUFF_TAG_BITS;
    for (const uint8_t *at = window->block + window->start; at < end; at += LZHUFF_WINDOW_STEP) {
        HUFFMAN_UNROLL
        for (uint32_t i = 0; i < LZHUFF_WINDOW_STEP; i++) {
            const uint64_t hash = hash_string(at + i, words, factor) >> shift;
            /* The bits that choose the slot are in both entries, so they cancel in the hint. */
            const uint32_t entry = (uint32_t)hash + position + (i << LZHUFF_TAG_BITS);
            uint32_t *const slot = &entries[hash >> LZHUFF_TAG_BITS];
            const uint32_t hint = entry - *slot;
            if (i % enter_step == 0)
                *slot = entry;
            if (i % look_step == 0)
                hints[i / look_step] = hint;
        }
        hints += LZHUFF_WINDOW_STEP / look_step;
        position += LZHUFF_WINDOW_STEP << LZHUFF_TAG_BITS;
    }
}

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
    else if (table->length <= 24)
        look_up_words(hints, table, window, 3);
    else
        look_up_words(hints, table, window, 4);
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
