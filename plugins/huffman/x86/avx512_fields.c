/* Packs and unpacks fields of digits with AVX-512, one field in each 64-bit word. Eight fields of
 * `width` bits fill exactly `width` bytes, so every step starts on a byte. */
#include "plugins/huffman/x86/avx512.h"

#ifdef HUFFMAN_X86

/* The bit at which each of eight fields starts. */
TARGET HUFFMAN_INLINE vector field_starts(unsigned width)
{
    return _mm512_mul_epu32(_mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0), every_word(width));
}

/* A permutation that gives each word the eight bytes in which its field lies. */
TARGET HUFFMAN_INLINE vector field_bytes(unsigned width)
{
    const vector first = _mm512_srli_epi64(field_starts(width), 3);
    return _mm512_add_epi8(_mm512_mullo_epi64(first, every_word(HUFFMAN_EVERY_BYTE)),
                           every_word(0x0706050403020100));
}

TARGET HUFFMAN_INLINE bool unpack_by(uint8_t *digits, const uint8_t *bits, size_t fields,
                                     const struct huffman_fields *layout, unsigned count)
{
    const unsigned width = layout->width;
    const vector spread = field_bytes(width);
    const vector shifts = _mm512_and_si512(field_starts(width), every_word(7));
    const vector gather = gather_control(count);
    const vector fraction = every_word(low_bits(width));
    const vector arity = every_word(layout->arity);
    const vector point = every_byte(width);
    vector greatest = _mm512_setzero_si512();
    for (size_t i = 0; i < fields; i += 8, bits += width, digits += 8 * count) {
        prefetch_input(bits);
        vector rest = _mm512_srlv_epi64(_mm512_permutexvar_epi8(spread, load(bits)), shifts);
        vector found = _mm512_setzero_si512();
        HUFFMAN_UNROLL
        for (unsigned digit = 0; digit < count; digit++) {
            rest = _mm512_mullo_epi64(_mm512_and_si512(rest, fraction), arity);
            found =
                _mm512_mask_multishift_epi64_epi8(found, HUFFMAN_EVERY_BYTE << digit, point, rest);
        }
        greatest = _mm512_mask_max_epu64(greatest, (__mmask8)first_lanes(fields - i), greatest,
                                         _mm512_and_si512(rest, fraction));
        store(digits, _mm512_permutexvar_epi8(gather, found));
    }
    return _mm512_cmpge_epu64_mask(greatest, every_word(layout->values)) == 0;
}

TARGET bool huffman_avx512_unpack_fields(uint8_t *digits, const uint8_t *bits, size_t fields,
                                         const struct huffman_fields *layout)
{
    if (layout->arity == 3)
        return huffman_avx512_unpack_ternary(digits, bits, fields);
    return HUFFMAN_BY_DIGITS(unpack_by, digits, bits, fields, layout);
}

/* The number that the bytes of each word spell in this base, the highest byte first. */
TARGET HUFFMAN_INLINE vector evaluate(vector digits, uint64_t arity)
{
    const vector bytes = _mm512_set1_epi16(0xff);
    const vector pairs = _mm512_add_epi16(
        _mm512_and_si512(digits, bytes),
        _mm512_mullo_epi16(_mm512_srli_epi16(digits, 8), _mm512_set1_epi16((short)arity)));
    const vector quads = _mm512_add_epi32(
        _mm512_and_si512(pairs, _mm512_set1_epi32(0xffff)),
        _mm512_mullo_epi32(_mm512_srli_epi32(pairs, 16), _mm512_set1_epi32((int)(arity * arity))));
    return _mm512_add_epi64(
        _mm512_and_si512(quads, every_word(UINT32_MAX)),
        _mm512_mul_epu32(_mm512_srli_epi64(quads, 32), every_word(arity * arity * arity * arity)));
}

/* As in huffman_pack_fields(): an estimate, which integers settle. */
TARGET HUFFMAN_INLINE vector least_fraction(vector value, unsigned width, vector values,
                                            double scale)
{
    const vector one = every_word(1);
    vector field =
        _mm512_cvttpd_epi64(_mm512_mul_pd(_mm512_cvtepi64_pd(value), _mm512_set1_pd(scale)));
    const vector late_failure = _mm512_sub_epi64(_mm512_sllv_epi64(value, every_word(width)),
                                                 _mm512_mullo_epi64(field, values));
    const __mmask8 short_once = _mm512_cmpgt_epi64_mask(late_failure, _mm512_setzero_si512());
    field = _mm512_mask_add_epi64(field, short_once, field, one);
    return _mm512_mask_add_epi64(field, _mm512_cmpgt_epi64_mask(late_failure, values), field, one);
}

TARGET void huffman_avx512_pack_fields(uint8_t *bits, const uint8_t *digits, size_t fields,
                                       const struct huffman_fields *layout)
{
    if (layout->arity == 3) {
        huffman_avx512_pack_ternary(bits, digits, fields);
        return;
    }
    const unsigned count = layout->digits;
    const unsigned width = layout->width;
    const uint64_t arity = layout->arity;
    const double scale = layout->scale;
    const vector values = every_word(layout->values);
    const vector shifts = _mm512_and_si512(field_starts(width), every_word(7));
    const uint64_t digit_lanes = low_bits(count) * HUFFMAN_EVERY_BYTE;
    const vector reverse =
        _mm512_sub_epi8(_mm512_add_epi8(spread_control(count), every_byte(count - 1)),
                        every_word(0x0e0c0a0806040200));

    /* Neighbours share a byte, but no layout is so narrow that next neighbours do. So the even
     * fields are moved into place at once, and the odd ones. */
    uint64_t from[2] = {0, 0};
    uint64_t to[2] = {0, 0};
    for (unsigned field = 0; field < 8; field++) {
        const unsigned start = field * width;
        const uint64_t bytes = low_bits(divide_up(start % 8 + width, 8));
        from[field % 2] |= bytes << 8 * field;
        to[field % 2] |= bytes << start / 8;
    }
    const vector even =
        _mm512_maskz_expand_epi8(to[0], _mm512_maskz_compress_epi8(from[0], byte_indexes()));
    const vector odd =
        _mm512_maskz_expand_epi8(to[1], _mm512_maskz_compress_epi8(from[1], byte_indexes()));

    for (size_t i = 0; i < fields; i += 8, bits += width, digits += 8 * count) {
        const vector value =
            evaluate(_mm512_maskz_permutexvar_epi8(digit_lanes, reverse, load(digits)), arity);
        const vector placed = _mm512_maskz_sllv_epi64(
            (__mmask8)first_lanes(fields - i), least_fraction(value, width, values, scale), shifts);
        store(bits, _mm512_or_si512(_mm512_maskz_permutexvar_epi8(to[0], even, placed),
                                    _mm512_maskz_permutexvar_epi8(to[1], odd, placed)));
    }
}

#endif
