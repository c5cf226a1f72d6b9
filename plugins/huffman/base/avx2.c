/* The kernels for AVX2, which CPUs with AVX-512 use too. */
#include "plugins/huffman/x86/avx2.h"

#include "plugins/huffman/base/kernels.h"

#ifdef HUFFMAN_X86

/* An operation on the lanes of the `width` in scope. */
#define LANES(operation, ...)                                                                      \
    (width == 2 ? _mm256_##operation##16(__VA_ARGS__) : _mm256_##operation##32(__VA_ARGS__))

enum { AHEAD = 2048 };

TARGET HUFFMAN_INLINE vector every_lane(uint32_t value, unsigned width)
{
    return width == 2 ? _mm256_set1_epi16((short)value) : _mm256_set1_epi32((int)value);
}

/* Converts whole vectors, and returns how many bytes that was. */
TARGET HUFFMAN_INLINE size_t convert(uint8_t *out, const uint8_t *in, const uint8_t *base,
                                     size_t size, unsigned width, unsigned low_bits, bool adds)
{
    const int top = 8 * (int)width - 8;
    const __m128i shift = _mm_cvtsi32_si128((int)low_bits);
    const vector half = every_lane(UINT32_C(1) << low_bits >> 1, width);
    const vector low_mask = every_lane((UINT32_C(1) << low_bits) - 1, width);
    const vector one = every_lane(1, width);
    size_t at = 0;
    for (; size - at >= sizeof(vector); at += sizeof(vector)) {
        prefetch((uintptr_t)base + at + AHEAD);
        prefetch((uintptr_t)(adds ? out : in) + at + AHEAD);
        const vector given = load(in + at);
        const vector origin = LANES(sub_epi, load(base + at), half);
        if (adds) {
            const vector zigzag = LANES(sub_epi, LANES(srli_epi, given, top), one);
            const vector high = LANES(srli_epi, zigzag, 1) ^ LANES(cmpeq_epi, zigzag & one, one);
            store(out + at,
                  LANES(add_epi, origin, LANES(sll_epi, high, shift) | (given & low_mask)));
        } else {
            const vector difference = LANES(sub_epi, given, origin);
            const vector high = LANES(sra_epi, difference, shift);
            const vector zigzag = LANES(add_epi, high, high) ^ LANES(srai_epi, high, top + 7);
            /* 256 leaves the word when it is shifted to the top, and so becomes the escape. */
            const vector symbol =
                LANES(add_epi, LANES(min_epu, zigzag, every_lane(255, width)), one);
            store(out + at, LANES(slli_epi, symbol, top) | (difference & low_mask));
        }
    }
    return at;
}

TARGET static void subtract(uint8_t *words, const uint8_t *numbers, const uint8_t *base,
                            size_t size, unsigned width, unsigned low_bits)
{
    const size_t at = width == 2 ? convert(words, numbers, base, size, 2, low_bits, false)
                                 : convert(words, numbers, base, size, 4, low_bits, false);
    base_portable.subtract(words + at, numbers + at, base + at, size - at, width, low_bits);
}

TARGET static void add(uint8_t *numbers, const uint8_t *words, const uint8_t *base, size_t size,
                       unsigned width, unsigned low_bits)
{
    const size_t at = width == 2 ? convert(numbers, words, base, size, 2, low_bits, true)
                                 : convert(numbers, words, base, size, 4, low_bits, true);
    base_portable.add(numbers + at, words + at, base + at, size - at, width, low_bits);
}

TARGET HUFFMAN_INLINE vector keys_in_lanes(const uint8_t *numbers, unsigned width)
{
    prefetch((uintptr_t)numbers + AHEAD);
    return LANES(srli_epi, load(numbers), 8 * (int)width - 9) & every_lane(0xff, width);
}

TARGET static void find_keys(uint8_t *keys, const uint8_t *numbers, size_t size, unsigned width)
{
    const uint8_t *const end = numbers + size;
    for (; width == 2 && end - numbers >= 64; numbers += 64, keys += 32) {
        const vector packed =
            _mm256_packus_epi16(keys_in_lanes(numbers, 2), keys_in_lanes(numbers + 32, 2));
        store(keys, _mm256_permute4x64_epi64(packed, 0xd8));
    }
    for (; width == 4 && end - numbers >= 128; numbers += 128, keys += 32) {
        const vector packed = _mm256_packus_epi16(
            _mm256_packus_epi32(keys_in_lanes(numbers, 4), keys_in_lanes(numbers + 32, 4)),
            _mm256_packus_epi32(keys_in_lanes(numbers + 64, 4), keys_in_lanes(numbers + 96, 4)));
        store(keys, _mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
    }
    base_portable.find_keys(keys, numbers, (size_t)(end - numbers), width);
}

TARGET static void split(uint8_t *left, uint8_t *right, const uint8_t *in, const uint8_t *bits,
                         size_t count)
{
    _Pragma("GCC unroll 2") for (size_t at = 0; at < count; at += sizeof(vector), bits += 4)
    {
        const uint32_t mask = (uint32_t)load_le(bits, 4);
        const vector sorted = sort_halves(load(in + at), mask);
        store_halves(left, left + 16 - ones_in(mask & 0xffff), sorted);
        store_set(right, sorted, mask);
        left += 32 - ones_in(mask);
        right += ones_in(mask);
    }
}

/* How far apart each two of BASE_PROBE bytes are, added up in pairs. */
TARGET HUFFMAN_INLINE vector apart(const uint8_t *a, const uint8_t *b)
{
    vector sum = _mm256_setzero_si256();
    HUFFMAN_UNROLL
    for (size_t at = 0; at < BASE_PROBE; at += sizeof(vector)) {
        const vector first = load(a + at);
        const vector second = load(b + at);
        const vector distance = _mm256_subs_epu8(first, second) | _mm256_subs_epu8(second, first);
        sum = _mm256_add_epi8(sum, _mm256_min_epu8(distance, every_byte(BASE_FAR)));
    }
    return sum;
}

/* Each quarter of the result has the sum of its bytes. */
TARGET HUFFMAN_INLINE vector sum_quarters(vector bytes)
{
    return _mm256_sad_epu8(bytes, _mm256_setzero_si256());
}

TARGET HUFFMAN_INLINE uint64_t add_quarters(vector quarters)
{
    const __m128i halves =
        _mm_add_epi64(_mm256_castsi256_si128(quarters), _mm256_extracti128_si256(quarters, 1));
    return (uint64_t)_mm_cvtsi128_si64(halves) + (uint64_t)_mm_extract_epi64(halves, 1);
}

TARGET static void compare(uint32_t sums[BASE_LANES], const uint8_t *a, const uint8_t *b,
                           size_t size)
{
    vector lanes[BASE_LANES] = {0};
    for (size_t at = 0; at < size; at += BASE_PROBE) {
        const vector distances = apart(a + at, b + at);
        HUFFMAN_UNROLL
        for (unsigned lane = 0; lane < BASE_LANES; lane++)
            lanes[lane] += sum_quarters(distances & every_lane(0xffU << 8 * lane, 4));
    }
    HUFFMAN_UNROLL
    for (unsigned lane = 0; lane < BASE_LANES; lane++)
        sums[lane] = (uint32_t)add_quarters(lanes[lane]);
}

/* Four places share one sum across the vector, with 16 bits for each. */
TARGET static size_t find_near(const uint8_t *probe, const uint8_t *in, size_t count,
                               uint32_t limit)
{
    const uint64_t each = UINT64_C(0x0001000100010001);
    size_t at = 0;
    for (; count - at >= 4; at += 4) {
        vector packed = _mm256_setzero_si256();
        HUFFMAN_UNROLL
        for (size_t i = 4; i-- > 0;)
            packed = _mm256_slli_epi64(packed, 16) | sum_quarters(apart(probe, in + at + i));
        /* A borrow reaches only the places after the first that is near. */
        const uint64_t near = (add_quarters(packed) - limit * each) & 0x8000 * each;
        if (near != 0)
            return at + _tzcnt_u64(near) / 16;
    }
    return at + base_portable.find_near(probe, in + at, count - at, limit);
}

const struct base_kernels base_avx2 = {
    .subtract = subtract,
    .add = add,
    .find_keys = find_keys,
    .split = split,
    .compare = compare,
    .find_near = find_near,
};

#endif
