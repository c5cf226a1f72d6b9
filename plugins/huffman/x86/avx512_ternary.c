/* Fields of arity 3 with AVX-512. That arity has the most digits for each symbol, and a field of
 * five is just one byte, so it pays to work in narrower lanes than other arities can. */
#include "plugins/huffman/x86/avx512.h"

#ifdef HUFFMAN_X86

enum { DIGITS = 5, VALUES = 243 };

TARGET HUFFMAN_INLINE vector every_pair(int value)
{
    return _mm512_set1_epi16((short)value);
}

TARGET void huffman_avx512_pack_ternary(uint8_t *bits, const uint8_t *digits, size_t fields)
{
    /* Each of 16 lanes takes the first four digits of its field, and then the fifth. */
    const vector lanes = _mm512_and_si512(_mm512_srli_epi16(byte_indexes(), 2), every_byte(15));
    const vector first_four = _mm512_add_epi8(byte_indexes(), lanes);
    const vector fifth = _mm512_add_epi8(first_four, every_byte(4));
    const vector powers = _mm512_set1_epi32(81 | 27 << 8 | 9 << 16 | 3 << 24);
    for (size_t i = 0; i < fields; i += 16, digits += 16 * DIGITS) {
        const vector low = load(digits);
        const vector high = load(digits + 64);
        const vector pairs =
            _mm512_maddubs_epi16(_mm512_permutex2var_epi8(low, first_four, high), powers);
        const vector value =
            _mm512_add_epi32(_mm512_madd_epi16(pairs, every_pair(1)),
                             _mm512_maskz_permutex2var_epi8(0x1111111111111111, low, fifth, high));
        /* value * 256 / 243, rounded up, is value + (13 * value + 242) / 243. */
        const vector excess = _mm512_mulhi_epu16(
            _mm512_add_epi16(_mm512_mullo_epi16(value, every_pair(13)), every_pair(VALUES - 1)),
            every_pair((1 << 23) / VALUES + 1));
        const vector field = _mm512_add_epi16(value, _mm512_srli_epi16(excess, 7));
        _mm_storeu_si128((__m128i_u *)(bits + i), _mm512_cvtepi32_epi8(field));
    }
}

/* Whether each field is the least for its digits: what remains after them is below VALUES. */
TARGET HUFFMAN_INLINE bool all_least(const uint8_t *bits, size_t fields)
{
    vector greatest = _mm512_setzero_si512();
    for (size_t i = 0; i < fields; i += 64) {
        const vector bytes = _mm512_maskz_loadu_epi8(first_lanes(fields - i), bits + i);
        const vector even = _mm512_mullo_epi16(bytes, every_pair(VALUES << 8));
        const vector odd =
            _mm512_mullo_epi16(_mm512_and_si512(bytes, every_pair(0xff00)), every_pair(VALUES));
        greatest = _mm512_max_epu16(greatest, _mm512_max_epu16(even, odd));
    }
    return _mm512_cmpge_epu16_mask(greatest, every_pair(VALUES << 8)) == 0;
}

TARGET bool huffman_avx512_unpack_ternary(uint8_t *digits, const uint8_t *bits, size_t fields)
{
    /* Each of 60 digits takes its field, drops the digits before it by a multiplication that
     * overflows, and is then the overflow of one more. */
    enum { STEP = 12 };
    /* Byte i holds i / 5. */
    const vector field_of = _mm512_set_epi64(
        0x0c0c0c0c0b0b0b0b, 0x0b0a0a0a0a0a0909, 0x0909090808080808, 0x0707070707060606,
        0x0606050505050504, 0x0404040403030303, 0x0302020202020101, 0x0101010000000000);
    const vector four_times = _mm512_slli_epi16(field_of, 2);
    const vector place = _mm512_sub_epi8(byte_indexes(), _mm512_add_epi8(four_times, field_of));
    const vector powers = _mm512_shuffle_epi8(every_word(0x511b090301), place);
    const vector high_bytes = every_pair(0xff00);
    const vector even_powers = _mm512_slli_epi16(powers, 8);
    const vector odd_powers = _mm512_srli_epi16(powers, 8);
    for (size_t i = 0; i < fields; i += STEP, digits += STEP * DIGITS) {
        prefetch_input(bits + i);
        const vector bytes = _mm512_shuffle_epi8(
            _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i_u *)(bits + i))), field_of);
        const vector even = _mm512_mullo_epi16(bytes, even_powers);
        const vector odd = _mm512_mullo_epi16(_mm512_and_si512(bytes, high_bytes), odd_powers);
        store(digits,
              _mm512_or_si512(_mm512_mulhi_epu16(even, every_pair(3)),
                              _mm512_slli_epi16(_mm512_mulhi_epu16(odd, every_pair(3)), 8)));
    }
    return all_least(bits, fields);
}

#endif
