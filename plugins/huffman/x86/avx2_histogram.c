/* Counts bytes with AVX2. A core adds to little more than one counter in memory a cycle, so this
 * saves additions: ASCII is counted by pairs, and a vector of equal bytes at once. */
#include "plugins/huffman/x86/avx2.h"

#ifdef HUFFMAN_X86

enum {
    ASCII = 128,
    TABLES = 8, /* With one table, equal bytes would wait for each other's stores. */
    PITCH = HUFFMAN_SYMBOLS + 8, /* Addresses that are 4 KiB apart would wait too. */
    PIECE = 512,                 /* Each is counted either by pairs or by bytes. */

    /* On fewer bytes, clearing and summing the counters takes more than they save. */
    LEAST_FOR_TABLES = 8 << 10,
    LEAST_FOR_PAIRS = 24 << 10
};

/* Counters of 16 bits would be cheaper to clear, but Zen 3 takes twice as long to add to them. */
struct counters {
    _Alignas(32) uint32_t pairs[ASCII * ASCII]; /* Not cleared until `has_pairs`. */
    uint32_t bytes[TABLES][PITCH];
    bool has_pairs;
};

TARGET HUFFMAN_INLINE bool is_ascii(const uint8_t *piece)
{
    vector all = load(piece);
    HUFFMAN_UNROLL
    for (size_t i = 32; i < PIECE; i += 32)
        all = _mm256_or_si256(all, load(piece + i));
    return top_bits(all) == 0;
}

/* Counts 32 bytes if they are all equal, and returns whether they are. */
TARGET HUFFMAN_INLINE bool count_run(struct counters *counters, const uint8_t *at)
{
    if (top_bits(_mm256_cmpeq_epi8(load(at), every_byte(*at))) != UINT32_MAX)
        return false;
    counters->bytes[0][*at] += 32;
    return true;
}

TARGET HUFFMAN_INLINE void count_bytes(struct counters *counters, const uint8_t *piece)
{
    for (size_t i = 0; i < PIECE; i += 32) {
        if (count_run(counters, piece + i))
            continue;
        _Pragma("GCC unroll 32") for (size_t j = 0; j < 32; j++)
            counters->bytes[j % TABLES][piece[i + j]]++;
    }
}

TARGET HUFFMAN_INLINE void count_pairs(struct counters *counters, const uint8_t *piece)
{
    if (!counters->has_pairs)
        memset(counters->pairs, 0, sizeof counters->pairs);
    counters->has_pairs = true;
    uint16_t pairs[PIECE / 2];
    for (size_t i = 0; i < PIECE; i += 32)
        store((uint8_t *)pairs + i,
              _mm256_maddubs_epi16(_mm256_set1_epi16(ASCII | 1 << 8), load(piece + i)));
    for (size_t i = 0; i < PIECE; i += 32) {
        if (count_run(counters, piece + i))
            continue;
        HUFFMAN_UNROLL
        for (size_t j = 0; j < 16; j++)
            counters->pairs[pairs[i / 2 + j]]++;
    }
}

/* A row's sum counts a byte as the first of a pair, and a column's sum as the second. */
TARGET HUFFMAN_INLINE void add_pairs(uint32_t *restrict counts, const uint32_t *restrict pairs)
{
    enum { VECTORS = ASCII / 8 };
    for (size_t row = 0; row < ASCII; row++) {
        vector sums = _mm256_setzero_si256();
        HUFFMAN_UNROLL
        for (size_t i = 0; i < VECTORS; i++)
            sums = _mm256_add_epi32(sums, load((const uint8_t *)(pairs + row * ASCII + 8 * i)));
        if (_mm256_testz_si256(sums, sums))
            continue;
        for (size_t column = 0; column < ASCII; column++)
            counts[column] += pairs[row * ASCII + column];
        const __m128i half =
            _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
        const uint64_t quarter =
            (uint64_t)_mm_cvtsi128_si64(_mm_add_epi32(half, _mm_srli_si128(half, 8)));
        counts[row] += (uint32_t)(quarter + (quarter >> 32));
    }
}

TARGET void huffman_avx2_histogram(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in,
                                   size_t count)
{
    if (count < LEAST_FOR_TABLES) {
        huffman_histogram(counts, in, count);
        return;
    }
    struct counters counters;
    memset(counters.bytes, 0, sizeof counters.bytes);
    counters.has_pairs = false;
    size_t at = 0;
    for (; at + PIECE <= count; at += PIECE) {
        HUFFMAN_UNROLL
        for (size_t line = 0; line < PIECE; line += 64)
            prefetch((uintptr_t)in + at + 4 * PIECE + line);
        if ((counters.has_pairs || count - at >= LEAST_FOR_PAIRS) && is_ascii(in + at))
            count_pairs(&counters, in + at);
        else
            count_bytes(&counters, in + at);
    }
    for (; at < count; at++)
        counters.bytes[0][in[at]]++;
    for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++) {
        uint32_t sum = 0;
        HUFFMAN_UNROLL
        for (size_t table = 0; table < TABLES; table++)
            sum += counters.bytes[table][byte];
        counts[byte] = sum;
    }
    if (counters.has_pairs)
        add_pairs(counts, counters.pairs);
}

/* A set of bytes for shuffles: b is bit b / 16 % 8 of rows[b / 128][b % 16]. */
struct byte_set {
    uint8_t rows[2][16];
};

HUFFMAN_INLINE void set_add(struct byte_set *set, size_t byte, bool is_member)
{
    set->rows[byte / ASCII][byte % 16] |= (uint8_t)(is_member << byte / 16 % 8);
}

/* All ones for each byte that is not in the set. */
TARGET HUFFMAN_INLINE vector find_strangers(const struct byte_set *set, const uint8_t *at)
{
    const vector bytes = load(at);
    const vector rows = _mm256_or_si256(
        _mm256_shuffle_epi8(load_twice(set->rows[0]), bytes),
        _mm256_shuffle_epi8(load_twice(set->rows[1]), _mm256_xor_si256(bytes, every_byte(ASCII))));
    const vector bits =
        _mm256_shuffle_epi8(_mm256_set1_epi64x((long long)UINT64_C(0x8040201008040201)),
                            _mm256_and_si256(_mm256_srli_epi16(bytes, 4), every_byte(7)));
    return _mm256_cmpeq_epi8(_mm256_and_si256(rows, bits), _mm256_setzero_si256());
}

TARGET void huffman_avx2_add_missing(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in,
                                     size_t count)
{
    struct byte_set set = {{{0}}};
    for (size_t row = 0; row < 16; row++) {
        for (size_t column = 0; column < 16; column++)
            set_add(&set, 16 * row + column, counts[16 * row + column] != 0);
    }
    size_t at = 0;
    for (; at + 64 <= count; at += 64) {
        const vector first = find_strangers(&set, in + at);
        const vector second = find_strangers(&set, in + at + 32);
        if (top_bits(_mm256_or_si256(first, second)) == 0)
            continue;
        for (uint64_t mask = top_bits(first) | (uint64_t)top_bits(second) << 32; mask != 0;
             mask &= mask - 1) {
            const uint8_t byte = in[at + _tzcnt_u64(mask)];
            counts[byte] = 1;
            set_add(&set, byte, true);
        }
    }
    for (; at < count; at++)
        counts[in[at]] += counts[in[at]] == 0;
}

#endif
