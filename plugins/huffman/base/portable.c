/* The kernels in plain C. Their inner loops have a fixed length, so that compilers use whatever
 * vectors the CPU has. */
#include "plugins/huffman/base/format.h"
#include "plugins/huffman/base/kernels.h"
#include "plugins/huffman/shuffles.h"

enum { GROUP = 64 };

/* Unlike load_le() and store_le(), these two pass through no wider type, which would stop that. */
HUFFMAN_INLINE uint32_t load_number(const uint8_t *at, unsigned width)
{
    uint16_t narrow;
    uint32_t wide;
    if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
        return (uint32_t)load_le(at, width);
    if (width == sizeof narrow) {
        memcpy(&narrow, at, sizeof narrow);
        return narrow;
    }
    memcpy(&wide, at, sizeof wide);
    return wide;
}

HUFFMAN_INLINE void store_number(uint8_t *at, uint32_t wide, unsigned width)
{
    const uint16_t narrow = (uint16_t)wide;
    if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
        store_le(at, wide, width);
    else if (width == sizeof narrow)
        memcpy(at, &narrow, sizeof narrow);
    else
        memcpy(at, &wide, sizeof wide);
}

/* Numbers of either width lie at the top of 32 bits here, so that both wrap around alike. */
HUFFMAN_INLINE void convert(uint8_t *restrict out, const uint8_t *restrict in,
                            const uint8_t *restrict base, size_t size, unsigned width,
                            unsigned low_bits, bool adds)
{
    const unsigned lift = 32 - 8 * width;
    const unsigned shift = low_bits + lift;
    const uint32_t half = (UINT32_C(1) << low_bits >> 1) << lift;
    const uint32_t low_mask = (UINT32_C(1) << shift) - 1;
    for (size_t at = 0; at < size; at += width) {
        const uint32_t given = load_number(in + at, width) << lift;
        const uint32_t origin = (load_number(base + at, width) << lift) - half;
        uint32_t result;
        if (adds) {
            const uint32_t zigzag = ((given >> 24) - 1) & UINT32_MAX >> lift;
            const uint32_t high = zigzag >> 1 ^ -(zigzag & 1);
            result = origin + (high << shift | (given & low_mask));
        } else {
            const uint32_t difference = given - origin;
            const uint32_t sign = -(difference >> 31);
            const uint32_t zigzag = (difference ^ sign) >> shift << 1 | (sign & 1);
            const uint32_t symbol = zigzag < 255 ? zigzag + 1 : BASE_ESCAPE;
            result = symbol << 24 | (difference & low_mask);
        }
        store_number(out + at, result >> lift, width);
    }
}

HUFFMAN_INLINE void convert_groups(uint8_t *restrict out, const uint8_t *restrict in,
                                   const uint8_t *restrict base, size_t size, unsigned width,
                                   unsigned low_bits, bool adds)
{
    size_t at = 0;
    for (; size - at >= GROUP; at += GROUP)
        convert(out + at, in + at, base + at, GROUP, width, low_bits, adds);
    convert(out + at, in + at, base + at, size - at, width, low_bits, adds);
}

static void subtract(uint8_t *restrict words, const uint8_t *restrict numbers,
                     const uint8_t *restrict base, size_t size, unsigned width, unsigned low_bits)
{
    if (width == 2)
        convert_groups(words, numbers, base, size, 2, low_bits, false);
    else
        convert_groups(words, numbers, base, size, 4, low_bits, false);
}

static void add(uint8_t *restrict numbers, const uint8_t *restrict words,
                const uint8_t *restrict base, size_t size, unsigned width, unsigned low_bits)
{
    if (width == 2)
        convert_groups(numbers, words, base, size, 2, low_bits, true);
    else
        convert_groups(numbers, words, base, size, 4, low_bits, true);
}

HUFFMAN_INLINE void find_keys_by(uint8_t *restrict keys, const uint8_t *restrict numbers,
                                 size_t count, unsigned width)
{
    size_t at = 0;
    for (; count - at >= GROUP; at += GROUP)
        for (size_t i = 0; i < GROUP; i++)
            keys[at + i] = key_of(load_number(numbers + (at + i) * width, width), width);
    for (; at < count; at++)
        keys[at] = key_of(load_number(numbers + at * width, width), width);
}

static void find_keys(uint8_t *restrict keys, const uint8_t *restrict numbers, size_t size,
                      unsigned width)
{
    if (width == 2)
        find_keys_by(keys, numbers, size / 2, 2);
    else
        find_keys_by(keys, numbers, size / 4, 4);
}

static void split(uint8_t *left, uint8_t *right, const uint8_t *in, const uint8_t *bits,
                  size_t count)
{
    for (size_t at = 0; at < count; at += 8) {
        const unsigned mask = bits[at / 8];
        uint64_t word = load_le(in + at, 8);
        HUFFMAN_UNROLL
        for (unsigned round = 0; round < 3; round++) {
            const unsigned distance = 8U << round;
            const uint64_t change =
                (word ^ word >> distance) & huffman_shuffles.swaps[mask].rounds[round];
            word ^= change ^ change << distance;
        }
        store_le(left, word, 8);
        store_le(right, __builtin_bswap64(word), 8);
        left += 8 - huffman_shuffles.ones[mask];
        right += huffman_shuffles.ones[mask];
    }
}

HUFFMAN_INLINE uint8_t apart(uint8_t a, uint8_t b)
{
    const uint8_t distance = (uint8_t)((a > b ? a : b) - (a < b ? a : b));
    return distance < BASE_FAR ? distance : BASE_FAR;
}

static void compare(uint32_t sums[BASE_LANES], const uint8_t *a, const uint8_t *b, size_t size)
{
    uint32_t columns[BASE_PROBE] = {0};
    for (size_t at = 0; at < size; at += BASE_PROBE)
        for (size_t i = 0; i < BASE_PROBE; i++)
            columns[i] += apart(a[at + i], b[at + i]);
    memset(sums, 0, BASE_LANES * sizeof *sums);
    for (size_t i = 0; i < BASE_PROBE; i++)
        sums[i % BASE_LANES] += columns[i];
}

static size_t find_near(const uint8_t *probe, const uint8_t *in, size_t count, uint32_t limit)
{
    for (size_t at = 0; at < count; at++) {
        uint16_t sum = 0;
        for (size_t i = 0; i < BASE_PROBE; i++)
            sum = (uint16_t)(sum + apart(probe[i], in[at + i]));
        if (sum < limit)
            return at;
    }
    return count;
}

const struct base_kernels base_portable = {
    .subtract = subtract,
    .add = add,
    .find_keys = find_keys,
    .split = split,
    .compare = compare,
    .find_near = find_near,
};
