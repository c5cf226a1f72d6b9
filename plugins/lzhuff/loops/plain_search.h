/* Hashes positions and measures candidates one at a time, for the sets of kernels that have no
 * better way. */
#ifndef LZHUFF_LOOPS_PLAIN_SEARCH_H
#define LZHUFF_LOOPS_PLAIN_SEARCH_H

#include "plugins/lzhuff/loops/measure.h"

TARGET HUFFMAN_INLINE uint64_t hash_string(const uint8_t *at, size_t words, uint64_t last_factor)
{
    uint64_t hash = load_le(at + 8 * (words - 1), 8) * last_factor;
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

/* Counts the equal bytes before a and b, up to LZHUFF_BEHIND. Counting leading zeros is slow on
 * some CPUs, so the bytes are reversed. */
TARGET HUFFMAN_INLINE uint32_t equal_behind(const uint8_t *a, const uint8_t *b)
{
    const uint64_t difference = __builtin_bswap64(load_le(a - 8, 8) ^ load_le(b - 8, 8));
    return (uint32_t)__builtin_ctzll(difference | UINT64_C(1) << 63) / 8 + (difference == 0);
}

TARGET static void measure(struct lzhuff_matches *matches, struct lzhuff_candidates *candidates,
                           const struct lzhuff_window *window)
{
    const uint8_t *const block = window->block;
    const size_t count = candidates->count;
    uint32_t reach = window->earliest;
    size_t kept = 0;
    for (size_t i = 0; i < count;) {
        const uint32_t position = candidates->positions[i];
        const uint32_t offset = candidates->offsets[i];
        const uint8_t *const here = block + position;
        const uint32_t ahead = equal_ahead(here, here - offset);
        const uint32_t start = position - equal_behind(here, here - offset);
        const uint32_t end = position + ahead;
        if (__builtin_expect(ahead < LZHUFF_AHEAD, 1)) {
            set_match(matches, kept, start, end, offset);
            kept += end > reach;
            reach = end > reach ? end : reach;
            i++;
            continue;
        }
        candidates->starts[i] = start;
        candidates->ends[i] = end;
        matches->count = kept;
        i = add_long_match(matches, window, candidates, i, reach);
        kept = matches->count;
        reach = matches->ends[kept - 1];
    }
    matches->count = kept;
}

#endif
