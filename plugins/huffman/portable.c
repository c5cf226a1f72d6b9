/* The kernels in plain C, for any CPU and byte order. The binary ones never branch on the data. */
#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"
#include "plugins/huffman/shuffles.h"

void huffman_histogram(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count)
{
    /* With one table, a run of equal bytes would wait for each of its own stores. */
    enum { TABLES = 4 };
    uint32_t tables[TABLES][HUFFMAN_SYMBOLS] = {{0}};
    size_t i = 0;
    for (; i + 16 <= count; i += 16) {
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 16; j++)
            tables[j % TABLES][in[i + j]]++;
    }
    for (; i < count; i++)
        tables[0][in[i]]++;
    for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++)
        counts[byte] = tables[0][byte] + tables[1][byte] + tables[2][byte] + tables[3][byte];
}

static void translate(uint8_t *out, const uint8_t *in, size_t count,
                      const uint8_t table[HUFFMAN_SYMBOLS], unsigned limit)
{
    (void)limit;
    for (size_t i = 0; i < count; i += 8) {
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 8; j++)
            out[i + j] = table[in[i + j]];
    }
}

void huffman_split_planes(uint8_t *planes, size_t pitch, const uint8_t *bytes, size_t count,
                          unsigned stride)
{
    for (size_t plane = 0; plane < stride; plane++) {
        uint8_t *out = planes + plane * pitch;
        for (size_t i = plane; i < count; i += stride)
            *out++ = bytes[i];
    }
}

void huffman_join_planes(uint8_t *bytes, const uint8_t *planes, size_t pitch, size_t count,
                         unsigned stride)
{
    for (size_t plane = 0; plane < stride; plane++) {
        const uint8_t *in = planes + plane * pitch;
        for (size_t i = plane; i < count; i += stride)
            bytes[i] = *in++;
    }
}

HUFFMAN_INLINE size_t partition_sides(uint8_t *bits, uint8_t *left, uint8_t *right,
                                      const uint8_t *ranks, size_t count, uint8_t threshold)
{
    size_t ones = 0;
    for (size_t i = 0; i < count; i += 8) {
        size_t mask = 0;
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 8; j++) {
            const uint8_t rank = ranks[i + j];
            const size_t bit = rank >= threshold;
            if (left)
                left[i + j - ones] = rank;
            if (right)
                right[ones] = rank;
            ones += bit;
            mask |= bit << j;
        }
        *bits++ = (uint8_t)mask;
    }
    return ones;
}

static size_t partition(uint8_t *bits, uint8_t *left, uint8_t *right, const uint8_t *ranks,
                        size_t count, uint8_t threshold)
{
    return HUFFMAN_BY_SIDES(partition_sides, bits, left, right, ranks, count, threshold);
}

/* `sides` holds the next eight bytes of the left, then those of the right. */
static inline void pick_eight(uint8_t *out, const uint8_t sides[16], size_t mask)
{
    HUFFMAN_UNROLL
    for (size_t j = 0; j < 8; j++)
        out[j] = sides[huffman_shuffles.pick[mask][j]];
}

static void merge(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *left,
                  const uint8_t *right, uintptr_t ahead)
{
    uint8_t sides[16];
    for (size_t i = 0; i < count; i += 8) {
        prefetch(ahead + i / 2);
        const size_t mask = *bits++;
        const size_t ones = huffman_shuffles.ones[mask];
        memcpy(sides, left, 8);
        memcpy(sides + 8, right, 8);
        pick_eight(out + i, sides, mask);
        left += 8 - ones;
        right += ones;
    }
}

static void merge_leaf(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *child,
                       uint8_t symbol, bool leaf_bit)
{
    const size_t flip = leaf_bit ? 0xff : 0;
    uint8_t sides[16];
    memset(sides, symbol, 8);
    for (size_t i = 0; i < count; i += 8) {
        const size_t mask = *bits++ ^ flip;
        memcpy(sides + 8, child, 8);
        pick_eight(out + i, sides, mask);
        child += huffman_shuffles.ones[mask];
    }
}

static size_t count_ones(const uint8_t *bits, size_t size)
{
    size_t ones = 0;
    size_t i = 0;
    for (; i + 8 <= size; i += 8) {
        uint64_t sums = load_le(bits + i, 8);
        sums -= sums >> 1 & 0x55 * HUFFMAN_EVERY_BYTE;
        sums = (sums & 0x33 * HUFFMAN_EVERY_BYTE) + (sums >> 2 & 0x33 * HUFFMAN_EVERY_BYTE);
        sums = (sums + (sums >> 4)) & 0x0f * HUFFMAN_EVERY_BYTE;
        ones += (size_t)(sums * HUFFMAN_EVERY_BYTE >> 56);
    }
    for (; i < size; i++)
        ones += huffman_shuffles.ones[bits[i]];
    return ones;
}

static void pack(uint8_t *bits, const uint8_t *in, size_t count, unsigned width, uint8_t first)
{
    const uint64_t bytes = UINT64_C(0x00ff00ff00ff00ff);
    const uint64_t pairs = UINT64_C(0x0000ffff0000ffff);
    for (size_t i = 0; i < count; i += 8, bits += width) {
        uint64_t word = load_le(in + i, 8) - first * HUFFMAN_EVERY_BYTE;
        word = (word & bytes) | (word >> 8 & bytes) << width;
        word = (word & pairs) | (word >> 16 & pairs) << 2 * width;
        word = (word & UINT32_MAX) | word >> 32 << 4 * width;
        store_le(bits, word, 8);
    }
}

static void unpack(uint8_t *out, const uint8_t *bits, size_t count, unsigned width,
                   const uint8_t table[HUFFMAN_SYMBOLS])
{
    const uint64_t mask = low_bits(width);
    for (size_t i = 0; i < count; i += 8, bits += width) {
        uint64_t word = load_le(bits, 8);
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 8; j++, word >>= width)
            out[i + j] = table[word & mask];
    }
}

static inline bool in_range(uint8_t byte, uint8_t first, uint8_t last)
{
    return (uint8_t)(byte - first) <= (uint8_t)(last - first);
}

size_t huffman_count_range(const uint8_t *in, size_t count, uint8_t first, uint8_t last)
{
    size_t found = 0;
    size_t i = 0;
    /* Compilers make vector code of a loop that has a known length and a narrow sum. */
    for (; i + HUFFMAN_VECTOR <= count; i += HUFFMAN_VECTOR) {
        uint8_t hits = 0;
        for (size_t j = 0; j < HUFFMAN_VECTOR; j++)
            hits = (uint8_t)(hits + in_range(in[i + j], first, last));
        found += hits;
    }
    for (; i < count; i++)
        found += in_range(in[i], first, last);
    return found;
}

static void copy_range(uint8_t *child, const uint8_t *in, size_t count, uint8_t first, uint8_t last)
{
    for (size_t i = 0; i < count; i++) {
        const uint8_t byte = in[i];
        *child = byte;
        child += in_range(byte, first, last);
    }
}

static void scatter(uint8_t *out, const uint8_t *digits, size_t count, uint8_t digit,
                    const uint8_t *child)
{
    const uint64_t low = 0x7f * HUFFMAN_EVERY_BYTE;
    for (size_t i = 0; i < count; i += HUFFMAN_VECTOR) {
        /* The top bit of each byte that is 0, and a product that gathers eight such bits. */
        uint64_t hits = 0;
        HUFFMAN_UNROLL
        for (size_t j = 0; j < HUFFMAN_VECTOR; j += 8) {
            const uint64_t word = load_le(digits + i + j, 8) ^ digit * HUFFMAN_EVERY_BYTE;
            const uint64_t zeros = ~(((word & low) + low) | word | low);
            hits |= zeros * UINT64_C(0x0002040810204081) >> 56 << j;
        }
        for (; hits != 0; hits &= hits - 1)
            out[i + (size_t)__builtin_ctzll(hits)] = *child++;
    }
}

static struct huffman_cost estimate(const uint32_t counts[HUFFMAN_SYMBOLS], uint32_t total)
{
    return estimate_cost(counts, total);
}

const struct huffman_kernels huffman_portable = {
    .name = "portable",
    .histogram = huffman_histogram,
    .estimate = estimate,
    .translate = translate,
    .split_planes = huffman_split_planes,
    .join_planes = huffman_join_planes,
    .partition = partition,
    .merge = merge,
    .merge_leaf = merge_leaf,
    .count_ones = count_ones,
    .pack = pack,
    .unpack = unpack,
    .count_range = huffman_count_range,
    .copy_range = copy_range,
    .scatter = scatter,
    .pack_fields = huffman_pack_fields,
    .unpack_fields = huffman_unpack_fields,
};
