/* The kernels for NEON on AArch64, where tables of shuffles stand in for compressing and
 * expanding. */
#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"
#include "plugins/huffman/shuffles.h"

#ifdef HUFFMAN_NEON
#include <arm_neon.h>

#define TARGET /* NEON is part of the base architecture. */

typedef uint8x16_t vector;

HUFFMAN_INLINE vector load(const uint8_t *at)
{
    return vld1q_u8(at);
}

HUFFMAN_INLINE void store(uint8_t *at, vector bytes)
{
    vst1q_u8(at, bytes);
}

HUFFMAN_INLINE void zip(vector *low, vector *high, vector even, vector odd)
{
    *low = vzip1q_u8(even, odd);
    *high = vzip2q_u8(even, odd);
}

HUFFMAN_INLINE void unzip(vector *even, vector *odd, vector low, vector high)
{
    *even = vuzp1q_u8(low, high);
    *odd = vuzp2q_u8(low, high);
}

#include "plugins/huffman/vector_planes.h"

/* A bit for each of the 64 bytes from `first` to `last`. Moving a mask out of the vector unit is
 * slow, so it is done once for four vectors. */
HUFFMAN_INLINE uint64_t in_range(const uint8_t *in, uint8_t first, uint8_t last)
{
    const vector places = vreinterpretq_u8_u64(vdupq_n_u64(UINT64_C(0x8040201008040201)));
    const vector span = vdupq_n_u8((uint8_t)(last - first));
    vector hits[4];
    HUFFMAN_UNROLL
    for (size_t i = 0; i < 4; i++)
        hits[i] = vandq_u8(vcleq_u8(vsubq_u8(load(in + 16 * i), vdupq_n_u8(first)), span), places);
    const vector sums = vpaddq_u8(vpaddq_u8(hits[0], hits[1]), vpaddq_u8(hits[2], hits[3]));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
}

/* Byte i of the result counts the set bits in bytes 0 to i of the mask. */
HUFFMAN_INLINE uint64_t running_ones(uint64_t mask)
{
    return vget_lane_u64(vreinterpret_u64_u8(vcnt_u8(vcreate_u8(mask))), 0) * HUFFMAN_EVERY_BYTE;
}

HUFFMAN_INLINE size_t ones_before(uint64_t running, size_t bit)
{
    return bit == 0 ? 0 : running >> (bit - 8) & 0xff;
}

static void translate(uint8_t *out, const uint8_t *in, size_t count,
                      const uint8_t table[HUFFMAN_SYMBOLS], unsigned limit)
{
    const uint8x16x4_t first = vld1q_u8_x4(table);
    const uint8x16x4_t second = vld1q_u8_x4(table + 64);
    const uint8x16x4_t third = vld1q_u8_x4(table + 128);
    const uint8x16x4_t fourth = vld1q_u8_x4(table + 192);
    for (size_t i = 0; i < count; i += 16) {
        const vector bytes = load(in + i);
        vector found = vqtbl4q_u8(first, bytes);
        if (limit > 64)
            found = vqtbx4q_u8(found, second, veorq_u8(bytes, vdupq_n_u8(64)));
        if (limit > 128) {
            found = vqtbx4q_u8(found, third, veorq_u8(bytes, vdupq_n_u8(128)));
            found = vqtbx4q_u8(found, fourth, veorq_u8(bytes, vdupq_n_u8(192)));
        }
        store(out + i, found);
    }
}

/* Partitions 64 bytes by their mask, eight at a time, and returns how many went right. */
HUFFMAN_INLINE size_t partition_step(uint8_t *left, uint8_t *right, size_t lefts, size_t rights,
                                     const uint8_t *in, uint64_t mask)
{
    const uint64_t running = running_ones(mask);
    HUFFMAN_UNROLL
    for (size_t i = 0; i < 64; i += 8) {
        const size_t ones = ones_before(running, i);
        const vector sides = vqtbl1q_u8(vcombine_u8(vld1_u8(in + i), vdup_n_u8(0)),
                                        load(huffman_shuffles.partition[mask >> i & 0xff]));
        if (left)
            vst1_u8(left + lefts + i - ones, vget_low_u8(sides));
        if (right)
            vst1_u8(right + rights + ones, vget_high_u8(sides));
    }
    return ones_before(running, 64);
}

HUFFMAN_INLINE size_t partition_sides(uint8_t *bits, uint8_t *left, uint8_t *right,
                                      const uint8_t *ranks, size_t count, uint8_t threshold)
{
    size_t ones = 0;
    for (size_t i = 0; i < count; i += 64, bits += 8) {
        const uint64_t mask = in_range(ranks + i, threshold, UINT8_MAX);
        store_le(bits, mask, 8);
        ones += partition_step(left, right, i - ones, ones, ranks + i, mask);
    }
    return ones;
}

static size_t partition(uint8_t *bits, uint8_t *left, uint8_t *right, const uint8_t *ranks,
                        size_t count, uint8_t threshold)
{
    return HUFFMAN_BY_SIDES(partition_sides, bits, left, right, ranks, count, threshold);
}

/* For the low 16 bits of the mask. */
HUFFMAN_INLINE vector merge_control(uint64_t mask)
{
    return vaddq_u8(load(huffman_shuffles.merge_low[mask & 0xff]),
                    load(huffman_shuffles.merge_high[mask >> 8 & 0xff]));
}

static void merge(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *left,
                  const uint8_t *right, uintptr_t ahead)
{
    for (size_t at = 0; at < count; at += 64, bits += 8) {
        prefetch(ahead + at / 2);
        const uint64_t mask = load_le(bits, 8);
        const uint64_t running = running_ones(mask);
        HUFFMAN_UNROLL
        for (size_t i = 0; i < 64; i += 16) {
            const size_t ones = ones_before(running, i);
            const vector control = merge_control(mask >> i);
            const vector lefts = vqtbl1q_u8(load(left + i - ones), vmvnq_u8(control));
            store(out + at + i, vqtbx1q_u8(lefts, load(right + ones), control));
        }
        left += 64 - ones_before(running, 64);
        right += ones_before(running, 64);
    }
}

/* Expands the child to the set bits of the mask, over `symbols` or, if that is NULL, over what
 * `out` holds. Returns how many bytes that took. */
HUFFMAN_INLINE size_t expand_step(uint8_t *out, uint64_t mask, const uint8_t *child,
                                  const vector *symbols)
{
    const uint64_t running = running_ones(mask);
    HUFFMAN_UNROLL
    for (size_t i = 0; i < 64; i += 16)
        store(out + i, vqtbx1q_u8(symbols ? *symbols : load(out + i),
                                  load(child + ones_before(running, i)), merge_control(mask >> i)));
    return ones_before(running, 64);
}

static void merge_leaf(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *child,
                       uint8_t symbol, bool leaf_bit)
{
    const uint64_t flip = leaf_bit ? UINT64_MAX : 0;
    const vector symbols = vdupq_n_u8(symbol);
    for (size_t i = 0; i < count; i += 64, bits += 8)
        child += expand_step(out + i, load_le(bits, 8) ^ flip, child, &symbols);
}

static size_t count_ones(const uint8_t *bits, size_t size)
{
    uint32x4_t sums = vdupq_n_u32(0);
    for (; size >= 16; size -= 16, bits += 16)
        sums = vpadalq_u16(sums, vpaddlq_u8(vcntq_u8(load(bits))));
    const vector indexes = vcombine_u8(vcreate_u8(UINT64_C(0x0706050403020100)),
                                       vcreate_u8(UINT64_C(0x0f0e0d0c0b0a0908)));
    const vector last = vandq_u8(load(bits), vcltq_u8(indexes, vdupq_n_u8((uint8_t)size)));
    return (size_t)vaddvq_u32(sums) + vaddvq_u8(vcntq_u8(last));
}

static void pack(uint8_t *bits, const uint8_t *in, size_t count, unsigned width, uint8_t first)
{
    const int16x8_t pair_shift = vdupq_n_s16((int16_t)width);
    const int32x4_t quad_shift = vdupq_n_s32((int32_t)(2 * width));
    const int64x2_t word_shift = vdupq_n_s64(4 * width);
    const vector gather = load(huffman_shuffles.gather[width]);
    for (size_t i = 0; i < count; i += 16, bits += 2 * width) {
        const uint16x8_t bytes = vreinterpretq_u16_u8(vsubq_u8(load(in + i), vdupq_n_u8(first)));
        const uint32x4_t pairs = vreinterpretq_u32_u16(vorrq_u16(
            vandq_u16(bytes, vdupq_n_u16(0xff)), vshlq_u16(vshrq_n_u16(bytes, 8), pair_shift)));
        const uint64x2_t quads = vreinterpretq_u64_u32(vorrq_u32(
            vandq_u32(pairs, vdupq_n_u32(0xffff)), vshlq_u32(vshrq_n_u32(pairs, 16), quad_shift)));
        const uint64x2_t words = vorrq_u64(vandq_u64(quads, vdupq_n_u64(UINT32_MAX)),
                                           vshlq_u64(vshrq_n_u64(quads, 32), word_shift));
        store(bits, vqtbl1q_u8(vreinterpretq_u8_u64(words), gather));
    }
}

HUFFMAN_INLINE vector lift(vector packed, vector bytes, uint16x8_t factors)
{
    return vreinterpretq_u8_u16(
        vmulq_u16(vreinterpretq_u16_u8(vqtbl1q_u8(packed, bytes)), factors));
}

static void unpack(uint8_t *out, const uint8_t *bits, size_t count, unsigned width,
                   const uint8_t table[HUFFMAN_SYMBOLS])
{
    const struct huffman_windows *const windows = huffman_shuffles.windows[width];
    const vector bytes[2] = {load(windows[0].bytes), load(windows[1].bytes)};
    const uint16x8_t factors[2] = {vld1q_u16(windows[0].lift), vld1q_u16(windows[1].lift)};
    const vector mask = vdupq_n_u8((uint8_t)low_bits(width));
    const vector row = load(table);
    for (size_t i = 0; i < count; i += 16, bits += 2 * width) {
        const vector even = lift(load(bits), bytes[0], factors[0]);
        const vector odd = lift(load(bits), bytes[1], factors[1]);
        const vector indexes = vandq_u8(vtrn2q_u8(even, odd), mask);
        store(out + i, width <= 4 ? vqtbl1q_u8(row, indexes) : indexes);
    }
    if (width > 4)
        translate(out, out, count, table, 1U << width);
}

static size_t count_range(const uint8_t *in, size_t count, uint8_t first, uint8_t last)
{
    const vector span = vdupq_n_u8((uint8_t)(last - first));
    uint32x4_t sums = vdupq_n_u32(0);
    for (; count >= 16; count -= 16, in += 16) {
        const vector hits = vcleq_u8(vsubq_u8(load(in), vdupq_n_u8(first)), span);
        sums = vpadalq_u16(sums, vpaddlq_u8(vshrq_n_u8(hits, 7)));
    }
    return vaddvq_u32(sums) + huffman_count_range(in, count, first, last);
}

static void copy_range(uint8_t *child, const uint8_t *in, size_t count, uint8_t first, uint8_t last)
{
    for (size_t i = 0; i < count; i += 64)
        child += partition_step(NULL, child, 0, 0, in + i, in_range(in + i, first, last));
}

static void scatter(uint8_t *out, const uint8_t *digits, size_t count, uint8_t digit,
                    const uint8_t *child)
{
    for (size_t i = 0; i < count; i += 64)
        child += expand_step(out + i, in_range(digits + i, digit, digit), child, NULL);
}

static struct huffman_cost estimate(const uint32_t counts[HUFFMAN_SYMBOLS], uint32_t total)
{
    return estimate_cost(counts, total);
}

const struct huffman_kernels huffman_neon = {
    .name = "neon",
    .histogram = huffman_histogram,
    .add_missing = huffman_add_missing,
    .estimate = estimate,
    .translate = translate,
    .split_planes = split_planes,
    .join_planes = join_planes,
    .move_signs = huffman_move_signs,
    .partition = partition,
    .merge = merge,
    .merge_leaf = merge_leaf,
    .count_ones = count_ones,
    .pack = pack,
    .unpack = unpack,
    .count_range = count_range,
    .copy_range = copy_range,
    .scatter = scatter,
    .pack_fields = huffman_pack_fields,
    .unpack_fields = huffman_unpack_fields,
};

#endif
