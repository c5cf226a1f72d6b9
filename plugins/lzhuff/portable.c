/* The kernels in plain C, for any CPU and byte order. */
#include "plugins/huffman/shuffles.h"
#include "plugins/lzhuff/kernels.h"

#define TARGET

HUFFMAN_INLINE void copy_wide(uint8_t *to, const uint8_t *from, size_t size)
{
    HUFFMAN_UNROLL
    for (size_t at = 0; at < size; at += 16) {
        uint8_t bytes[16];
        memcpy(bytes, from + at, 16);
        memcpy(to + at, bytes, 16);
    }
}

#ifdef __SSE2__
/* Compilers make vector code of this, where a loop that ends early would often be mispredicted.
 * Each unequal byte stands for its place, and each equal one for 255, so the least is the first. */
HUFFMAN_INLINE uint32_t equal_ahead(const uint8_t *a, const uint8_t *b)
{
    enum { LANES = 16 };
    uint8_t lanes[LANES];
    for (size_t i = 0; i < LANES; i++) {
        uint8_t least = LZHUFF_AHEAD;
        HUFFMAN_UNROLL
        for (size_t at = i; at < 4 * LANES; at += LANES) {
            const uint8_t place = (uint8_t)(huffman_shuffles.identity[at] | -(a[at] == b[at]));
            least = place < least ? place : least;
        }
        lanes[i] = least;
    }
    uint8_t least = LZHUFF_AHEAD;
    for (size_t i = 0; i < LANES; i++)
        least = lanes[i] < least ? lanes[i] : least;
    return least;
}
#else
HUFFMAN_INLINE uint32_t equal_ahead(const uint8_t *a, const uint8_t *b)
{
    for (uint32_t at = 0; at < LZHUFF_AHEAD; at += 8) {
        const uint64_t difference = load_le(a + at, 8) ^ load_le(b + at, 8);
        if (difference != 0)
            return at + (uint32_t)__builtin_ctzll(difference) / 8;
    }
    return LZHUFF_AHEAD;
}
#endif

/* Makes a bit of each of eight bytes that are 0 or 1. */
HUFFMAN_INLINE uint32_t gather_bits(const uint8_t *flags)
{
    return (uint32_t)(load_le(flags, 8) * UINT64_C(0x0102040810204080) >> 56);
}

HUFFMAN_INLINE uint32_t equal_bits(const uint8_t *a, const uint8_t *b)
{
    uint8_t equal[LZHUFF_PROBE];
    for (size_t i = 0; i < LZHUFF_PROBE; i++)
        equal[i] = a[i] == b[i];
    uint32_t bits = 0;
    HUFFMAN_UNROLL
    for (size_t at = 0; at < LZHUFF_PROBE; at += 8)
        bits |= gather_bits(equal + at) << at;
    return bits;
}

/* Lists the places of the usable hints that differ from the two before them, among at most 256. */
HUFFMAN_INLINE size_t list_fresh(uint8_t *restrict places, const uint32_t *restrict hints,
                                 size_t count)
{
    size_t listed = 0;
    for (size_t first = 0; first < count; first += LZHUFF_GROUP) {
        const uint32_t *const group = hints + first;
        uint8_t fresh[LZHUFF_GROUP];
        for (ptrdiff_t i = 0; i < LZHUFF_GROUP; i++)
            fresh[i] =
                is_usable_hint(group[i]) & (group[i] != group[i - 1]) & (group[i] != group[i - 2]);
        HUFFMAN_UNROLL
        for (size_t at = 0; at < LZHUFF_GROUP; at += 8) {
            const uint32_t bits = gather_bits(fresh + at);
            store_le(places + listed,
                     load_le(huffman_shuffles.partition[bits] + 8, 8) +
                         (first + at) * HUFFMAN_EVERY_BYTE,
                     8);
            listed += huffman_shuffles.ones[bits];
        }
    }
    return listed;
}

static void list_candidates(struct lzhuff_candidates *candidates, const uint32_t *hints,
                            const struct lzhuff_window *window)
{
    enum { CHUNK = 256 };
    const uint32_t step = window->step;
    const uint32_t look_ups = (window->end - window->start) / step;
    size_t count = 0;
    for (uint32_t first = 0; first < look_ups; first += CHUNK) {
        uint8_t places[CHUNK + 8];
        const size_t listed = list_fresh(places, hints + first, min_size(CHUNK, look_ups - first));
        const uint32_t start = window->start + first * step;
        for (size_t i = 0; i < listed; i++) {
            const uint32_t position = start + places[i] * step;
            const uint32_t offset = hints[first + places[i]] >> LZHUFF_TAG_BITS;
            candidates->positions[count] = position;
            candidates->offsets[count] = offset;
            count += offset - 1 < position - LZHUFF_BEHIND;
        }
    }
    candidates->count = count;
}

static void unpack_offsets(uint32_t *offsets, const uint8_t *codes, size_t count,
                           struct lzhuff_offset_reader *reader)
{
    const uint8_t *const bytes = reader->bytes;
    size_t bit = reader->bit;
    uint32_t offset = reader->last_offset;
    for (size_t i = 0; i < count; i++) {
        const uint32_t code = codes[i];
        const uint32_t top = 1U << code / 4;
        const uint32_t raw = (uint32_t)load_le(bytes + bit / 8, 4) >> bit % 8 & (top - 1);
        const uint32_t stated = 4 * (top + raw) + code % 4 - LZHUFF_OFFSET_BIAS;
        offset = stated | (offset & -(uint32_t)(code == 0));
        offsets[i] = offset;
        bit += code / 4;
    }
    reader->bit = bit;
    reader->last_offset = offset;
}

#include "plugins/lzhuff/loops/plain_hash.h"
#include "plugins/lzhuff/loops/plain_measure.h"
/* This comes last, since it uses all of the above. */
#include "plugins/lzhuff/loops/all.h"

const struct lzhuff_kernels lzhuff_portable = LZHUFF_KERNELS(huffman_portable);
