/* Chooses, among matches that overlap, those to code. A match that overlaps the one before it loses
 * its start. */
#ifndef LZHUFF_LOOPS_CHOOSE_H
#define LZHUFF_LOOPS_CHOOSE_H

#include "plugins/lzhuff/loops/measure.h"

TARGET HUFFMAN_INLINE int32_t greater(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

/* A condition that depends on the data, as a mask. Compilers would branch on it. */
TARGET HUFFMAN_INLINE int32_t pick(int32_t mask, int32_t if_set, int32_t if_clear)
{
    return if_clear + ((if_set - if_clear) & mask);
}

/* Takes each match that adds enough bytes. One that starts hardly later than the last one taken,
 * and is longer, replaces it. The starts are left for add_sequences() to cut. */
TARGET static void choose_greedily(struct lzhuff_matches *matches,
                                   const struct lzhuff_window *window, uint32_t least_length)
{
    enum { MOST_DELAY = 2 };
    const size_t count = matches->count;
    int32_t last_start = -LZHUFF_WINDOW;
    int32_t last_end = (int32_t)window->earliest;
    size_t chosen = 0;
    for (size_t i = 0; i < count; i++) {
        const int32_t start = (int32_t)matches->starts[i];
        const int32_t end = (int32_t)matches->ends[i];
        const int32_t cut = greater(start, last_end);
        const int32_t delay = start - last_start;
        const int32_t replaces = -((delay <= MOST_DELAY) & (end - last_end > delay));
        const int32_t taken = -(end - cut >= (int32_t)least_length) | replaces;
        chosen += (size_t)(ptrdiff_t)replaces;
        set_match(matches, chosen, (uint32_t)start, (uint32_t)end, matches->offsets[i]);
        chosen -= (size_t)(ptrdiff_t)taken;
        last_start = pick(taken, pick(replaces, greater(start, last_start), cut), last_start);
        last_end = pick(taken, end, last_end);
    }
    matches->count = chosen;
}

enum {
    /* A saving is kept above the distance to the match that it follows. FAR stands for the best of
     * all matches that are more than LZHUFF_PREDECESSORS back. */
    DISTANCE_BITS = 3,
    FAR = LZHUFF_PREDECESSORS + 1,
    LEAD = 16,  /* Dummy matches before the first, which save nothing. */
    GROUP = 16, /* The matches whose gains are computed at once. */
    PRICED = LZHUFF_BEHIND + LZHUFF_WINDOW + LZHUFF_AHEAD
};

/* For each match: the price of all literals up to its start and up to its end, its offset, the
 * greatest saving of a choice that ends with it, and which match up to it has the greatest. */
struct priced_matches {
    int32_t starts[LEAD + LZHUFF_MAX_MATCHES + GROUP];
    int32_t ends[LEAD + LZHUFF_MAX_MATCHES + GROUP];
    int32_t offsets[LEAD + LZHUFF_MAX_MATCHES + GROUP];
    int32_t savings[LEAD + LZHUFF_MAX_MATCHES + GROUP];
    uint16_t follows[LEAD + LZHUFF_MAX_MATCHES + GROUP];
};

TARGET HUFFMAN_INLINE void price_matches(struct priced_matches *priced,
                                         const struct lzhuff_matches *matches, size_t count,
                                         const struct lzhuff_window *window,
                                         const struct lzhuff_prices *prices)
{
    const int32_t first =
        greater((int32_t)window->start - LZHUFF_BEHIND, (int32_t)window->earliest);
    const int32_t size = (int32_t)window->end + LZHUFF_AHEAD - first;
    const uint8_t *const bytes = window->block + first;
    int32_t sums[PRICED + 8];
    int32_t sum = 0;
    for (int32_t i = 0; i <= size; i += 8) {
        HUFFMAN_UNROLL
        for (int32_t j = 0; j < 8; j++) {
            sums[i + j] = sum;
            sum += prices->literals[bytes[i + j]];
        }
    }
    memset(priced->starts, 0, LEAD * sizeof(int32_t));
    memset(priced->ends, 0, LEAD * sizeof(int32_t));
    memset(priced->offsets, 0, LEAD * sizeof(int32_t));
    memset(priced->savings, 0, LEAD * sizeof(int32_t));
    for (size_t i = 0; i < count; i++) {
        priced->starts[LEAD + i] = sums[greater((int32_t)matches->starts[i] - first, 0)];
        priced->ends[LEAD + i] = sums[min_size(matches->ends[i] - (uint32_t)first, (size_t)size)];
        priced->offsets[LEAD + i] = (int32_t)matches->offsets[i];
    }
    memset(priced->starts + LEAD + count, 0, GROUP * sizeof(int32_t));
    memset(priced->ends + LEAD + count, 0, GROUP * sizeof(int32_t));
    memset(priced->offsets + LEAD + count, 0, GROUP * sizeof(int32_t));
}

/* gains[d - 1][i] is what match `first + i` saves if it follows the match d before it. Compilers
 * make vector code of this. */
TARGET HUFFMAN_INLINE void compute_gains(int32_t gains[restrict FAR][GROUP],
                                         const struct priced_matches *restrict priced, size_t first,
                                         int32_t sequence_price)
{
    enum { PRICE_OF_LITERAL_RUN = 8 };
    const int32_t *const starts = priced->starts + first;
    const int32_t *const ends = priced->ends + first;
    const int32_t *const offsets = priced->offsets + first;
    for (ptrdiff_t i = 0; i < GROUP; i++) {
        /* The offset is below 2^24, so it converts exactly, and the exponent is its logarithm. */
        const float offset = (float)offsets[i];
        int32_t bits;
        memcpy(&bits, &offset, sizeof bits);
        const int32_t offset_price = (bits >> 20) - (127 << 3);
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

/* Finds the choice that saves most, by dynamic programming over the matches, not the positions. */
TARGET static void choose_by_price(struct lzhuff_matches *matches,
                                   const struct lzhuff_window *window,
                                   const struct lzhuff_prices *prices)
{
    /* Matches that start beyond the window resume a long one, and are always worth coding. */
    size_t count = matches->count;
    while (count > 0 && matches->starts[count - 1] >= window->end)
        count--;
    struct priced_matches priced;
    price_matches(&priced, matches, count, window, prices);
    const size_t end = LEAD + count;
    int32_t far_saving = 0;
    int32_t far_match = 0;
    for (size_t first = LEAD; first < end; first += GROUP) {
        int32_t gains[FAR][GROUP];
        compute_gains(gains, &priced, first, prices->sequence);
        for (size_t i = 0; i < GROUP; i++) {
            int32_t *const saving = &priced.savings[first + i];
            far_match = pick(-(saving[-FAR] > far_saving), (int32_t)(first + i - FAR), far_match);
            far_saving = greater(far_saving, saving[-FAR]);
            int32_t best = far_saving + gains[FAR - 1][i];
            HUFFMAN_UNROLL
            for (ptrdiff_t distance = FAR - 1; distance > 0; distance--)
                best = greater(best, saving[-distance] + gains[distance - 1][i]);
            const int32_t distance = best & FAR;
            *saving = best - distance;
            priced.follows[first + i] =
                (uint16_t)pick(-(distance == FAR), far_match, (int32_t)(first + i) - distance);
        }
    }
    size_t best = 0;
    for (size_t i = LEAD; i < end; i++)
        best = priced.savings[i] > priced.savings[best] ? i : best;

    uint16_t path[LZHUFF_MAX_MATCHES];
    size_t length = 0;
    for (size_t i = best; i >= LEAD; i = priced.follows[i])
        path[length++] = (uint16_t)(i - LEAD);
    for (size_t i = 0; i < length; i++) {
        const size_t from = path[length - 1 - i];
        set_match(matches, i, matches->starts[from], matches->ends[from], matches->offsets[from]);
    }
    for (size_t i = count; i < matches->count; i++, length++)
        set_match(matches, length, matches->starts[i], matches->ends[i], matches->offsets[i]);
    matches->count = length;
}

#endif
