/* Keeps the matches that reach further than all before them, and follows long ones to their ends.
 *
 * The file that includes this one defines equal_ahead(a, b), which counts the equal bytes from a
 * and b on, up to LZHUFF_AHEAD. It may read 64 bytes of each. */
#ifndef LZHUFF_LOOPS_MEASURE_H
#define LZHUFF_LOOPS_MEASURE_H

#include "plugins/lzhuff/kernels.h"

enum {
    /* After a long match, the same offset is tried again beyond up to this many bytes. That finds
     * rows that differ from earlier ones in a character or two, which no table would. */
    MOST_SKIPPED = 4,
    LEAST_RESUMED = 8,

    /* Candidates further than this before the end of a long match are passed over. */
    TAIL = 16,

    /* Some of those are tried as its rivals. One must go this much further than a resumption, whose
     * offset costs less. Its start is sought at most this far back. */
    LEAST_LEAD = 16,
    MOST_RETRACED = 512
};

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

/* Returns where the offset matches again soon after `end`, or 0. */
TARGET HUFFMAN_INLINE uint32_t find_resumption(const uint8_t *block, uint32_t end, uint32_t offset)
{
    uint32_t found = 0;
    HUFFMAN_UNROLL
    for (uint32_t skipped = MOST_SKIPPED; skipped > 0; skipped--) {
        const uint8_t *const at = block + end + skipped;
        found = load_le(at, LEAST_RESUMED) == load_le(at - offset, LEAST_RESUMED) ? end + skipped
                                                                                  : found;
    }
    return found;
}

/* The number of the first candidate, from `index` on, that is near or after `end`. The positions
 * rise, so counting is as good as searching, and needs fewer branches. */
TARGET HUFFMAN_INLINE size_t pass_candidates(const struct lzhuff_candidates *candidates,
                                             size_t index, uint32_t end)
{
    for (uint32_t passed = LZHUFF_GROUP; passed == LZHUFF_GROUP; index += passed) {
        passed = 0;
        for (size_t i = 0; i < LZHUFF_GROUP; i++)
            passed += candidates->positions[index + i] < end - TAIL;
    }
    return index;
}

struct match {
    uint32_t start;
    uint32_t end;
    uint32_t offset;
};

/* Of some candidates that lie within a match, finds the one that goes on furthest beyond it. If
 * none does, the result ends where the match does. */
TARGET HUFFMAN_INLINE struct match find_rival(const struct lzhuff_window *window,
                                              const uint32_t *offsets, size_t count,
                                              struct match match)
{
    const uint8_t *const block = window->block;
    struct match best = match;
    for (size_t i = 0; i < count && best.end + LZHUFF_MARGIN <= window->block_size; i++) {
        if (memcmp(block + best.end - 4, block + best.end - 4 - offsets[i], 8) != 0)
            continue;
        const uint32_t end = find_end(window, match.end, offsets[i]);
        if (end > best.end)
            best = (struct match){match.end, end, offsets[i]};
    }
    const uint32_t earliest =
        match.end - match.start > MOST_RETRACED ? match.end - MOST_RETRACED : match.start;
    if (best.end > match.end)
        best.start = find_start(block, match.end, best.offset, earliest);
    return best;
}

TARGET HUFFMAN_INLINE void append_match(struct lzhuff_matches *matches, struct match match)
{
    set_match(matches, matches->count, match.start, match.end, match.offset);
    matches->count++;
}

/* Appends a candidate that is at least LZHUFF_AHEAD long, and then its resumptions and rivals.
 * Returns the number of the next candidate to look at. All earlier matches end by `reach`.
 *
 * The work is linear: each match moves the reach on, and takes a bounded number of comparisons
 * that go no further than it does. */
TARGET __attribute__((noinline)) static size_t
add_long_match(struct lzhuff_matches *matches, const struct lzhuff_window *window,
               const struct lzhuff_candidates *candidates, size_t index, uint32_t reach)
{
    const uint8_t *const block = window->block;
    struct match match = {.offset = candidates->offsets[index]};
    match.start = find_start(block, candidates->starts[index], match.offset, reach);
    match.end = find_end(window, candidates->ends[index], match.offset);
    for (;;) {
        append_match(matches, match);
        const size_t first = index;
        index = pass_candidates(candidates, index, match.end);
        /* Each of the other candidates may still need a place. */
        if (matches->count + 2 > LZHUFF_MAX_MATCHES - LZHUFF_WINDOW ||
            match.end + MOST_SKIPPED + LZHUFF_MARGIN > window->block_size)
            return index;

        const size_t rivals = min_size(index - first, window->rivals);
        const struct match rival =
            find_rival(window, candidates->offsets + index - rivals, rivals, match);
        struct match resumed = match;
        resumed.start = find_resumption(block, match.end, match.offset);
        if (resumed.start > 0)
            resumed.end = find_end(window, resumed.start + LEAST_RESUMED, match.offset);

        if (rival.end > resumed.end + (resumed.start > 0 ? LEAST_LEAD : 0))
            match = rival;
        else if (resumed.start > 0)
            match = resumed;
        else
            return index;
    }
}

#endif
