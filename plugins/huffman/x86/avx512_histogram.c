/* Counts bytes by positional population count, a method of Harold Aptroot's.
 *
 * Bytes are sorted into four bins by their top two bits. Within a bin, the other six bits choose
 * one bit of a word, so a histogram is the sum of each bit position over all words. Carry-save
 * adders do most of that sum, at two instructions for eight bytes. */
#include "plugins/huffman/x86/avx512.h"

#ifdef HUFFMAN_X86

enum {
    BINS = 4,
    STEP = 128,     /* The bytes that one round of adders takes. */
    BATCH = 8 << 10 /* Bins stay in the first-level cache, and counts within 16 bits. */
};

/* For each bit position, a count of 16 bits. */
struct tally {
    vector low;
    vector high;
};

/* Adds a and b to *sum at every bit, and returns the carries. */
TARGET HUFFMAN_INLINE vector add_bits(vector *sum, vector a, vector b)
{
    *sum = _mm512_ternarylogic_epi64(*sum, a, b, 0x96);
    /* Where a and b differ, there is a carry if the new sum is 0. */
    return _mm512_ternarylogic_epi64(a, b, *sum, 0xd4);
}

/* A rotation heeds the low six bits of each word, so it needs no masking. */
TARGET HUFFMAN_INLINE vector one_hot(vector bytes, unsigned byte)
{
    return _mm512_rolv_epi64(every_word(1), _mm512_srli_epi64(bytes, 8 * byte));
}

/* Adds 64 bytes to the sums of weight 1, 2 and 4, and returns the carries of weight 8. */
TARGET HUFFMAN_INLINE vector add_vector(vector sums[4], vector bytes)
{
    vector twos[4];
    HUFFMAN_UNROLL
    for (unsigned i = 0; i < 4; i++)
        twos[i] = add_bits(&sums[0], one_hot(bytes, 2 * i), one_hot(bytes, 2 * i + 1));
    const vector first = add_bits(&sums[1], twos[0], twos[1]);
    const vector second = add_bits(&sums[1], twos[2], twos[3]);
    return add_bits(&sums[2], first, second);
}

/* Byte p of the result counts bit p of the eight words: transpose the bytes, then the bits. */
TARGET HUFFMAN_INLINE vector count_positions(vector words)
{
    const vector across =
        _mm512_add_epi8(every_word(0x3830282018100800),
                        _mm512_and_si512(_mm512_srli_epi16(byte_indexes(), 3), every_byte(7)));
    const vector columns = _mm512_permutexvar_epi8(across, words);
    return _mm512_popcnt_epi8(
        _mm512_gf2p8affine_epi64_epi8(every_word(0x8040201008040201), columns, 0));
}

TARGET HUFFMAN_INLINE void add_to_tally(struct tally *tally, vector counts)
{
    tally->low = _mm512_add_epi16(tally->low, _mm512_cvtepu8_epi16(_mm512_castsi512_si256(counts)));
    tally->high =
        _mm512_add_epi16(tally->high, _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64(counts, 1)));
}

TARGET HUFFMAN_INLINE void add_to_counts(uint32_t *counts, __m256i part)
{
    _mm512_storeu_si512(counts,
                        _mm512_add_epi32(_mm512_loadu_si512(counts), _mm512_cvtepu16_epi32(part)));
}

/* The bin is filled up to a whole step with zeros, which are then taken off again. */
TARGET static void count_bin(uint32_t counts[64], const uint8_t *bin, size_t size)
{
    const vector zero = _mm512_setzero_si512();
    vector sums[4] = {zero, zero, zero, zero};
    struct tally tally = {zero, zero};
    size_t at = 0;
    for (; at < size; at += STEP) {
        const vector first = add_vector(sums, load(bin + at));
        const vector second = add_vector(sums, load(bin + at + 64));
        add_to_tally(&tally, count_positions(add_bits(&sums[3], first, second)));
    }
    tally.low = _mm512_slli_epi16(tally.low, 4);
    tally.high = _mm512_slli_epi16(tally.high, 4);
    vector rest = zero;
    HUFFMAN_UNROLL
    for (size_t i = 0; i < 4; i++)
        rest = _mm512_add_epi8(_mm512_add_epi8(rest, rest), count_positions(sums[3 - i]));
    add_to_tally(&tally, rest);

    add_to_counts(counts, _mm512_castsi512_si256(tally.low));
    add_to_counts(counts + 16, _mm512_extracti64x4_epi64(tally.low, 1));
    add_to_counts(counts + 32, _mm512_castsi512_si256(tally.high));
    add_to_counts(counts + 48, _mm512_extracti64x4_epi64(tally.high, 1));
    counts[0] -= (uint32_t)(at - size);
}

TARGET HUFFMAN_INLINE void sort_into_bins(uint8_t *ends[BINS], vector bytes, uint64_t lanes)
{
    const uint64_t top = _mm512_movepi8_mask(bytes);
    const uint64_t next = _mm512_movepi8_mask(_mm512_add_epi8(bytes, bytes));
    const uint64_t masks[BINS] = {lanes & ~top & ~next, ~top & next, top & ~next, top & next};
    HUFFMAN_UNROLL
    for (size_t bin = 0; bin < BINS; bin++) {
        if (bin == BINS / 2 && top == 0) /* Text leaves the upper bins empty. */
            return;
        store_chosen(ends[bin], masks[bin], bytes);
        ends[bin] += ones_in(masks[bin]);
    }
}

TARGET void huffman_avx512_histogram(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in,
                                     size_t count)
{
    _Alignas(64) uint8_t bins[BINS][BATCH + 5 * STEP];
    memset(counts, 0, HUFFMAN_SYMBOLS * sizeof *counts);
    for (size_t at = 0; at < count;) {
        const size_t end = min_size(at + BATCH, count);
        uint8_t *ends[BINS] = {bins[0], bins[1], bins[2], bins[3]};
        for (; at + 64 <= end; at += 64) {
            prefetch((uintptr_t)in + at + BATCH);
            sort_into_bins(ends, load(in + at), UINT64_MAX);
        }
        if (at < end) {
            const uint64_t lanes = first_lanes(end - at);
            sort_into_bins(ends, _mm512_maskz_loadu_epi8(lanes, in + at), lanes);
            at = end;
        }
        HUFFMAN_UNROLL
        for (size_t bin = 0; bin < BINS; bin++)
            memset(ends[bin], 0, STEP);
        HUFFMAN_UNROLL
        for (size_t bin = 0; bin < BINS; bin++) {
            if (ends[bin] != bins[bin])
                count_bin(counts + 64 * bin, bins[bin], (size_t)(ends[bin] - bins[bin]));
        }
    }
}

#endif
