/* What a block of the mix codec says about itself, as doc/mix.md specifies it. */
#ifndef MIX_FORMAT_H
#define MIX_FORMAT_H

#include <harc/codec.h>
#include <stdbool.h>
#include <string.h>

/* The model's loop is compiled as one function, once for each number of contexts. */
#define MIX_INLINE static inline __attribute__((always_inline))
#define MIX_UNROLL _Pragma("GCC unroll 16")

/* A block's first byte. */
enum mix_method { MIX_STORED, MIX_MODELLED };

enum {
    MIX_SEGMENT_BITS = 15,
    MIX_SEGMENT = 1 << MIX_SEGMENT_BITS,
    MIX_MOST_SEGMENTS = HARC_CODEC_MAX_BLOCK / MIX_SEGMENT,
    MIX_LONGEST_STRIDE = 64,
    MIX_LEAF = 256 /* In a tree, MIX_LEAF + b is the leaf of the byte b. */
};

/* A segment's kind selects its filter, contexts, weights and tree. Noise has no tree. */
enum mix_kind { MIX_TEXT, MIX_RECORDS, MIX_X86, MIX_ARM64, MIX_SAMPLES, MIX_NOISE, MIX_KINDS };

struct mix_segment {
    uint8_t kind;
    uint8_t stride; /* Bytes from a record to the next, or from a sample to its channel's next. */
    uint8_t phase;  /* Where in the segment the first whole instruction or sample starts. */
};

/* A search tree of all 256 bytes. The node n asks whether the byte is at least n. */
struct mix_tree {
    uint16_t root;
    uint16_t children[MIX_LEAF][2];
};

struct mix_layout {
    size_t size;
    struct mix_segment segments[MIX_MOST_SEGMENTS];
    bool has_kind[MIX_KINDS];
    struct mix_tree trees[MIX_NOISE];
};

static inline size_t mix_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* How many bits `value` needs, which is not 0. */
static inline unsigned mix_bit_length(uint64_t value)
{
    return 64 - (unsigned)__builtin_clzll(value);
}

/* A little-endian number of `size` bytes. */
MIX_INLINE uint64_t mix_load(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, bytes, size);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    value = __builtin_bswap64(value);
#endif
    return value;
}

#endif
