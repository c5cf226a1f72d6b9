/* Hashes and looks up positions one at a time, for the sets of kernels that have no better way. */
#ifndef LZHUFF_LOOPS_PLAIN_HASH_H
#define LZHUFF_LOOPS_PLAIN_HASH_H

#include "plugins/lzhuff/kernels.h"

/* In a larger table, a look-up takes so long that it pays to hash each string twice. */
enum { MOST_CACHED_BITS = 18, PREFETCH_LEAD = 4 * LZHUFF_WINDOW_STEP };

TARGET HUFFMAN_INLINE uint64_t hash_string(const uint8_t *at, size_t words, uint64_t last_factor)
{
    uint64_t hash = load_le(at + 8 * (words - 1), 8) * last_factor;
    for (size_t word = 1; word < words; word++)
        hash += load_le(at + 8 * (word - 1), 8) * hash_factors[word];
    return hash;
}

TARGET HUFFMAN_INLINE void prefetch_slots(const uint32_t *entries, const uint8_t *at, size_t words,
                                          uint64_t factor, unsigned shift)
{
    HUFFMAN_UNROLL
    for (size_t i = 0; i < LZHUFF_WINDOW_STEP; i++)
        __builtin_prefetch(
            &entries[hash_string(at + i, words, factor) >> shift >> LZHUFF_TAG_BITS]);
}

TARGET HUFFMAN_INLINE void look_up_by(uint32_t *hints, const struct lzhuff_table *table,
                                      const struct lzhuff_window *window, size_t words,
                                      uint32_t look_step, uint32_t enter_step)
{
    uint32_t *const entries = table->entries;
    const uint64_t factor = hash_factors[0] << (64 * words - 8 * table->length);
    const unsigned shift = 64 - table->bits - LZHUFF_TAG_BITS;
    const uint8_t *const end = window->keys + (window->end - window->start);
    const bool prefetches = look_step == 1 && table->bits > MOST_CACHED_BITS;
    uint32_t position = window->start << LZHUFF_TAG_BITS;
    for (const uint8_t *at = window->keys; at < end; at += LZHUFF_WINDOW_STEP) {
        if (prefetches && at + PREFETCH_LEAD < end)
            prefetch_slots(entries, at + PREFETCH_LEAD, words, factor, shift);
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

#endif
