/* The kernels for AVX2. */
#include "plugins/huffman/x86/avx2.h"

#include "plugins/huffman/shuffles.h"
#include "plugins/lzhuff/kernels.h"

#ifdef HUFFMAN_X86

TARGET HUFFMAN_INLINE void copy_wide(uint8_t *to, const uint8_t *from, size_t size)
{
    const vector first = load(from);
    if (size == 64)
        store(to + 32, load(from + 32));
    store(to, first);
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

#include "plugins/lzhuff/loops/plain_hash.h"
#include "plugins/lzhuff/x86/avx2_search.h"
/* This comes last, since it uses all of the above. */
#include "plugins/lzhuff/loops/all.h"

const struct lzhuff_kernels lzhuff_avx2 = LZHUFF_KERNELS(huffman_avx2);

#endif
