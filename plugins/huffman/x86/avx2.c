/* The kernels for AVX2, where tables of shuffles stand in for compressing and expanding. */
#include "plugins/huffman/x86/avx2.h"

#include "plugins/huffman/shuffles.h"
#include "plugins/huffman/signs.h"

#ifdef HUFFMAN_X86

TARGET HUFFMAN_INLINE void zip(vector *low, vector *high, vector even, vector odd)
{
    const vector first = _mm256_unpacklo_epi8(even, odd);
    const vector second = _mm256_unpackhi_epi8(even, odd);
    *low = _mm256_permute2x128_si256(first, second, 0x20);
    *high = _mm256_permute2x128_si256(first, second, 0x31);
}

TARGET HUFFMAN_INLINE void unzip(vector *even, vector *odd, vector low, vector high)
{
    const vector bytes = _mm256_set1_epi16(0xff);
    *even = _mm256_permute4x64_epi64(
        _mm256_packus_epi16(_mm256_and_si256(low, bytes), _mm256_and_si256(high, bytes)), 0xd8);
    *odd = _mm256_permute4x64_epi64(
        _mm256_packus_epi16(_mm256_srli_epi16(low, 8), _mm256_srli_epi16(high, 8)), 0xd8);
}

#include "plugins/huffman/vector_planes.h"

TARGET void huffman_avx2_move_signs(uint8_t *high, uint8_t *low, size_t count, bool back)
{
    move_signs(high, low, count, back);
}

/* A shuffle looks up one row of 16 bytes, and gives 0 for a negative index. So an index that falls
 * by 16 a row picks up all rows as far as its own, and each row holds its difference from the last.
 */
TARGET HUFFMAN_INLINE vector look_up(const vector *differences, size_t rows, vector indexes)
{
    vector found = _mm256_shuffle_epi8(differences[0], indexes);
    HUFFMAN_UNROLL
    for (size_t row = 1; row < rows; row++) {
        indexes = _mm256_subs_epi8(indexes, every_byte(16));
        found = _mm256_xor_si256(found, _mm256_shuffle_epi8(differences[row], indexes));
        __asm__("" : "+x"(found)); /* Or gcc puts off the sums, and runs out of registers. */
    }
    return found;
}

TARGET HUFFMAN_INLINE void translate_rows(uint8_t *out, const uint8_t *in, size_t count,
                                          const uint8_t *table, size_t rows)
{
    vector differences[16];
    HUFFMAN_UNROLL
    for (size_t row = 0; row < rows; row++) {
        differences[row] = load_twice(table + 16 * row);
        if (row % 8 != 0)
            differences[row] =
                _mm256_xor_si256(differences[row], load_twice(table + 16 * row - 16));
    }
    for (size_t i = 0; i < count; i += 32) {
        const vector bytes = load(in + i);
        vector found = look_up(differences, min_size(rows, 8), bytes);
        if (rows > 8 && top_bits(bytes) != 0) /* Text has few such bytes. */
            found = _mm256_or_si256(
                found, look_up(differences + 8, 8, _mm256_xor_si256(bytes, every_byte(128))));
        store(out + i, found);
    }
}

TARGET static void translate(uint8_t *out, const uint8_t *in, size_t count,
                             const uint8_t table[HUFFMAN_SYMBOLS], unsigned limit)
{
    if (limit <= 16)
        translate_rows(out, in, count, table, 1);
    else if (limit <= 32)
        translate_rows(out, in, count, table, 2);
    else if (limit <= 64)
        translate_rows(out, in, count, table, 4);
    else if (limit <= 128)
        translate_rows(out, in, count, table, 8);
    else
        translate_rows(out, in, count, table, 16);
}

TARGET HUFFMAN_INLINE size_t partition_sides(uint8_t *bits, uint8_t *left, uint8_t *right,
                                             const uint8_t *ranks, size_t count, uint8_t threshold)
{
    /* The mean of this and a rank, rounded up, is at least 128 from the threshold on. */
    const vector complement = every_byte(255U - threshold);
    const bool has_left = left != NULL;
    const bool has_right = right != NULL;
    size_t ones = 0;
    _Pragma("GCC unroll 2") for (size_t i = 0; i < count; i += 32, bits += 4)
    {
        const vector bytes = load(ranks + i);
        const uint32_t mask = top_bits(_mm256_avg_epu8(bytes, complement));
        store_le(bits, mask, 4);
        const vector sorted = sort_halves(bytes, mask);
        if (has_left) {
            store_halves(left, left + 16 - ones_in(mask & 0xffff), sorted);
            left += 32 - ones_in(mask);
        }
        if (has_right)
            store_set(right + ones, sorted, mask);
        ones += ones_in(mask);
    }
    return ones;
}

TARGET static size_t partition(uint8_t *bits, uint8_t *left, uint8_t *right, const uint8_t *ranks,
                               size_t count, uint8_t threshold)
{
    return HUFFMAN_BY_SIDES(partition_sides, bits, left, right, ranks, count, threshold);
}

/* Each half expands its own 16 bytes to the set bits of its half of the mask. */
TARGET HUFFMAN_INLINE vector merge_control(uint32_t mask)
{
    const uint8_t *const low = (const uint8_t *)huffman_shuffles.merge_low;
    const uint8_t *const high = (const uint8_t *)huffman_shuffles.merge_high;
    return _mm256_add_epi8(load_halves(low + row_of(mask, 0), low + row_of(mask, 2)),
                           load_halves(high + row_of(mask, 1), high + row_of(mask, 3)));
}

/* The loop is bound by its count of instructions. So `left` takes a whole round's step at once, and
 * then only gives back what the right side took. */
TARGET static void merge(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *left,
                         const uint8_t *right, uintptr_t ahead)
{
    for (const uint8_t *const end = out + count; out < end; out += 64, bits += 8, ahead += 32) {
        prefetch(ahead);
        left += 64;
        HUFFMAN_UNROLL
        for (size_t i = 0; i < 64; i += 32) {
            const uint32_t mask = (uint32_t)load_le(bits + i / 8, 4);
            const size_t half = ones_in(mask & 0xffff);
            const vector control = merge_control(mask);
            const vector lefts = load_halves(left - (64 - i), left - half - (48 - i));
            const vector rights = load_halves(right, right + half);
            store(out + i, _mm256_or_si256(_mm256_shuffle_epi8(
                                               lefts, _mm256_xor_si256(control, every_byte(0xff))),
                                           _mm256_shuffle_epi8(rights, control)));
            left -= ones_in(mask);
            right += ones_in(mask);
        }
    }
}

TARGET HUFFMAN_INLINE vector expand(vector others, uint32_t mask, const uint8_t *from)
{
    const vector control = merge_control(mask);
    const vector bytes = load_halves(from, from + ones_in(mask & 0xffff));
    return _mm256_blendv_epi8(_mm256_shuffle_epi8(bytes, control), others, control);
}

TARGET static void merge_leaf(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *child,
                              uint8_t symbol, bool leaf_bit)
{
    const uint32_t flip = leaf_bit ? UINT32_MAX : 0;
    for (const uint8_t *const end = out + count; out < end; out += 64, bits += 8) {
        HUFFMAN_UNROLL
        for (size_t i = 0; i < 64; i += 32) {
            const uint32_t mask = (uint32_t)load_le(bits + i / 8, 4) ^ flip;
            store(out + i, expand(every_byte(symbol), mask, child));
            child += ones_in(mask);
        }
    }
}

TARGET static size_t count_ones(const uint8_t *bits, size_t size)
{
    size_t ones = 0;
    for (; size >= 32; size -= 32, bits += 32) {
        HUFFMAN_UNROLL
        for (size_t i = 0; i < 32; i += 8)
            ones += ones_in(load_le(bits + i, 8));
    }
    for (; size >= 8; size -= 8, bits += 8)
        ones += ones_in(load_le(bits, 8));
    return ones + ones_in(load_le(bits, 8) & low_bits(8 * size));
}

TARGET static void pack(uint8_t *bits, const uint8_t *in, size_t count, unsigned width,
                        uint8_t first)
{
    if (width == 8) { /* Only all 256 ranks need it, so `first` is 0. */
        memcpy(bits, in, count);
        return;
    }
    const vector pair = _mm256_set1_epi16((short)(1 | 256 << width));
    const vector quad = _mm256_set1_epi32(1 | 65536 << 2 * width);
    const vector shift = _mm256_set1_epi64x(4 * width);
    const vector gather = load_twice(huffman_shuffles.gather[width]);
    for (size_t i = 0; i < count; i += 32, bits += 4 * width) {
        const vector indexes = _mm256_sub_epi8(load(in + i), every_byte(first));
        const vector quads = _mm256_madd_epi16(_mm256_maddubs_epi16(pair, indexes), quad);
        const vector words =
            _mm256_or_si256(_mm256_and_si256(quads, _mm256_set1_epi64x(UINT32_MAX)),
                            _mm256_sllv_epi64(_mm256_srli_epi64(quads, 32), shift));
        store_halves(bits, bits + 2 * width, _mm256_shuffle_epi8(words, gather));
    }
}

TARGET static void unpack(uint8_t *out, const uint8_t *bits, size_t count, unsigned width,
                          const uint8_t table[HUFFMAN_SYMBOLS])
{
    const struct huffman_windows *const windows = huffman_shuffles.windows[width];
    const vector even_bytes = load_twice(windows[0].bytes);
    const vector odd_bytes = load_twice(windows[1].bytes);
    const vector even_lift = load_twice((const uint8_t *)windows[0].lift);
    const vector odd_lift = load_twice((const uint8_t *)windows[1].lift);
    const vector even_mask = _mm256_set1_epi16((short)low_bits(width));
    const vector odd_mask = _mm256_slli_epi16(even_mask, 8);
    const vector row = load_twice(table);
    for (size_t i = 0; i < count; i += 32, bits += 4 * width) {
        prefetch_input(bits);
        const vector packed = load_halves(bits, bits + 2 * width);
        const vector even = _mm256_mullo_epi16(_mm256_shuffle_epi8(packed, even_bytes), even_lift);
        const vector odd = _mm256_mullo_epi16(_mm256_shuffle_epi8(packed, odd_bytes), odd_lift);
        const vector indexes =
            _mm256_or_si256(_mm256_and_si256(_mm256_srli_epi16(even, 8), even_mask),
                            _mm256_and_si256(odd, odd_mask));
        store(out + i, width <= 4 ? _mm256_shuffle_epi8(row, indexes) : indexes);
    }
    if (width > 4)
        translate(out, out, count, table, 1U << width);
}

TARGET HUFFMAN_INLINE uint32_t in_range(const uint8_t *in, uint8_t first, uint8_t last)
{
    const vector above = _mm256_sub_epi8(load(in), every_byte(first));
    return top_bits(
        _mm256_cmpeq_epi8(_mm256_min_epu8(above, every_byte((uint8_t)(last - first))), above));
}

TARGET static size_t count_range(const uint8_t *in, size_t count, uint8_t first, uint8_t last)
{
    size_t found = 0;
    for (; count >= 32; count -= 32, in += 32)
        found += ones_in(in_range(in, first, last));
    return count > 0 ? found + ones_in(in_range(in, first, last) & low_bits(count)) : found;
}

TARGET static void copy_range(uint8_t *child, const uint8_t *in, size_t count, uint8_t first,
                              uint8_t last)
{
    for (size_t i = 0; i < count; i += 32) {
        const uint32_t mask = in_range(in + i, first, last);
        store_set(child, sort_halves(load(in + i), mask), mask);
        child += ones_in(mask);
    }
}

TARGET static void scatter(uint8_t *out, const uint8_t *digits, size_t count, uint8_t digit,
                           const uint8_t *child)
{
    for (size_t i = 0; i < count; i += 32) {
        const uint32_t mask = top_bits(_mm256_cmpeq_epi8(load(digits + i), every_byte(digit)));
        store(out + i, expand(load(out + i), mask, child));
        child += ones_in(mask);
    }
}

TARGET static struct huffman_cost estimate(const uint32_t counts[HUFFMAN_SYMBOLS], uint32_t total)
{
    return estimate_cost(counts, total);
}

const struct huffman_kernels huffman_avx2 = {
    .name = "avx2",
    .histogram = huffman_avx2_histogram,
    .add_missing = huffman_avx2_add_missing,
    .estimate = estimate,
    .translate = translate,
    .split_planes = split_planes,
    .join_planes = join_planes,
    .move_signs = huffman_avx2_move_signs,
    .partition = partition,
    .merge = merge,
    .merge_leaf = merge_leaf,
    .count_ones = count_ones,
    .pack = pack,
    .unpack = unpack,
    .count_range = count_range,
    .copy_range = copy_range,
    .scatter = scatter,
    .pack_fields = huffman_avx2_pack_fields,
    .unpack_fields = huffman_avx2_unpack_fields,
};

#endif
