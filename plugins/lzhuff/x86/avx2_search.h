/* The search's kernels for AVX2, as a part of avx2.c. */
#ifndef LZHUFF_AVX2_SEARCH_H
#define LZHUFF_AVX2_SEARCH_H

TARGET HUFFMAN_INLINE uint32_t equal_ahead(const uint8_t *a, const uint8_t *b)
{
    enum { SECOND = LZHUFF_AHEAD - 32 };
    const uint64_t first = top_bits(_mm256_cmpeq_epi8(load(a), load(b)));
    const uint64_t second = top_bits(_mm256_cmpeq_epi8(load(a + SECOND), load(b + SECOND)));
    return (uint32_t)_tzcnt_u64(~(first | second << SECOND));
}

TARGET HUFFMAN_INLINE uint32_t equal_bits(const uint8_t *a, const uint8_t *b)
{
    return top_bits(_mm256_cmpeq_epi8(load(a), load(b)));
}

#include "plugins/lzhuff/loops/measure.h"

TARGET HUFFMAN_INLINE unsigned lane_bits(vector lanes)
{
    return (unsigned)_mm256_movemask_ps((__m256)lanes);
}

/* An order of the lanes that starts with the chosen ones. */
TARGET HUFFMAN_INLINE vector chosen_first(unsigned chosen)
{
    return _mm256_cvtepu8_epi32(load_word(huffman_shuffles.partition[chosen] + 8));
}

TARGET HUFFMAN_INLINE void store_lanes(uint32_t *at, vector order, vector lanes)
{
    store((uint8_t *)at, _mm256_permutevar8x32_epi32(lanes, order));
}

TARGET static void list_candidates(struct lzhuff_candidates *candidates, const uint32_t *hints,
                                   const struct lzhuff_window *window)
{
    const uint32_t end = window->end;
    const uint32_t stride = 8 * window->step;
    vector positions = _mm256_add_epi32(
        every_lane(window->start),
        _mm256_mullo_epi32(_mm256_set_epi32(7, 6, 5, 4, 3, 2, 1, 0), every_lane(window->step)));
    size_t count = 0;
    for (uint32_t at = window->start; at < end; at += stride, hints += 8) {
        const vector own = load_lanes(hints);
        const vector offsets = _mm256_srli_epi32(own, LZHUFF_TAG_BITS);
        const vector usable = _mm256_cmpeq_epi32(_mm256_slli_epi32(offsets, LZHUFF_TAG_BITS), own);
        const vector in_block =
            _mm256_and_si256(_mm256_cmpgt_epi32(offsets, _mm256_setzero_si256()),
                             _mm256_cmpgt_epi32(_mm256_sub_epi32(positions, offsets),
                                                every_lane(LZHUFF_BEHIND - 1)));
        const vector seen = _mm256_or_si256(_mm256_cmpeq_epi32(own, load_lanes(hints - 1)),
                                            _mm256_cmpeq_epi32(own, load_lanes(hints - 2)));
        const unsigned listed =
            lane_bits(_mm256_andnot_si256(seen, _mm256_and_si256(usable, in_block)));
        const vector order = chosen_first(listed);
        store_lanes(candidates->positions + count, order, positions);
        store_lanes(candidates->offsets + count, order, offsets);
        count += ones_in(listed);
        positions = _mm256_add_epi32(positions, every_lane(stride));
    }
    candidates->count = count;
}

/* For each candidate, a bit for each of the 64 bytes around its position that equals its source. */
struct comparisons {
    uint32_t low[LZHUFF_WINDOW + LZHUFF_GROUP];
    uint32_t high[LZHUFF_WINDOW + LZHUFF_GROUP];
};

/* No address here depends on an earlier comparison, so the misses of the cache overlap. */
TARGET HUFFMAN_INLINE void compare_candidates(struct comparisons *equal,
                                              const struct lzhuff_candidates *candidates,
                                              const uint8_t *block)
{
    const size_t count = candidates->count;
    _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i++)
    {
        const uint8_t *const at = block + candidates->positions[i] - LZHUFF_BEHIND;
        const uint8_t *const source = at - candidates->offsets[i];
        equal->low[i] = top_bits(_mm256_cmpeq_epi8(load(at), load(source)));
        equal->high[i] = top_bits(_mm256_cmpeq_epi8(load(at + 32), load(source + 32)));
    }
    memset(equal->low + count, 0, LZHUFF_GROUP * sizeof(uint32_t));
    memset(equal->high + count, 0, LZHUFF_GROUP * sizeof(uint32_t));
}

/* The place of each lane's top set bit, plus 127. The numbers must be below 2^24, or powers of two
 * below 2^31. */
TARGET HUFFMAN_INLINE vector exponents(vector numbers)
{
    return _mm256_srli_epi32((vector)_mm256_cvtepi32_ps(numbers), 23);
}

/* Counts the set bits below the lowest clear one, in numbers below 2^30. */
TARGET HUFFMAN_INLINE vector count_low_ones(vector numbers)
{
    const vector lowest_clear =
        _mm256_andnot_si256(numbers, _mm256_add_epi32(numbers, every_lane(1)));
    return _mm256_sub_epi32(exponents(lowest_clear), every_lane(127));
}

/* The bits from the position on are counted in two halves. */
TARGET HUFFMAN_INLINE vector count_ahead(vector low, vector high)
{
    enum { HALF = LZHUFF_AHEAD / 2 };
    const vector full = every_lane((1U << HALF) - 1);
    const vector first =
        _mm256_and_si256(_mm256_or_si256(_mm256_srli_epi32(low, LZHUFF_BEHIND),
                                         _mm256_slli_epi32(high, 32 - LZHUFF_BEHIND)),
                         full);
    const vector second = _mm256_srli_epi32(high, 32 - HALF);
    return _mm256_add_epi32(
        count_low_ones(first),
        _mm256_and_si256(count_low_ones(second), _mm256_cmpeq_epi32(first, full)));
}

/* A set bit is put below the differences, for the case that there are none. */
TARGET HUFFMAN_INLINE vector count_behind(vector low)
{
    const vector differences =
        _mm256_andnot_si256(_mm256_add_epi32(low, low), every_lane((2U << LZHUFF_BEHIND) - 1));
    return _mm256_sub_epi32(every_lane(127 + LZHUFF_BEHIND), exponents(differences));
}

/* Each lane becomes the greatest of those up to it. */
TARGET HUFFMAN_INLINE vector running_maximum(vector lanes)
{
    lanes = _mm256_max_epi32(lanes, _mm256_slli_si256(lanes, 4));
    lanes = _mm256_max_epi32(lanes, _mm256_slli_si256(lanes, 8));
    return _mm256_max_epi32(
        lanes, _mm256_shuffle_epi32(_mm256_permute2x128_si256(lanes, lanes, 0x08), 0xff));
}

TARGET static void measure(struct lzhuff_matches *matches, struct lzhuff_candidates *candidates,
                           const struct lzhuff_window *window)
{
    struct comparisons equal;
    compare_candidates(&equal, candidates, window->block);
    const size_t count = candidates->count;
    const vector lanes_before = _mm256_set_epi32(6, 5, 4, 3, 2, 1, 0, 0);
    vector reach = every_lane(window->earliest);
    size_t kept = 0;
    for (size_t i = 0; i < count;) {
        const vector low = load_lanes(equal.low + i);
        const vector ahead = count_ahead(low, load_lanes(equal.high + i));
        const vector positions = load_lanes(candidates->positions + i);
        const vector starts = _mm256_sub_epi32(positions, count_behind(low));
        const vector ends = _mm256_add_epi32(positions, ahead);

        /* Only the lanes before the first long match count. As signed numbers, the ends after the
         * last candidate are -1. */
        const unsigned long_ones = lane_bits(_mm256_cmpeq_epi32(ahead, every_lane(LZHUFF_AHEAD)));
        const vector furthest = running_maximum(ends);
        const vector before = _mm256_blend_epi32(
            _mm256_max_epi32(_mm256_permutevar8x32_epi32(furthest, lanes_before), reach), reach, 1);
        const unsigned longer =
            lane_bits(_mm256_cmpgt_epi32(ends, before)) & ~long_ones & (long_ones - 1);
        const vector order = chosen_first(longer);
        store_lanes(matches->starts + kept, order, starts);
        store_lanes(matches->ends + kept, order, ends);
        store_lanes(matches->offsets + kept, order, load_lanes(candidates->offsets + i));
        kept += ones_in(longer);
        if (long_ones == 0) {
            reach = _mm256_max_epi32(reach, _mm256_permutevar8x32_epi32(furthest, every_lane(7)));
            i += 8;
            continue;
        }
        store((uint8_t *)(candidates->starts + i), starts);
        store((uint8_t *)(candidates->ends + i), ends);
        matches->count = kept;
        i = add_long_match(matches, window, candidates, i + _tzcnt_u32(long_ones),
                           kept > 0 ? matches->ends[kept - 1] : window->earliest);
        kept = matches->count;
        reach = every_lane(matches->ends[kept - 1]);
    }
    matches->count = kept;
}

#endif
