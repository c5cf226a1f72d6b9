/* The kernels for AVX-512. */
#include "plugins/huffman/x86/avx512.h"

#include "plugins/lzhuff/kernels.h"

#ifdef HUFFMAN_X86

TARGET HUFFMAN_INLINE void copy_wide(uint8_t *to, const uint8_t *from, size_t size)
{
    if (size == 32)
        _mm256_storeu_si256((__m256i_u *)to, _mm256_loadu_si256((const __m256i_u *)from));
    else
        store(to, load(from));
}

TARGET HUFFMAN_INLINE vector every_lane(uint32_t number)
{
    return _mm512_set1_epi32((int)number);
}

/* Moves the lanes up, and fills in zeros. */
#define SHIFT_LANES(lanes, count) _mm512_alignr_epi32(lanes, _mm512_setzero_si512(), 16 - (count))

TARGET static void unpack_offsets(uint32_t *offsets, const uint8_t *codes, size_t count,
                                  struct lzhuff_offset_reader *reader)
{
    const uint8_t *const bytes = reader->bytes;
    size_t bit = reader->bit;
    vector last = every_lane(reader->last_offset);
    for (size_t i = 0; i < count; i += 16) {
        const vector code = _mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i_u *)(codes + i)));
        const __mmask16 stated = _mm512_test_epi32_mask(code, code);
        const vector width = _mm512_srli_epi32(code, 2);

        /* The low half of a lane sums the widths, and the high half counts the stated offsets. */
        vector sums = _mm512_mask_add_epi32(width, stated, width, every_lane(1 << 16));
        sums = _mm512_add_epi32(sums, SHIFT_LANES(sums, 1));
        sums = _mm512_add_epi32(sums, SHIFT_LANES(sums, 2));
        sums = _mm512_add_epi32(sums, SHIFT_LANES(sums, 4));
        sums = _mm512_add_epi32(sums, SHIFT_LANES(sums, 8));

        const vector first_bit =
            _mm512_add_epi32(_mm512_sub_epi32(sums, width), every_lane(bit % 8));
        const vector first_byte =
            _mm512_multishift_epi64_epi8(every_word(0x2323232303030303), first_bit);
        const vector words = _mm512_permutexvar_epi8(
            _mm512_add_epi8(first_byte, every_lane(0x03020100)), load(bytes + bit / 8));
        const vector raw = _mm512_srlv_epi32(words, _mm512_and_si512(first_bit, every_lane(7)));
        const vector mask =
            _mm512_sub_epi32(_mm512_sllv_epi32(every_lane(1), width), every_lane(1));
        const vector upper = _mm512_add_epi32(_mm512_and_si512(raw, mask), mask);
        const vector values =
            _mm512_or_si512(_mm512_slli_epi32(upper, 2), _mm512_and_si512(code, every_lane(3)));

        /* Each lane takes the latest stated offset, which for rank -1 is in `last`. */
        const vector rank = _mm512_sub_epi32(_mm512_srli_epi32(sums, 16), every_lane(1));
        last = _mm512_permutex2var_epi32(_mm512_mask_compress_epi32(values, stated, values), rank,
                                         last);
        _mm512_storeu_si512(offsets + i, last);
        bit += (uint16_t)_mm_extract_epi32(_mm512_extracti32x4_epi32(sums, 3), 3);
    }
    reader->bit = bit;
    reader->last_offset = (uint32_t)_mm_extract_epi32(_mm512_extracti32x4_epi32(last, 3), 3);
}

#include "plugins/lzhuff/x86/avx512_search.h"
/* This comes last, since it uses all of the above. */
#include "plugins/lzhuff/loops/all.h"

const struct lzhuff_kernels lzhuff_avx512 = LZHUFF_KERNELS(huffman_avx512);

#endif
