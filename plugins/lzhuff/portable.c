/* The kernels in plain C, for any CPU and byte order. */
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

HUFFMAN_INLINE uint32_t equal_ahead(const uint8_t *a, const uint8_t *b)
{
    for (uint32_t at = 0; at < LZHUFF_AHEAD; at += 8) {
        const uint64_t difference = load_le(a + at, 8) ^ load_le(b + at, 8);
        if (difference != 0)
            return at + (uint32_t)__builtin_ctzll(difference) / 8;
    }
    return LZHUFF_AHEAD;
}

static void list_candidates(struct lzhuff_candidates *candidates, const uint32_t *hints,
                            const struct lzhuff_window *window)
{
    const uint32_t end = window->end;
    const uint32_t step = window->step;
    size_t count = 0;
    for (uint32_t position = window->start; position < end; position += step, hints++) {
        const uint32_t hint = *hints;
        const uint32_t offset = hint >> LZHUFF_TAG_BITS;
        const bool in_block = (offset > 0) & (offset + LZHUFF_BEHIND <= position);
        const bool fresh = (hint != hints[-1]) & (hint != hints[-2]);
        candidates->positions[count] = position;
        candidates->offsets[count] = offset;
        count += is_usable_hint(hint) & in_block & fresh;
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
