/* Little-endian words at any address, and small sums on sizes and bits. */
#ifndef HUFFMAN_BITS_H
#define HUFFMAN_BITS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* For a function whose constant arguments select its code. */
#define HUFFMAN_INLINE static inline __attribute__((always_inline))

/* At -O2 gcc does not unroll even short loops of known length, and so keeps their arrays of vectors
 * in memory. */
#define HUFFMAN_UNROLL _Pragma("GCC unroll 16")

#define HUFFMAN_EVERY_BYTE UINT64_C(0x0101010101010101)

static inline uint64_t little_endian(uint64_t word)
{
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    return __builtin_bswap64(word);
#else
    return word;
#endif
}

/* `size` is at most 8. */
static inline uint64_t load_le(const uint8_t *at, size_t size)
{
    uint64_t word = 0;
    memcpy(&word, at, size);
    return little_endian(word);
}

static inline void store_le(uint8_t *at, uint64_t value, size_t size)
{
    const uint64_t word = little_endian(value);
    memcpy(at, &word, size);
}

struct bit_writer {
    uint8_t *at;
    uint64_t pending;
    unsigned held;
};

static inline struct bit_writer start_bits(uint8_t *at)
{
    struct bit_writer writer = {0};
    writer.at = at;
    return writer;
}

/* Appends at most 56 bits. It writes eight bytes, with zeros after the last bit. */
static inline void put_bits(struct bit_writer *writer, uint64_t value, unsigned count)
{
    writer->pending |= value << writer->held;
    writer->held += count;
    store_le(writer->at, writer->pending, 8);
    writer->at += writer->held / 8;
    writer->pending >>= writer->held & ~7U;
    writer->held %= 8;
}

/* `count` is below 64. */
static inline uint64_t low_bits(size_t count)
{
    return (UINT64_C(1) << count) - 1;
}

/* `value` is not 0. */
static inline unsigned floor_log2(uint64_t value)
{
    return 63U - (unsigned)__builtin_clzll(value);
}

static inline size_t divide_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit;
}

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

#endif
