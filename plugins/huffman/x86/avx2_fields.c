/* Packs and unpacks fields of digits with AVX2, one field in each 64-bit word. */
#include "plugins/huffman/x86/avx2.h"

#ifdef HUFFMAN_X86

/* The compiler's own vectors, whose operators work on each word. */
typedef uint64_t words __attribute__((vector_size(sizeof(vector))));

enum { LANES = 4 };

/* Multiplies the low halves. */
TARGET HUFFMAN_INLINE words multiply(words a, uint64_t b)
{
    return (words)_mm256_mul_epu32((vector)a, _mm256_set1_epi64x((long long)b));
}

/* All ones where a is the greater, as signed numbers. */
TARGET HUFFMAN_INLINE words exceeds(words a, uint64_t b)
{
    return (words)_mm256_cmpgt_epi64((vector)a, _mm256_set1_epi64x((long long)b));
}

/* The words that begin `step` bits apart, from bit `first` on, but for their top seven bits. */
TARGET HUFFMAN_INLINE words gather(const uint8_t *bytes, size_t first, size_t step)
{
    const words starts = (words){0, step, 2 * step, 3 * step} + first;
    const words found = {load_le(bytes + first / 8, 8), load_le(bytes + (first + step) / 8, 8),
                         load_le(bytes + (first + 2 * step) / 8, 8),
                         load_le(bytes + (first + 3 * step) / 8, 8)};
    return step % 8 == 0 ? found : found >> (starts & 7);
}

TARGET HUFFMAN_INLINE bool unpack_by(uint8_t *digits, const uint8_t *bits, size_t fields,
                                     const struct huffman_fields *layout, unsigned count)
{
    const uint64_t width = layout->width;
    const uint64_t arity = layout->arity;
    const uint64_t fraction = low_bits(width);
    const uint64_t greatest = layout->values - 1;
    const words point = {width, width, width, width};
    words invalid = {0};
    for (size_t i = 0; i < fields; i += LANES) {
        const words inside = ~exceeds((words){0, 1, 2, 3} + i, fields - 1);
        words rest = gather(bits, i * width, width) & fraction & inside;
        words found = {0};
        HUFFMAN_UNROLL
        for (unsigned digit = 0; digit < count; digit++) {
            rest = multiply(rest, arity) + (multiply(rest >> 32, arity) << 32);
            found |= rest >> point << 8 * digit;
            rest &= fraction;
        }
        invalid |= exceeds(rest, greatest);
        HUFFMAN_UNROLL
        for (size_t lane = 0; lane < LANES; lane++, digits += count)
            store_le(digits, found[lane], 8);
    }
    return _mm256_testz_si256((vector)invalid, (vector)invalid);
}

TARGET bool huffman_avx2_unpack_fields(uint8_t *digits, const uint8_t *bits, size_t fields,
                                       const struct huffman_fields *layout)
{
    if (layout->width <= HUFFMAN_NARROW_FIELD) /* One look-up a field is faster. */
        return huffman_unpack_fields(digits, bits, fields, layout);
    return HUFFMAN_BY_DIGITS(unpack_by, digits, bits, fields, layout);
}

/* The number that the bytes of each word spell in this base, the lowest byte first. */
TARGET HUFFMAN_INLINE words evaluate(words digits, uint64_t arity)
{
    const vector pairs = _mm256_add_epi16(
        _mm256_mullo_epi16((vector)(digits & 0x00ff00ff00ff00ff), _mm256_set1_epi16((short)arity)),
        _mm256_srli_epi16((vector)digits, 8));
    const words quads =
        (words)_mm256_add_epi32(_mm256_mullo_epi32((vector)((words)pairs & 0x0000ffff0000ffff),
                                                   _mm256_set1_epi32((int)(arity * arity))),
                                _mm256_srli_epi32(pairs, 16));
    return multiply(quads, arity * arity * arity * arity) + (quads >> 32);
}

/* A double from 2^52 on holds an integer in its low bits, and adding 2^52 rounds to one. That
 * estimate is the field or 1 less, and integers decide which. */
TARGET HUFFMAN_INLINE words least_fraction(words value, uint64_t width, uint64_t values,
                                           double scale)
{
    const __m256d base = _mm256_set1_pd(0x1p52);
    const __m256d exact = (__m256d)(value | (words)base) - base;
    const words field = (words)(exact * scale + base) ^ (words)base;
    return field - exceeds((value << width) - field * values, 0);
}

TARGET void huffman_avx2_pack_fields(uint8_t *bits, const uint8_t *digits, size_t fields,
                                     const struct huffman_fields *layout)
{
    const size_t count = layout->digits;
    const unsigned width = layout->width;
    const uint64_t arity = layout->arity;
    const uint64_t values = layout->values;
    const double scale = layout->scale;
    struct bit_writer writer = start_bits(bits);
    for (size_t i = 0; i < fields; i += LANES, digits += LANES * count) {
        const words inside = ~exceeds((words){0, 1, 2, 3} + i, fields - 1);
        const words spelled = gather(digits, 0, 8 * count) << (64 - 8 * count) & inside;
        const words field = least_fraction(evaluate(spelled, arity), width, values, scale);
        HUFFMAN_UNROLL
        for (size_t lane = 0; lane < LANES; lane++)
            put_bits(&writer, field[lane], width);
    }
}

#endif
