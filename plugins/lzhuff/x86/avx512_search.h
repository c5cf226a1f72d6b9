/* The search's kernels for AVX-512, as a part of avx512.c. */
#ifndef LZHUFF_AVX512_SEARCH_H
#define LZHUFF_AVX512_SEARCH_H

TARGET HUFFMAN_INLINE uint32_t equal_ahead(const uint8_t *a, const uint8_t *b)
{
    return (uint32_t)_tzcnt_u64(_mm512_cmpneq_epi8_mask(load(a), load(b)) | UINT64_C(1)
                                                                                << LZHUFF_AHEAD);
}

TARGET HUFFMAN_INLINE uint32_t equal_bits(const uint8_t *a, const uint8_t *b)
{
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(
        _mm256_loadu_si256((const __m256i_u *)a), _mm256_loadu_si256((const __m256i_u *)b)));
}

#include "plugins/lzhuff/loops/measure.h"

TARGET HUFFMAN_INLINE vector lane_indexes(void)
{
    return _mm512_cvtepu8_epi32(_mm512_castsi512_si128(byte_indexes()));
}

/* As store_chosen(), for lanes of 32 bits. */
TARGET HUFFMAN_INLINE void store_lanes(uint32_t *at, __mmask16 chosen, vector lanes)
{
    _mm512_storeu_si512(at, _mm512_mask_compress_epi32(lanes, chosen, lanes));
}

/* The upper halves of the hashes of 16 positions. */
TARGET HUFFMAN_INLINE vector hash_positions(const uint8_t *at, size_t words, uint64_t last_factor)
{
    const vector first_eight = spread_control(1);
    const vector second_eight = _mm512_add_epi8(first_eight, every_byte(8));
    vector first = _mm512_setzero_si512();
    vector second = first;
    _Pragma("GCC unroll 2") for (size_t word = 1; word <= words; word++)
    {
        const vector bytes =
            _mm512_castsi256_si512(_mm256_loadu_si256((const __m256i_u *)(at + 8 * (word - 1))));
        const vector factor = every_word(word == words ? last_factor : hash_factors[word]);
        first = _mm512_add_epi64(
            first, _mm512_mullo_epi64(_mm512_permutexvar_epi8(first_eight, bytes), factor));
        second = _mm512_add_epi64(
            second, _mm512_mullo_epi64(_mm512_permutexvar_epi8(second_eight, bytes), factor));
    }
    const vector high_halves =
        _mm512_add_epi32(_mm512_add_epi32(lane_indexes(), lane_indexes()), every_lane(1));
    return _mm512_permutex2var_epi32(first, high_halves, second);
}

/* Only the hashing is vector code, since gathers and scatters are slower than single moves. */
TARGET HUFFMAN_INLINE void look_up_by(uint32_t *hints, const struct lzhuff_table *table,
                                      const struct lzhuff_window *window, size_t words,
                                      uint32_t look_step, uint32_t enter_step)
{
    enum { CHUNK = 4 * LZHUFF_WINDOW_UNIT };
    uint32_t *const entries = table->entries;
    const uint64_t factor = hash_factors[0] << (64 * words - 8 * table->length);
    const vector shift = every_lane(32 - table->bits - LZHUFF_TAG_BITS);
    vector positions = _mm512_slli_epi32(
        _mm512_add_epi32(every_lane(window->start), lane_indexes()), LZHUFF_TAG_BITS);
    for (size_t first = window->start; first < window->end; first += CHUNK) {
        const size_t count = min_size(CHUNK, window->end - first);
        const uint8_t *const bytes = window->keys + (first - window->start);
        _Alignas(64) uint32_t slots[CHUNK];
        _Alignas(64) uint32_t fresh[CHUNK];
        for (size_t i = 0; i < count; i += 16) {
            const vector hashes =
                _mm512_srlv_epi32(hash_positions(bytes + i, words, factor), shift);
            _mm512_store_si512(slots + i, _mm512_srli_epi32(hashes, LZHUFF_TAG_BITS));
            _mm512_store_si512(fresh + i, _mm512_add_epi32(hashes, positions));
            positions = _mm512_add_epi32(positions, every_lane(16 << LZHUFF_TAG_BITS));
        }
        for (size_t at = 0; at < count; at += LZHUFF_WINDOW_STEP) {
            HUFFMAN_UNROLL
            for (size_t i = 0; i < LZHUFF_WINDOW_STEP; i++) {
                uint32_t *const slot = &entries[slots[at + i]];
                const uint32_t entry = fresh[at + i];
                const uint32_t hint = entry - *slot;
                if (i % enter_step == 0)
                    *slot = entry;
                if (i % look_step == 0)
                    hints[i / look_step] = hint;
            }
            hints += LZHUFF_WINDOW_STEP / look_step;
        }
    }
}

TARGET static void list_candidates(struct lzhuff_candidates *candidates, const uint32_t *hints,
                                   const struct lzhuff_window *window)
{
    const uint32_t end = window->end;
    const uint32_t stride = 16 * window->step;
    vector positions = _mm512_add_epi32(
        every_lane(window->start), _mm512_mullo_epi32(lane_indexes(), every_lane(window->step)));
    size_t count = 0;
    for (uint32_t at = window->start; at < end; at += stride, hints += 16) {
        const vector own = _mm512_loadu_si512(hints);
        /* The rotation makes a hint of no use a number that is out of range. */
        const vector offsets = _mm512_ror_epi32(own, LZHUFF_TAG_BITS);
        const vector farthest = _mm512_min_epu32(
            _mm512_sub_epi32(_mm512_max_epu32(positions, every_lane(LZHUFF_BEHIND)),
                             every_lane(LZHUFF_BEHIND)),
            every_lane(UINT32_MAX >> LZHUFF_TAG_BITS));
        __mmask16 listed =
            _mm512_cmplt_epu32_mask(_mm512_sub_epi32(offsets, every_lane(1)), farthest);
        listed = _mm512_mask_cmpneq_epi32_mask(listed, own, _mm512_loadu_si512(hints - 1));
        listed = _mm512_mask_cmpneq_epi32_mask(listed, own, _mm512_loadu_si512(hints - 2));
        store_lanes(candidates->positions + count, listed, positions);
        store_lanes(candidates->offsets + count, listed, offsets);
        count += ones_in(listed);
        positions = _mm512_add_epi32(positions, every_lane(stride));
    }
    candidates->count = count;
}

/* Sets a bit for each byte around a candidate's position that differs from its source. */
TARGET HUFFMAN_INLINE void compare_candidates(uint64_t *differences,
                                              const struct lzhuff_candidates *candidates,
                                              const uint8_t *block)
{
    const size_t count = candidates->count;
    _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i++)
    {
        const uint8_t *const at = block + candidates->positions[i] - LZHUFF_BEHIND;
        differences[i] = _mm512_cmpneq_epi8_mask(load(at), load(at - candidates->offsets[i]));
    }
    memset(differences + count, 0xff, LZHUFF_GROUP * sizeof *differences);
}

/* For 16 words of differences: how many bytes are equal from the position on, and before it. */
TARGET HUFFMAN_INLINE void count_equal(vector *ahead, vector *behind, const uint64_t *differences)
{
    const vector low_halves = _mm512_add_epi32(lane_indexes(), lane_indexes());
    vector counts[2];
    vector words[2];
    HUFFMAN_UNROLL
    for (size_t i = 0; i < 2; i++) {
        words[i] = _mm512_loadu_si512(differences + 8 * i);
        const vector after = _mm512_srli_epi64(words[i], LZHUFF_BEHIND);
        counts[i] =
            _mm512_popcnt_epi64(_mm512_andnot_si512(after, _mm512_sub_epi64(after, every_word(1))));
    }
    *ahead = _mm512_min_epu32(_mm512_permutex2var_epi32(counts[0], low_halves, counts[1]),
                              every_lane(LZHUFF_AHEAD));
    /* This product with a matrix reverses the bits of each byte. */
    const vector before =
        _mm512_gf2p8affine_epi64_epi8(_mm512_permutex2var_epi32(words[0], low_halves, words[1]),
                                      every_word(0x8040201008040201), 0);
    *behind = _mm512_popcnt_epi32(_mm512_and_si512(
        _mm512_andnot_si512(before, _mm512_sub_epi32(before, every_lane(1))), every_lane(0xff)));
}

TARGET static void measure(struct lzhuff_matches *matches, struct lzhuff_candidates *candidates,
                           const struct lzhuff_window *window)
{
    uint64_t differences[LZHUFF_WINDOW + LZHUFF_GROUP];
    compare_candidates(differences, candidates, window->block);
    const size_t count = candidates->count;
    vector reach = every_lane(window->earliest);
    size_t kept = 0;
    for (size_t i = 0; i < count;) {
        vector ahead;
        vector behind;
        count_equal(&ahead, &behind, differences + i);
        const vector positions = _mm512_loadu_si512(candidates->positions + i);
        const vector starts = _mm512_sub_epi32(positions, behind);
        const vector ends = _mm512_add_epi32(positions, ahead);

        /* Only the lanes before the first long match count. As signed numbers, the ends after the
         * last candidate are -1. */
        const uint32_t long_ones = _mm512_cmpeq_epi32_mask(ahead, every_lane(LZHUFF_AHEAD));
        vector furthest = ends;
        furthest = _mm512_max_epi32(furthest, SHIFT_LANES(furthest, 1));
        furthest = _mm512_max_epi32(furthest, SHIFT_LANES(furthest, 2));
        furthest = _mm512_max_epi32(furthest, SHIFT_LANES(furthest, 4));
        furthest = _mm512_max_epi32(furthest, SHIFT_LANES(furthest, 8));
        const vector before = _mm512_max_epi32(SHIFT_LANES(furthest, 1), reach);
        const __mmask16 longer =
            _mm512_mask_cmpgt_epi32_mask((__mmask16)(~long_ones & (long_ones - 1)), ends, before);
        store_lanes(matches->starts + kept, longer, starts);
        store_lanes(matches->ends + kept, longer, ends);
        store_lanes(matches->offsets + kept, longer, _mm512_loadu_si512(candidates->offsets + i));
        kept += ones_in(longer);
        if (long_ones == 0) {
            reach = _mm512_max_epi32(reach, _mm512_permutexvar_epi32(every_lane(15), furthest));
            i += 16;
            continue;
        }
        _mm512_storeu_si512(candidates->starts + i, starts);
        _mm512_storeu_si512(candidates->ends + i, ends);
        matches->count = kept;
        i = add_long_match(matches, window, candidates, i + _tzcnt_u32(long_ones),
                           kept > 0 ? matches->ends[kept - 1] : window->earliest);
        kept = matches->count;
        reach = every_lane(matches->ends[kept - 1]);
    }
    matches->count = kept;
}

#endif
