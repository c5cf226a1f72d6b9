/* What the AVX2 kernels share. kernels.c checks every feature that TARGET names. */
#ifndef HUFFMAN_AVX2_H
#define HUFFMAN_AVX2_H

#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"
#include "plugins/huffman/shuffles.h"

#ifdef HUFFMAN_X86
#include <immintrin.h>

#define TARGET __attribute__((target("popcnt,bmi,bmi2,avx2")))

typedef __m256i vector;

TARGET HUFFMAN_INLINE vector load(const uint8_t *at)
{
    return _mm256_loadu_si256((const __m256i_u *)at);
}

TARGET HUFFMAN_INLINE void store(uint8_t *at, vector bytes)
{
    _mm256_storeu_si256((__m256i_u *)at, bytes);
}

TARGET HUFFMAN_INLINE __m128i load_half(const uint8_t *at)
{
    return _mm_loadu_si128((const __m128i_u *)at);
}

TARGET HUFFMAN_INLINE vector load_halves(const uint8_t *low, const uint8_t *high)
{
    return _mm256_inserti128_si256(_mm256_castsi128_si256(load_half(low)), load_half(high), 1);
}

TARGET HUFFMAN_INLINE void store_halves(uint8_t *low, uint8_t *high, vector bytes)
{
    _mm_storeu_si128((__m128i_u *)low, _mm256_castsi256_si128(bytes));
    _mm_storeu_si128((__m128i_u *)high, _mm256_extracti128_si256(bytes, 1));
}

TARGET HUFFMAN_INLINE vector load_twice(const uint8_t *at)
{
    return _mm256_broadcastsi128_si256(load_half(at));
}

TARGET HUFFMAN_INLINE vector every_byte(unsigned byte)
{
    return _mm256_set1_epi8((char)byte);
}

TARGET HUFFMAN_INLINE uint32_t top_bits(vector bytes)
{
    return (uint32_t)_mm256_movemask_epi8(bytes);
}

TARGET HUFFMAN_INLINE size_t ones_in(uint64_t mask)
{
    return (size_t)_mm_popcnt_u64(mask);
}

/* One of the mask's four bytes, times the 16 bytes of a table's row. A rotation needs no copy. */
TARGET HUFFMAN_INLINE size_t row_of(uint32_t mask, unsigned byte)
{
    const unsigned places = (8 * byte + 28) % 32;
    return (mask >> places | mask << (32 - places)) & 0xff0;
}

/* Sorts each half by its 16 bits of the mask: the bytes of clear bits to the bottom in order, and
 * the others to the top in reverse order. */
TARGET HUFFMAN_INLINE vector sort_halves(vector bytes, uint32_t mask)
{
    const uint8_t *const outer = (const uint8_t *)huffman_shuffles.sort_outer;
    const uint8_t *const inner = huffman_shuffles.sort_inner;
    const size_t low = row_of(mask, 0);
    const size_t high = row_of(mask, 2);
    const vector ends = load_halves(outer + low, outer + high);
    const vector middles = load_halves(inner + (row_of(mask, 1) + ones_in(low)),
                                       inner + (row_of(mask, 3) + ones_in(high)));
    return _mm256_shuffle_epi8(bytes, _mm256_or_si256(ends, middles));
}

/* Stores the bytes of the set bits from what sort_halves() gave. */
TARGET HUFFMAN_INLINE void store_set(uint8_t *to, vector sorted, uint32_t mask)
{
    const vector reverse = _mm256_set_epi64x(0x0001020304050607, 0x08090a0b0c0d0e0f,
                                             0x0001020304050607, 0x08090a0b0c0d0e0f);
    store_halves(to, to + ones_in(mask & 0xffff), _mm256_shuffle_epi8(sorted, reverse));
}

void huffman_avx2_histogram(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count);
void huffman_avx2_pack_fields(uint8_t *bits, const uint8_t *digits, size_t fields,
                              const struct huffman_fields *layout);
bool huffman_avx2_unpack_fields(uint8_t *digits, const uint8_t *bits, size_t fields,
                                const struct huffman_fields *layout);

#endif
#endif
