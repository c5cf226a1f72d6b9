/* What the AVX-512 kernels share. kernels.c checks every feature that TARGET names. */
#ifndef HUFFMAN_AVX512_H
#define HUFFMAN_AVX512_H

#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"

#ifdef HUFFMAN_X86
#include <immintrin.h>

#define TARGET                                                                                     \
    __attribute__((target("popcnt,bmi,bmi2,avx2,avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,"    \
                          "avx512vbmi2,avx512bitalg,avx512vpopcntdq,gfni")))

typedef __m512i vector;

TARGET HUFFMAN_INLINE vector load(const uint8_t *at)
{
    return _mm512_loadu_si512(at);
}

TARGET HUFFMAN_INLINE void store(uint8_t *at, vector bytes)
{
    _mm512_storeu_si512(at, bytes);
}

TARGET HUFFMAN_INLINE vector every_byte(unsigned byte)
{
    return _mm512_set1_epi8((char)byte);
}

TARGET HUFFMAN_INLINE vector every_word(uint64_t word)
{
    return _mm512_set1_epi64((long long)word);
}

/* The bytes 0 to 63. */
TARGET HUFFMAN_INLINE vector byte_indexes(void)
{
    return _mm512_set_epi64(0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928,
                            0x2726252423222120, 0x1f1e1d1c1b1a1918, 0x1716151413121110,
                            0x0f0e0d0c0b0a0908, 0x0706050403020100);
}

/* The mask of the first `count` lanes, or of all. */
TARGET HUFFMAN_INLINE uint64_t first_lanes(size_t count)
{
    return _bzhi_u64(UINT64_MAX, (unsigned)min_size(count, 64));
}

TARGET HUFFMAN_INLINE size_t ones_in(uint64_t mask)
{
    return (size_t)_mm_popcnt_u64(mask);
}

/* Stores the chosen bytes and some junk after them. On Zen 4 and 5 the form that compresses to
 * memory is slow, and the one that zeroes waits for the old value of its register. */
TARGET HUFFMAN_INLINE void store_chosen(uint8_t *at, uint64_t mask, vector bytes)
{
    store(at, _mm512_mask_compress_epi8(bytes, mask, bytes));
}

/* A permutation that gives word i the eight bytes from i * size on. */
TARGET HUFFMAN_INLINE vector spread_control(unsigned size)
{
    const vector word = _mm512_and_si512(_mm512_srli_epi16(byte_indexes(), 3), every_byte(7));
    return _mm512_add_epi8(_mm512_mullo_epi16(word, _mm512_set1_epi16((short)size)),
                           every_word(0x0706050403020100));
}

/* A permutation that puts together the first `size` bytes of each word. */
TARGET HUFFMAN_INLINE vector gather_control(unsigned size)
{
    return _mm512_maskz_compress_epi8(low_bits(size) * HUFFMAN_EVERY_BYTE, byte_indexes());
}

void huffman_avx512_histogram(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count);
void huffman_avx512_pack_fields(uint8_t *bits, const uint8_t *digits, size_t fields,
                                const struct huffman_fields *layout);
bool huffman_avx512_unpack_fields(uint8_t *digits, const uint8_t *bits, size_t fields,
                                  const struct huffman_fields *layout);
void huffman_avx512_pack_ternary(uint8_t *bits, const uint8_t *digits, size_t fields);
bool huffman_avx512_unpack_ternary(uint8_t *digits, const uint8_t *bits, size_t fields);

#endif
#endif
