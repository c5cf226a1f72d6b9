/* The kernels for any CPU and byte order. The binary ones never branch on the data. */
#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"
#include "plugins/huffman/shuffles.h"
#include "plugins/huffman/signs.h"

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

void huffman_add_missing(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count)
{
    bool seen[HUFFMAN_SYMBOLS] = {false};
    size_t i = 0;
    for (; i + 16 <= count; i += 16) {
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 16; j++)
            seen[in[i + j]] = true;
    }
    for (; i < count; i++)
        seen[in[i]] = true;
    for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++)
        counts[byte] += seen[byte] & (counts[byte] == 0);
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

void huffman_move_signs(uint8_t *high, uint8_t *low, size_t count, bool back)
{
    move_signs(high, low, count, back);
}

/* Two words, on which each operator works apart. The compiler uses whatever vectors the CPU has, or
 * else two registers. */
typedef uint64_t words __attribute__((vector_size(16)));

HUFFMAN_INLINE words blend(words if_clear, words if_set, words mask)
{
    return if_clear ^ ((if_clear ^ if_set) & mask);
}

/* One round of struct huffman_swaps, for each word by its own mask. */
HUFFMAN_INLINE words swap_bytes(words bytes, const size_t masks[2], unsigned round)
{
    const struct huffman_swaps *const swaps = huffman_shuffles.swaps;
    const words moving = {swaps[masks[0]].rounds[round], swaps[masks[1]].rounds[round]};
    const unsigned distance = 8U << round;
    const words change = (bytes ^ bytes >> distance) & moving;
    return bytes ^ change ^ change << distance;
}

/* A bit for each byte that is at least the threshold. `high` is the threshold's top bit, and each
 * byte of `rest` is 128 less its other bits. */
HUFFMAN_INLINE size_t compare_bytes(uint64_t word, uint64_t rest, bool high)
{
    const uint64_t low = 0x7f * HUFFMAN_EVERY_BYTE;
    const uint64_t carries = (word & low) + rest;
    const uint64_t tops = (high ? carries & word : carries | word) & ~low;
    return (size_t)(tops * UINT64_C(0x0002040810204081) >> 56);
}

HUFFMAN_INLINE size_t partition_sides(uint8_t *bits, uint8_t *left, uint8_t *right,
                                      const uint8_t *ranks, size_t count, uint8_t threshold,
                                      bool high)
{
    const uint64_t rest = (128U - threshold % 128U) * HUFFMAN_EVERY_BYTE;
    size_t ones = 0;
    for (size_t i = 0; i < count; i += 16) {
        const uint64_t first = load_le(ranks + i, 8);
        const uint64_t second = load_le(ranks + i + 8, 8);
        const size_t masks[2] = {compare_bytes(first, rest, high),
                                 compare_bytes(second, rest, high)};
        words sorted = {first, second};
        HUFFMAN_UNROLL
        for (unsigned round = 0; round < 3; round++)
            sorted = swap_bytes(sorted, masks, round);
        HUFFMAN_UNROLL
        for (size_t half = 0; half < 2; half++) {
            if (left)
                store_le(left + i + 8 * half - ones, sorted[half], 8);
            if (right)
                store_le(right + ones, __builtin_bswap64(sorted[half]), 8);
            ones += huffman_shuffles.ones[masks[half]];
            *bits++ = (uint8_t)masks[half];
        }
    }
    return ones;
}

static size_t partition(uint8_t *bits, uint8_t *left, uint8_t *right, const uint8_t *ranks,
                        size_t count, uint8_t threshold)
{
    if (threshold >= 128)
        return HUFFMAN_BY_SIDES(partition_sides, bits, left, right, ranks, count, threshold, true);
    return HUFFMAN_BY_SIDES(partition_sides, bits, left, right, ranks, count, threshold, false);
}

/* Merges 16 bytes. Each word of `right` is in reverse order. */
HUFFMAN_INLINE void merge_words(uint8_t *out, words left, words right, const size_t masks[2])
{
    const struct huffman_swaps *const swaps = huffman_shuffles.swaps;
    words bytes = blend(left, right, (words){swaps[masks[0]].top, swaps[masks[1]].top});
    HUFFMAN_UNROLL
    for (unsigned round = 3; round-- > 0;)
        bytes = swap_bytes(bytes, masks, round);
    const words stored = {little_endian(bytes[0]), little_endian(bytes[1])};
    memcpy(out, &stored, sizeof stored);
}

static void merge(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *left,
                  const uint8_t *right, uintptr_t ahead)
{
    for (size_t i = 0; i < count; i += 16, bits += 2) {
        prefetch(ahead + i / 2);
        const size_t masks[2] = {bits[0], bits[1]};
        const size_t half = huffman_shuffles.ones[masks[0]];
        const size_t ones = half + huffman_shuffles.ones[masks[1]];
        const words lefts = {load_le(left, 8), load_le(left + 8 - half, 8)};
        const words rights = {__builtin_bswap64(load_le(right, 8)),
                              __builtin_bswap64(load_le(right + half, 8))};
        merge_words(out + i, lefts, rights, masks);
        left += 16 - ones;
        right += ones;
    }
}

static void merge_leaf(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *child,
                       uint8_t symbol, bool leaf_bit)
{
    const size_t flip = leaf_bit ? 0 : 0xff;
    const words symbols = {symbol * HUFFMAN_EVERY_BYTE, symbol * HUFFMAN_EVERY_BYTE};
    for (size_t i = 0; i < count; i += 16, bits += 2) {
        const size_t masks[2] = {bits[0] ^ flip, bits[1] ^ flip};
        const uint8_t *const second = child + 8 - huffman_shuffles.ones[masks[0]];
        merge_words(out + i, (words){load_le(child, 8), load_le(second, 8)}, symbols, masks);
        child = second + 8 - huffman_shuffles.ones[masks[1]];
    }
}

static size_t count_ones(const uint8_t *bits, size_t size)
{
    enum { STEP = 4 * sizeof(words) }; /* No byte's sum passes 32. */
    size_t ones = 0;
    size_t i = 0;
    for (; i + STEP <= size; i += STEP) {
        words total = {0, 0};
        HUFFMAN_UNROLL
        for (size_t j = 0; j < STEP; j += sizeof(words)) {
            words sums;
            memcpy(&sums, bits + i + j, sizeof sums);
            sums -= sums >> 1 & 0x55 * HUFFMAN_EVERY_BYTE;
            sums = (sums & 0x33 * HUFFMAN_EVERY_BYTE) + (sums >> 2 & 0x33 * HUFFMAN_EVERY_BYTE);
            total += (sums + (sums >> 4)) & 0x0f * HUFFMAN_EVERY_BYTE;
        }
        const uint64_t bytes = total[0] + total[1];
        const uint64_t pairs = (bytes + (bytes >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
        ones += (size_t)(pairs * UINT64_C(0x0001000100010001) >> 48);
    }
    for (; i < size; i++)
        ones += huffman_shuffles.ones[bits[i]];
    return ones;
}

static void pack(uint8_t *bits, const uint8_t *in, size_t count, unsigned width, uint8_t first)
{
    const uint64_t bytes = UINT64_C(0x00ff00ff00ff00ff);
    const uint64_t pairs = UINT64_C(0x0000ffff0000ffff);
    for (size_t i = 0; i < count; i += 16, bits += 2 * width) {
        words packed =
            (words){load_le(in + i, 8), load_le(in + i + 8, 8)} - first * HUFFMAN_EVERY_BYTE;
        packed = (packed & bytes) | (packed >> 8 & bytes) << width;
        packed = (packed & pairs) | (packed >> 16 & pairs) << 2 * width;
        packed = (packed & UINT32_MAX) | packed >> 32 << 4 * width;
        store_le(bits, packed[0], 8);
        store_le(bits + width, packed[1], 8);
    }
}

/* Looks up two numbers at once, in a table of all pairs. */
HUFFMAN_INLINE void unpack_pairs(uint8_t *out, const uint8_t *bits, size_t count, unsigned width,
                                 const uint8_t *table)
{
    uint8_t pairs[HUFFMAN_SYMBOLS][2];
    for (size_t pair = 0; pair <= low_bits(2 * width); pair++) {
        pairs[pair][0] = table[pair & low_bits(width)];
        pairs[pair][1] = table[pair >> width];
    }
    for (size_t i = 0; i < count; i += 16, bits += 2 * width) {
        const uint64_t word = load_le(bits, 8);
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 16; j += 2)
            memcpy(out + i + j, pairs[word >> j * width & low_bits(2 * width)], 2);
    }
}

static void unpack(uint8_t *out, const uint8_t *bits, size_t count, unsigned width,
                   const uint8_t table[HUFFMAN_SYMBOLS])
{
    /* The table of pairs must be used often enough to be worth making. */
    switch (count >> 2 * width >= 4 ? width : 0) {
    case 1:
        unpack_pairs(out, bits, count, 1, table);
        return;
    case 2:
        unpack_pairs(out, bits, count, 2, table);
        return;
    case 3:
        unpack_pairs(out, bits, count, 3, table);
        return;
    case 4:
        unpack_pairs(out, bits, count, 4, table);
        return;
    default:
        break;
    }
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
    .add_missing = huffman_add_missing,
    .estimate = estimate,
    .translate = translate,
    .split_planes = huffman_split_planes,
    .join_planes = huffman_join_planes,
    .move_signs = huffman_move_signs,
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
