/* Turns hints into matches by comparing the bytes.
 *
 * The file that includes this one defines two functions. equal_ahead(a, b) counts the equal bytes
 * from a and b on, up to LZHUFF_AHEAD. copy_wide() is described in copy.h. */
#ifndef LZHUFF_LOOPS_MEASURE_H
#define LZHUFF_LOOPS_MEASURE_H

#include "plugins/lzhuff/kernels.h"

enum {
    /* After a long match, the same offset is tried again beyond up to this many bytes. That finds
     * rows that differ from earlier ones in a character or two, which no table would. */
    MOST_SKIPPED = 4,
    LEAST_RESUMED = 8,

    /* Hints further than this before the end of a long match are not measured. */
    TAIL = 16
};

/* Counts the equal bytes before a and b, up to LZHUFF_BEHIND. */
TARGET HUFFMAN_INLINE uint32_t equal_behind(const uint8_t *a, const uint8_t *b)
{
    const uint64_t difference = load_le(a - 8, 8) ^ load_le(b - 8, 8);
    return (uint32_t)__builtin_clzll(difference | 1) / 8 + (difference == 0);
}

TARGET HUFFMAN_INLINE uint32_t find_end(const struct lzhuff_window *window, uint32_t end,
                                        uint32_t offset)
{
    const uint8_t *const block = window->block;
    for (; end + 64 <= window->block_size; end += LZHUFF_AHEAD) {
        const uint32_t equal = equal_ahead(block + end, block + end - offset);
        if (equal < LZHUFF_AHEAD)
            return end + equal;
    }
    while (end < window->block_size && block[end] == block[end - offset])
        end++;
    return end;
}

TARGET HUFFMAN_INLINE void set_match(struct lzhuff_matches *matches, size_t index, uint32_t start,
                                     uint32_t end, uint32_t offset)
{
    matches->starts[index] = start;
    matches->ends[index] = end;
    matches->offsets[index] = offset;
}

/* Returns where the offset matches again soon after `end`, or 0. */
TARGET HUFFMAN_INLINE uint32_t find_resumption(const uint8_t *block, uint32_t end, uint32_t offset)
{
    HUFFMAN_UNROLL
    for (uint32_t start = end + 1; start <= end + MOST_SKIPPED; start++) {
        if (memcmp(block + start, block + start - offset, LEAST_RESUMED) == 0)
            return start;
    }
    return 0;
}

/* Appends a match that is known as far as `end`, and its resumptions. Returns the last one's end.
 */
TARGET HUFFMAN_INLINE uint32_t add_long_match(struct lzhuff_matches *matches, size_t *count,
                                              const struct lzhuff_window *window, uint32_t start,
                                              uint32_t end, uint32_t offset)
{
    /* There is room for one match for each hint, and this many more. */
    const size_t room = LZHUFF_MAX_MATCHES - LZHUFF_WINDOW;
    for (;;) {
        end = find_end(window, end, offset);
        set_match(matches, *count, start, end, offset);
        ++*count;
        if (*count >= room || end + MOST_SKIPPED + LZHUFF_MARGIN > window->block_size)
            return end;
        start = find_resumption(window->block, end, offset);
        if (start == 0)
            return end;
        end = start + LEAST_RESUMED;
    }
}

/* The work is linear: a comparison beyond LZHUFF_AHEAD moves `reach`, and only hints near or after
 * `reach` are compared. */
TARGET static void measure(struct lzhuff_matches *matches, const struct lzhuff_window *window,
                           const uint32_t *hints, const uint16_t *listed, size_t count)
{
    const uint8_t *const block = window->block;
    const uint32_t first = window->start;
    const uint32_t step = window->step;
    const uint16_t *const last = listed + count;
    uint32_t reach = window->earliest;
    size_t kept = 0;
    while (listed < last) {
        const uint32_t index = *listed++;
        const uint32_t position = first + index * step;
        const uint32_t offset = hints[index] >> LZHUFF_TAG_BITS;
        const uint8_t *const here = block + position;
        const uint32_t ahead = equal_ahead(here, here - offset);
        uint32_t start = position - equal_behind(here, here - offset);
        const uint32_t end = position + ahead;
        if (__builtin_expect(ahead < LZHUFF_AHEAD, 1)) {
            set_match(matches, kept, start, end, offset);
            kept += end > reach;
            reach = end > reach ? end : reach;
            continue;
        }
        while (start > reach && start > offset && block[start - 1] == block[start - 1 - offset])
            start--;
        reach = add_long_match(matches, &kept, window, start, end, offset);
        if (reach >= window->end + TAIL)
            break;
        while (listed < last && first + *listed * step + TAIL < reach)
            listed++;
    }
    matches->count = kept;
}

#endif
