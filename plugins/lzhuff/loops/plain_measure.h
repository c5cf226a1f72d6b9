/* Measures candidates one at a time, for the sets of kernels that have no better way. */
#ifndef LZHUFF_LOOPS_PLAIN_MEASURE_H
#define LZHUFF_LOOPS_PLAIN_MEASURE_H

#include "plugins/lzhuff/loops/measure.h"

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
    enum { FORESIGHT = 12 }; /* A wrong guess at a branch would hold up the later sources. */
    const uint8_t *const block = window->block;
    const size_t count = candidates->count;
    uint32_t reach = window->earliest;
    size_t kept = 0;
    for (size_t i = 0; i < count;) {
        const uint32_t position = candidates->positions[i];
        const uint32_t offset = candidates->offsets[i];
        prefetch((uintptr_t)block + candidates->positions[i + FORESIGHT] -
                 candidates->offsets[i + FORESIGHT]);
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
