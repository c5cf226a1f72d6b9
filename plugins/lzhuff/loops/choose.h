/* Chooses, among matches that overlap, those to code. A match that overlaps the one before it loses
 * its start. */
#ifndef LZHUFF_LOOPS_CHOOSE_H
#define LZHUFF_LOOPS_CHOOSE_H

#include "plugins/lzhuff/kernels.h"

TARGET HUFFMAN_INLINE int32_t greater(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

/* A condition that depends on the data, as a mask. Compilers would branch on it. */
TARGET HUFFMAN_INLINE int32_t pick(int32_t mask, int32_t if_set, int32_t if_clear)
{
    return if_clear + ((if_set - if_clear) & mask);
}

enum {
    /* What a greedy choice takes a literal to cost, and a sequence without its offset, in bits. */
    LITERAL_BITS = 6,
    SEQUENCE_BITS = 13
};

TARGET HUFFMAN_INLINE int32_t lesser(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

TARGET HUFFMAN_INLINE int32_t offset_bits(uint32_t offset)
{
    return (int32_t)(float_bits(offset) >> 23) - 127;
}

/* Divides by LITERAL_BITS and rounds down. The bits are from -30 to 60. */
TARGET HUFFMAN_INLINE int32_t whole_literals(int32_t bits)
{
    return ((bits + 5 * LITERAL_BITS) * (256 / LITERAL_BITS + 1) >> 8) - 5;
}

/* Puts matches after the last that start too late to count. */
TARGET HUFFMAN_INLINE void pad_matches(struct lzhuff_matches *matches)
{
    const size_t count = matches->count;
    for (size_t i = 0; i < LZHUFF_GROUP; i++)
        set_match(matches, count + i, INT32_MAX / 2, INT32_MAX / 2, 1);
}

/* Keeps each match if the last one kept ends before its limit. That comparison is all that depends
 * on the earlier choices. */
TARGET HUFFMAN_INLINE void keep_by_limits(struct lzhuff_matches *matches, const int32_t *limits,
                                          uint32_t last_end)
{
    const size_t count = matches->count;
    size_t kept = 0;
    _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i++)
    {
        const uint32_t end = matches->ends[i];
        const bool taken = last_end < (uint32_t)limits[i];
        set_match(matches, kept, matches->starts[i], end, matches->offsets[i]);
        kept += taken;
        last_end = taken ? end : last_end;
    }
    matches->count = kept;
}

/* A match must add enough bytes, and the next must not start hardly later and be worth more. */
TARGET HUFFMAN_INLINE void limit_by_rivals(int32_t *restrict limits,
                                           const struct lzhuff_matches *restrict matches,
                                           int32_t least_length)
{
    enum { MOST_DELAY = 2 };
    for (size_t first = 0; first < matches->count; first += LZHUFF_GROUP) {
        const int32_t *const starts = (const int32_t *)matches->starts + first;
        const int32_t *const ends = (const int32_t *)matches->ends + first;
        const uint32_t *const offsets = matches->offsets + first;
        for (size_t i = 0; i < LZHUFF_GROUP; i++) {
            const int32_t dearer =
                whole_literals(offset_bits(offsets[i + 1]) - offset_bits(offsets[i]));
            const int32_t delay = lesser(ends[i + 1] - ends[i] - 1 - dearer, MOST_DELAY);
            /* With a negative delay, the next match outdoes this one nowhere. */
            const int32_t rival = pick(-(delay < 0), ends[i], starts[i + 1] - delay);
            const int32_t limit = lesser(ends[i] - least_length + 1, rival);
            limits[first + i] = limit & -(starts[i] < limit);
        }
    }
}

/* The bytes that no neighbour covers must cost more as literals than the match does. */
TARGET HUFFMAN_INLINE void limit_by_worth(int32_t *restrict limits,
                                          const struct lzhuff_matches *restrict matches)
{
    for (size_t first = 0; first < matches->count; first += LZHUFF_GROUP) {
        const int32_t *const starts = (const int32_t *)matches->starts + first;
        const int32_t *const ends = (const int32_t *)matches->ends + first;
        const uint32_t *const offsets = matches->offsets + first;
        for (size_t i = 0; i < LZHUFF_GROUP; i++) {
            const int32_t bits =
                pick(-(offsets[i] == offsets[i + 1]), 0, offset_bits(offsets[i])) + SEQUENCE_BITS;
            const int32_t limit = lesser(ends[i], starts[i + 1]) - whole_literals(bits - 1);
            limits[first + i] = limit & -(starts[i] < limit);
        }
    }
}

TARGET static void choose_greedily(struct lzhuff_matches *matches,
                                   const struct lzhuff_window *window, uint32_t least_length)
{
    _Alignas(64) int32_t limits[LZHUFF_MAX_MATCHES + LZHUFF_GROUP];
    pad_matches(matches);
    limit_by_rivals(limits, matches, (int32_t)least_length);
    keep_by_limits(matches, limits, window->earliest);
}

TARGET static void drop_poor(struct lzhuff_matches *matches, const struct lzhuff_window *window)
{
    _Alignas(64) int32_t limits[LZHUFF_MAX_MATCHES + LZHUFF_GROUP];
    pad_matches(matches);
    limit_by_worth(limits, matches);
    keep_by_limits(matches, limits, window->earliest);
}

enum {
    /* A saving is kept above the distance to the match that it follows. FAR stands for the best of
     * all matches that are more than PREDECESSORS back. */
    PREDECESSORS = 6,
    FAR = PREDECESSORS + 1,
    DISTANCE_BITS = 3,
    GROUP = LZHUFF_GROUP
};

/* Literals are priced up to LZHUFF_AHEAD beyond the window. */
TARGET HUFFMAN_INLINE void price_matches(struct lzhuff_priced_matches *priced,
                                         const struct lzhuff_matches *matches, size_t count,
                                         const struct lzhuff_window *window,
                                         const struct lzhuff_prices *prices)
{
    const int32_t first =
        greater((int32_t)window->start - LZHUFF_BEHIND, (int32_t)window->earliest);
    const size_t size = window->end + LZHUFF_AHEAD - (size_t)first;
    const uint8_t *const bytes = window->block + first;
    int32_t sums[LZHUFF_BEHIND + LZHUFF_WINDOW + LZHUFF_AHEAD + 8];
    int32_t sum = 0;
    for (size_t i = 0; i <= size; i += 8) {
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 8; j++) {
            sums[i + j] = sum;
            sum += prices->literals[bytes[i + j]];
        }
    }
    int32_t *const columns[] = {priced->starts, priced->ends, priced->offsets, priced->savings};
    for (size_t i = 0; i < sizeof columns / sizeof *columns; i++) {
        memset(columns[i], 0, GROUP * sizeof(int32_t));
        memset(columns[i] + GROUP + count, 0, GROUP * sizeof(int32_t));
    }
    for (size_t i = 0; i < count; i++) {
        const size_t start = (size_t)greater((int32_t)matches->starts[i] - first, 0);
        priced->starts[GROUP + i] = sums[min_size(start, size)];
        priced->ends[GROUP + i] = sums[min_size(matches->ends[i] - (uint32_t)first, size)];
        priced->offsets[GROUP + i] = (int32_t)matches->offsets[i];
    }
}

/* gains[d - 1][i] is what match `first + i` saves if it follows the match d before it. Compilers
 * make vector code of this. */
TARGET HUFFMAN_INLINE void compute_gains(int32_t gains[restrict FAR][GROUP],
                                         const struct lzhuff_priced_matches *restrict priced,
                                         size_t first, int32_t sequence_price)
{
    enum { PRICE_OF_LITERAL_RUN = 8 }; /* A sequence with literals has a rarer token. */
    const int32_t *const starts = priced->starts + first;
    const int32_t *const ends = priced->ends + first;
    const int32_t *const offsets = priced->offsets + first;
    for (ptrdiff_t i = 0; i < GROUP; i++) {
        const int32_t offset_price = (int32_t)(float_bits((uint32_t)offsets[i]) >> 20) - (127 << 3);
        HUFFMAN_UNROLL
        for (ptrdiff_t distance = 1; distance <= FAR; distance++) {
            const int32_t before = ends[i - distance];
            const bool repeats = distance < FAR && offsets[i - distance] == offsets[i];
            const int32_t gain = ends[i] - greater(starts[i] + PRICE_OF_LITERAL_RUN, before) -
                                 sequence_price - (repeats ? 0 : offset_price);
            gains[distance - 1][i] = gain * (1 << DISTANCE_BITS) + (int32_t)distance;
        }
    }
}

/* For each match, finds the choice that ends with it and saves most. This is dynamic programming
 * over the matches, which are far fewer than the positions. */
TARGET HUFFMAN_INLINE void find_savings(struct lzhuff_priced_matches *priced, size_t count,
                                        int32_t sequence_price)
{
    int32_t far_saving = 0;
    int32_t far_match = 0;
    for (size_t first = GROUP; first < GROUP + count; first += GROUP) {
        int32_t gains[FAR][GROUP];
        compute_gains(gains, priced, first, sequence_price);
        for (size_t i = 0; i < GROUP; i++) {
            const int32_t match = (int32_t)(first + i);
            int32_t *const saving = &priced->savings[match];
            far_match = pick(-(saving[-FAR] > far_saving), match - FAR, far_match);
            far_saving = greater(far_saving, saving[-FAR]);
            int32_t best = far_saving + gains[FAR - 1][i];
            HUFFMAN_UNROLL
            for (ptrdiff_t distance = FAR - 1; distance > 0; distance--)
                best = greater(best, saving[-distance] + gains[distance - 1][i]);
            const int32_t distance = best & FAR;
            *saving = best - distance;
            priced->follows[match] =
                (uint16_t)pick(-(distance == FAR), far_match, match - distance);
        }
    }
}

TARGET static void choose_by_price(struct lzhuff_matches *matches,
                                   const struct lzhuff_window *window,
                                   const struct lzhuff_prices *prices,
                                   struct lzhuff_priced_matches *priced)
{
    /* Matches that end beyond the priced literals are long or resume a long one, so all are taken.
     */
    size_t inside = matches->count;
    while (inside > 0 && matches->ends[inside - 1] > window->end + LZHUFF_AHEAD)
        inside--;
    const size_t count = min_size(inside + 1, matches->count);
    price_matches(priced, matches, count, window, prices);
    find_savings(priced, count, prices->sequence);

    size_t last = GROUP + inside;
    if (inside == count) {
        int32_t best = 0;
        last = 0;
        for (size_t i = GROUP; i < GROUP + count; i++) {
            last = priced->savings[i] > best ? i : last;
            best = greater(best, priced->savings[i]);
        }
    }
    uint16_t path[LZHUFF_MAX_MATCHES];
    size_t length = 0;
    for (size_t i = last; i >= GROUP; i = priced->follows[i])
        path[length++] = (uint16_t)(i - GROUP);
    for (size_t i = 0; i < length; i++) {
        const size_t from = path[length - 1 - i];
        set_match(matches, i, matches->starts[from], matches->ends[from], matches->offsets[from]);
    }
    for (size_t i = count; i < matches->count; i++, length++)
        set_match(matches, length, matches->starts[i], matches->ends[i], matches->offsets[i]);
    matches->count = length;
}

#endif
