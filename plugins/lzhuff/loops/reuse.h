/* Improves the chosen matches with offsets that were just used, which cost next to nothing. In
 * tables and machine code, most of a record equals an earlier one, in pieces too short to hash.
 *
 * The file that includes this one defines equal_bits(a, b), whose bit i is set if a[i] is b[i], for
 * i below LZHUFF_PROBE. */
#ifndef LZHUFF_LOOPS_REUSE_H
#define LZHUFF_LOOPS_REUSE_H

#include "plugins/lzhuff/loops/measure.h"

enum {
    LEAST_RUN = 3,
    LEAST_REST = 4 /* A match that goes on for less than this beyond a run is dropped. */
};

/* A bit for each byte from `at` on that is the last of LEAST_RUN that match at the offset. */
TARGET HUFFMAN_INLINE uint64_t find_runs(const uint8_t *at, uint32_t offset)
{
    const uint32_t equal = equal_bits(at, at - offset);
    return equal & equal << 1 & equal << 2;
}

/* The first of the runs at an offset, as far as it goes. */
TARGET HUFFMAN_INLINE struct match follow_run(const struct lzhuff_window *window, uint32_t position,
                                              uint64_t runs, uint32_t offset)
{
    const uint32_t start = position + (uint32_t)__builtin_ctzll(runs) + 1 - LEAST_RUN;
    const uint32_t end = position + (uint32_t)__builtin_ctzll(runs + (runs & -runs));
    if (end < position + LZHUFF_PROBE)
        return (struct match){start, end, offset};
    /* Only a block's last match may end in its margin. */
    const size_t last_end = window->block_size - LZHUFF_MARGIN;
    return (struct match){start, (uint32_t)min_size(find_end(window, end, offset), last_end),
                          offset};
}

/* Finds a run that lies among the literals before the match, or else one that covers all of the
 * match but a byte at either end. Returns whether there is one. */
TARGET HUFFMAN_INLINE bool find_reuse(struct match *run, const struct lzhuff_window *window,
                                      uint32_t position, struct match match,
                                      struct lzhuff_recent recent)
{
    const uint64_t by_last = find_runs(window->block + position, recent.last);
    const uint64_t by_other = find_runs(window->block + position, recent.other);
    const uint64_t start_bit = UINT64_C(1) << min_size(match.start - position, LZHUFF_PROBE);
    const uint64_t last_bit = UINT64_C(1) << min_size(match.end - 1 - position, LZHUFF_PROBE);
    const uint64_t fills = (by_last | by_other) & (start_bit - 1);

    /* No run ends at bit 0, so that bit rules out an offset that is no cheaper than the match's. */
    const uint64_t first_needed = start_bit << LEAST_RUN;
    const uint64_t needed =
        (last_bit - first_needed) | first_needed | (match.offset == recent.last);
    const bool last_covers = (needed & ~by_last) == 0;
    const bool other_covers = ((needed & ~by_other) | (match.offset == recent.other)) == 0;
    if (__builtin_expect((fills | last_covers | other_covers) == 0, 1))
        return false;

    /* The earliest run wins, and the last offset before the other. */
    const uint64_t take_last =
        -(uint64_t)(((fills & -fills & by_last) != 0) | (last_covers & (fills == 0)));
    *run = follow_run(window, position, by_other ^ ((by_last ^ by_other) & take_last),
                      recent.other ^ ((recent.last ^ recent.other) & (uint32_t)take_last));
    return (fills | (run->end + 1 >= match.end)) != 0;
}

TARGET static size_t reuse_offsets(struct lzhuff_matches *restrict out,
                                   const struct lzhuff_matches *restrict chosen,
                                   const struct lzhuff_window *window,
                                   struct lzhuff_recent *offsets)
{
    const struct lzhuff_window own = *window; /* The stores cannot change a copy. */
    const size_t count = chosen->count;
    const uint32_t last_position =
        own.block_size - (uint32_t)min_size(own.block_size, LZHUFF_PROBE + LZHUFF_MARGIN);
    struct lzhuff_recent recent = *offsets;
    uint32_t position = own.earliest;
    size_t kept = 0;
    size_t reused = 0;
    for (size_t i = 0; i < count;) {
        struct match match = {chosen->starts[i], chosen->ends[i], chosen->offsets[i]};
        match.start = match.start > position ? match.start : position;
        struct match run;
        /* The first comparison also fails at position 0, where no offset is valid. */
        if (position - 1 < last_position && find_reuse(&run, &own, position, match, recent) &&
            count + reused < LZHUFF_MAX_MATCHES) {
            match = run;
            reused++;
            /* The first step is hard to predict, and a second is rare. */
            i += chosen->ends[i] < run.end + LEAST_REST;
            while (i < count && chosen->ends[i] < run.end + LEAST_REST)
                i++;
        } else {
            i++;
        }
        set_match(out, kept++, match.start, match.end, match.offset);
        position = match.end;
        recent.other ^= (recent.other ^ recent.last) & -(uint32_t)(match.offset != recent.last);
        recent.last = match.offset;
    }
    out->count = kept;
    *offsets = recent;
    return reused;
}

#endif
