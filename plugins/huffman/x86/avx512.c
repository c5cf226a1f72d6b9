/* The kernels for AVX-512 with VBMI2, which compresses and expands 64 bytes in one instruction. */
#include "plugins/huffman/x86/avx512.h"

#ifdef HUFFMAN_X86

TARGET HUFFMAN_INLINE void zip(vector *low, vector *high, vector even, vector odd)
{
    const vector halves = _mm512_and_si512(_mm512_srli_epi16(byte_indexes(), 1), every_byte(31));
    const vector control = _mm512_or_si512(halves, _mm512_set1_epi16(64 << 8));
    *low = _mm512_permutex2var_epi8(even, control, odd);
    *high = _mm512_permutex2var_epi8(even, _mm512_or_si512(control, every_byte(32)), odd);
}

TARGET HUFFMAN_INLINE void unzip(vector *even, vector *odd, vector low, vector high)
{
    const vector control = _mm512_add_epi8(byte_indexes(), byte_indexes());
    *even = _mm512_permutex2var_epi8(low, control, high);
    *odd = _mm512_permutex2var_epi8(low, _mm512_or_si512(control, every_byte(1)), high);
}

#include "plugins/huffman/vector_planes.h"

TARGET static void translate(uint8_t *out, const uint8_t *in, size_t count,
                             const uint8_t table[HUFFMAN_SYMBOLS], unsigned limit)
{
    const vector rows[4] = {load(table), load(table + 64), load(table + 128), load(table + 192)};
    if (limit <= 128) {
        for (size_t i = 0; i < count; i += 64)
            store(out + i, _mm512_permutex2var_epi8(rows[0], load(in + i), rows[1]));
        return;
    }
    for (size_t i = 0; i < count; i += 64) {
        const vector bytes = load(in + i);
        store(out + i, _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes),
                                              _mm512_permutex2var_epi8(rows[0], bytes, rows[1]),
                                              _mm512_permutex2var_epi8(rows[2], bytes, rows[3])));
    }
}

TARGET HUFFMAN_INLINE size_t partition_sides(uint8_t *bits, uint8_t *left, uint8_t *right,
                                             const uint8_t *ranks, size_t count, uint8_t threshold)
{
    const vector least = every_byte(threshold);
    size_t ones = 0;
    for (size_t i = 0; i < count; i += 64, bits += 8) {
        const vector bytes = load(ranks + i);
        const uint64_t mask = _mm512_cmpge_epu8_mask(bytes, least);
        store_le(bits, mask, 8);
        if (left)
            store_chosen(left + i - ones, _knot_mask64(mask), bytes);
        if (right)
            store_chosen(right + ones, mask, bytes);
        ones += ones_in(mask);
    }
    return ones;
}

TARGET static size_t partition(uint8_t *bits, uint8_t *left, uint8_t *right, const uint8_t *ranks,
                               size_t count, uint8_t threshold)
{
    return HUFFMAN_BY_SIDES(partition_sides, bits, left, right, ranks, count, threshold);
}

/* Loads apart from the expansion: the form with a memory operand is slow on Zen 4. */
TARGET HUFFMAN_INLINE vector expand(vector others, uint64_t mask, const uint8_t *from)
{
    vector bytes = load(from);
    __asm__("" : "+v"(bytes));
    return _mm512_mask_expand_epi8(others, mask, bytes);
}

/* Merges one vector, and returns how many bytes came from the right. */
TARGET HUFFMAN_INLINE size_t merge_step(uint8_t *out, const uint8_t *bits, const uint8_t *left,
                                        const uint8_t *right)
{
    /* Compilers would move the mask over from a general register, twice, which is much slower. */
    const struct {
        uint8_t bytes[8];
    } *const word = (const void *)bits;
    __mmask64 set;
    __mmask64 clear;
    __asm__("kmovq %2, %0\n\tknotq %0, %1" : "=k"(set), "=k"(clear) : "m"(*word));
    const vector lefts = load(left);
    store(out, expand(_mm512_mask_expand_epi8(lefts, clear, lefts), set, right));
    return ones_in(load_le(bits, 8));
}

TARGET static void merge(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *left,
                         const uint8_t *right, uintptr_t ahead)
{
    size_t ones = 0;
    size_t i = 0;
    for (; i + 256 <= count; i += 256, bits += 32) {
        prefetch(ahead + i / 2);
        prefetch(ahead + i / 2 + 64);
        prefetch_input(bits);
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 256; j += 64)
            ones += merge_step(out + i + j, bits + j / 8, left + i + j - ones, right + ones);
    }
    for (; i < count; i += 64, bits += 8)
        ones += merge_step(out + i, bits, left + i - ones, right + ones);
}

TARGET static void merge_leaf(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *child,
                              uint8_t symbol, bool leaf_bit)
{
    const uint64_t flip = leaf_bit ? UINT64_MAX : 0;
    const vector symbols = every_byte(symbol);
    for (size_t i = 0; i < count; i += 64, bits += 8) {
        prefetch_input(bits);
        const uint64_t mask = load_le(bits, 8) ^ flip;
        store(out + i, expand(symbols, mask, child));
        child += ones_in(mask);
    }
}

TARGET static size_t count_ones(const uint8_t *bits, size_t size)
{
    vector sums = _mm512_setzero_si512();
    for (; size > 64; size -= 64, bits += 64)
        sums = _mm512_add_epi64(sums, _mm512_popcnt_epi64(load(bits)));
    const vector last = _mm512_maskz_loadu_epi8(first_lanes(size), bits);
    return (size_t)_mm512_reduce_add_epi64(_mm512_add_epi64(sums, _mm512_popcnt_epi64(last)));
}

TARGET static void pack(uint8_t *bits, const uint8_t *in, size_t count, unsigned width,
                        uint8_t first)
{
    const vector base = every_byte(first);
    if (width == 8) { /* Only all 256 ranks need it, so `first` is 0. */
        memcpy(bits, in, count);
        return;
    }
    const vector pair = _mm512_set1_epi16((short)(1 | 256 << width));
    const vector quad = _mm512_set1_epi32(1 | 65536 << 2 * width);
    const vector low_quad = every_word(low_bits(4 * width));
    const vector gap = every_word(32 - 4 * width);
    const vector gather = gather_control(width);
    for (size_t i = 0; i < count; i += 64, bits += 8 * width) {
        const vector quads = _mm512_madd_epi16(
            _mm512_maddubs_epi16(pair, _mm512_sub_epi8(load(in + i), base)), quad);
        /* 0xe4 takes the first operand where the third is set, and elsewhere the second. */
        const vector words =
            _mm512_ternarylogic_epi64(quads, _mm512_srlv_epi64(quads, gap), low_quad, 0xe4);
        store(bits, _mm512_permutexvar_epi8(gather, words));
    }
}

TARGET static void unpack(uint8_t *out, const uint8_t *bits, size_t count, unsigned width,
                          const uint8_t table[HUFFMAN_SYMBOLS])
{
    if (width == 8) {
        translate(out, bits, count, table, HUFFMAN_SYMBOLS);
        return;
    }
    const vector spread = spread_control(width);
    const vector starts = every_word(UINT64_C(0x0706050403020100) * width);
    /* The table is repeated, so that the bits above an index need no masking. */
    const vector wrap = _mm512_and_si512(byte_indexes(), every_byte((1U << width) - 1));
    const vector low = _mm512_permutexvar_epi8(wrap, load(table));
    const vector high = width == 7 ? load(table + 64) : low;
    for (size_t i = 0; i < count; i += 64, bits += 8 * width) {
        prefetch_input(bits);
        const vector indexes =
            _mm512_multishift_epi64_epi8(starts, _mm512_permutexvar_epi8(spread, load(bits)));
        store(out + i, _mm512_permutex2var_epi8(low, indexes, high));
    }
}

TARGET HUFFMAN_INLINE uint64_t in_range(vector bytes, uint8_t first, uint8_t last)
{
    return _mm512_cmple_epu8_mask(_mm512_sub_epi8(bytes, every_byte(first)),
                                  every_byte((uint8_t)(last - first)));
}

TARGET static size_t count_range(const uint8_t *in, size_t count, uint8_t first, uint8_t last)
{
    size_t found = 0;
    for (; count >= 64; count -= 64, in += 64)
        found += ones_in(in_range(load(in), first, last));
    if (count > 0)
        found += ones_in(in_range(load(in), first, last) & first_lanes(count));
    return found;
}

TARGET static void copy_range(uint8_t *child, const uint8_t *in, size_t count, uint8_t first,
                              uint8_t last)
{
    for (size_t i = 0; i < count; i += 64) {
        const vector bytes = load(in + i);
        const uint64_t mask = in_range(bytes, first, last);
        store_chosen(child, mask, bytes);
        child += ones_in(mask);
    }
}

TARGET static void scatter(uint8_t *out, const uint8_t *digits, size_t count, uint8_t digit,
                           const uint8_t *child)
{
    for (size_t i = 0; i < count; i += 64) {
        const uint64_t mask = _mm512_cmpeq_epi8_mask(load(digits + i), every_byte(digit));
        store(out + i, expand(load(out + i), mask, child));
        child += ones_in(mask);
    }
}

TARGET static struct huffman_cost estimate(const uint32_t counts[HUFFMAN_SYMBOLS], uint32_t total)
{
    return estimate_cost(counts, total);
}

const struct huffman_kernels huffman_avx512 = {
    .name = "avx512",
    .histogram = huffman_avx512_histogram,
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
    .pack_fields = huffman_avx512_pack_fields,
    .unpack_fields = huffman_avx512_unpack_fields,
};

#endif
