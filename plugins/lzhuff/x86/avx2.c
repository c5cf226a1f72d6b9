/* The kernels for AVX2. */
#include "plugins/huffman/x86/avx2.h"

#include "plugins/huffman/shuffles.h"
#include "plugins/lzhuff/kernels.h"

#ifdef HUFFMAN_X86

TARGET HUFFMAN_INLINE void copy_wide(uint8_t *to, const uint8_t *from, size_t size)
{
    if (size == 16) {
        _mm_storeu_si128((__m128i_u *)to, load_half(from));
        return;
    }
    const vector first = load(from);
    if (size == 64)
        store(to + 32, load(from + 32));
    store(to, first);
}

TARGET HUFFMAN_INLINE uint32_t equal_ahead(const uint8_t *a, const uint8_t *b)
{
    enum { SECOND = LZHUFF_AHEAD - 32 };
    const uint64_t first = top_bits(_mm256_cmpeq_epi8(load(a), load(b)));
    const uint64_t second = top_bits(_mm256_cmpeq_epi8(load(a + SECOND), load(b + SECOND)));
    return (uint32_t)_tzcnt_u64(~(first | second << SECOND));
}

TARGET HUFFMAN_INLINE vector every_lane(uint32_t number)
{
    return _mm256_set1_epi32((int)number);
}

TARGET HUFFMAN_INLINE vector load_lanes(const uint32_t *at)
{
    return _mm256_loadu_si256((const __m256i_u *)at);
}

TARGET HUFFMAN_INLINE __m128i load_word(const uint8_t *at)
{
    return _mm_loadl_epi64((const __m128i_u *)at);
}

TARGET static size_t list_hints(uint16_t *listed, const uint32_t *hints, size_t count,
                                uint32_t farthest)
{
    __m128i first = _mm_setzero_si128();
    size_t found = 0;
    for (size_t i = 0; i < count; i += 8) {
        const vector own = load_lanes(hints + i);
        /* The rotation makes a hint of no use a number that is out of reach. */
        const vector rotated = _mm256_or_si256(_mm256_srli_epi32(own, LZHUFF_TAG_BITS),
                                               _mm256_slli_epi32(own, 32 - LZHUFF_TAG_BITS));
        const vector below = _mm256_sub_epi32(rotated, every_lane(1));
        const vector too_far =
            _mm256_cmpeq_epi32(_mm256_max_epu32(below, every_lane(farthest)), below);
        const vector seen = _mm256_or_si256(_mm256_cmpeq_epi32(own, load_lanes(hints + i - 1)),
                                            _mm256_cmpeq_epi32(own, load_lanes(hints + i - 2)));
        const unsigned dropped =
            (unsigned)_mm256_movemask_ps((__m256)_mm256_or_si256(too_far, seen));
        const __m128i places = _mm_cvtepu8_epi16(load_word(huffman_shuffles.partition[dropped]));
        _mm_storeu_si128((__m128i_u *)(listed + found), _mm_add_epi16(places, first));
        found += 8 - ones_in(dropped);
        first = _mm_add_epi16(first, _mm_set1_epi16(8));
    }
    while (found > 0 && listed[found - 1] >= count)
        found--;
    return found;
}

/* Each half of a vector takes four offsets from its own 16 bytes. */
TARGET static void unpack_offsets(uint32_t *offsets, const uint8_t *codes, size_t count,
                                  struct lzhuff_offset_reader *reader)
{
    const vector spread = _mm256_set_epi32(0x0c0c0c0c, 0x08080808, 0x04040404, 0, 0x0c0c0c0c,
                                           0x08080808, 0x04040404, 0);
    const uint8_t *const bytes = reader->bytes;
    size_t bit = reader->bit;
    vector last = every_lane(reader->last_offset);
    for (size_t i = 0; i < count; i += 8) {
        /* Byte j of `sums` is the sum of the widths up to j, which is at most 192. */
        const uint64_t sums =
            (load_le(codes + i, 8) >> 2 & 0x3f * HUFFMAN_EVERY_BYTE) * HUFFMAN_EVERY_BYTE;
        const uint64_t first_bits = (sums << 8) + bit % 8 * HUFFMAN_EVERY_BYTE;
        const uint64_t skipped = first_bits >> 32 & 0xf8;
        const vector first_bit = _mm256_cvtepu8_epi32(
            _mm_cvtsi64_si128((long long)(first_bits - skipped * UINT64_C(0x0101010100000000))));
        const vector first_byte = _mm256_shuffle_epi8(_mm256_srli_epi32(first_bit, 3), spread);
        const vector words =
            _mm256_shuffle_epi8(load_halves(bytes + bit / 8, bytes + bit / 8 + skipped / 8),
                                _mm256_add_epi8(first_byte, every_lane(0x03020100)));
        const vector raw = _mm256_srlv_epi32(words, _mm256_and_si256(first_bit, every_lane(7)));

        const vector code = _mm256_cvtepu8_epi32(load_word(codes + i));
        const vector mask = _mm256_sub_epi32(
            _mm256_sllv_epi32(every_lane(1), _mm256_srli_epi32(code, 2)), every_lane(1));
        const vector upper = _mm256_add_epi32(_mm256_and_si256(raw, mask), mask);
        const vector values =
            _mm256_or_si256(_mm256_slli_epi32(upper, 2), _mm256_and_si256(code, every_lane(3)));

        const unsigned repeats =
            (unsigned)_mm256_movemask_ps((__m256)_mm256_cmpeq_epi32(code, _mm256_setzero_si256()));
        const vector sources =
            _mm256_cvtepi8_epi32(load_word(huffman_shuffles.latest_clear[repeats]));
        last = (vector)_mm256_blendv_ps((__m256)_mm256_permutevar8x32_epi32(values, sources),
                                        (__m256)_mm256_permutevar8x32_epi32(last, sources),
                                        (__m256)sources);
        _mm256_storeu_si256((__m256i_u *)(offsets + i), last);
        bit += sums >> 56;
    }
    reader->bit = bit;
    reader->last_offset = (uint32_t)_mm256_extract_epi32(last, 7);
}

#include "plugins/lzhuff/loops/all.h"

const struct lzhuff_kernels lzhuff_avx2 = LZHUFF_KERNELS(huffman_avx2);

#endif
