/* The decoder's loop, which copies literals and matches in whole vectors.
 *
 * The file that includes this one defines copy_wide(to, from, size) for the constant sizes 32
 * and 64. Where the two ranges overlap, only the source's bytes before `to` need to arrive. */
#ifndef LZHUFF_LOOPS_COPY_H
#define LZHUFF_LOOPS_COPY_H

#include "plugins/lzhuff/kernels.h"

enum {
    LITERAL_WIDTH = 32,
    MOST_WRITTEN = 2 * LZHUFF_LONG_LENGTH + 128 /* By one sequence without a long length. */
};

/* Copies a match that may overlap itself. Each short step doubles the distance to the source. */
TARGET HUFFMAN_INLINE void copy_any_match(uint8_t *to, size_t offset, size_t length)
{
    const uint8_t *from = to - offset;
    const uint8_t *const end = to + length;
    if (offset < 64 && offset < length) {
        do {
            copy_wide(to, from, 64);
            to += to - from;
        } while (to < end && to - from < 64);
    }
    for (; to < end; to += 64, from += 64)
        copy_wide(to, from, 64);
}

TARGET HUFFMAN_INLINE size_t copy_by_width(struct lzhuff_output *output,
                                           const uint8_t *literal_lengths,
                                           const uint8_t *match_lengths, const uint32_t *offsets,
                                           size_t count, size_t match_width)
{
    uint8_t *const block = output->block;
    const size_t limit = output->size - MOST_WRITTEN;
    const uint8_t *literals = output->literals;
    size_t position = output->position;
    size_t i = 0;
    for (; i < count && position <= limit; i++) {
        const size_t literal_length = literal_lengths[i];
        const size_t match_length = match_lengths[i];
        const size_t offset = offsets[i];
        const size_t start = position + literal_length;
        if (__builtin_expect(offset > start, 0))
            break;
        copy_wide(block + position, literals, LITERAL_WIDTH);
        if (__builtin_expect(literal_length > LITERAL_WIDTH, 0)) {
            if (literal_length == LZHUFF_LONG_LENGTH)
                break;
            for (size_t at = LITERAL_WIDTH; at < literal_length; at += 64)
                copy_wide(block + position + at, literals + at, 64);
        }
        if (__builtin_expect(match_length <= match_width && match_length <= offset, 1))
            copy_wide(block + start, block + start - offset, match_width);
        else if (match_length < LZHUFF_LONG_LENGTH)
            copy_any_match(block + start, offset, match_length);
        else
            break;
        literals += literal_length;
        position = start + match_length;
    }
    output->literals = literals;
    output->position = position;
    return i;
}

TARGET static size_t copy_sequences(struct lzhuff_output *output, const uint8_t *literal_lengths,
                                    const uint8_t *match_lengths, const uint32_t *offsets,
                                    size_t count)
{
    if (output->size < MOST_WRITTEN)
        return 0;
    if (output->wide_matches)
        return copy_by_width(output, literal_lengths, match_lengths, offsets, count, 64);
    return copy_by_width(output, literal_lengths, match_lengths, offsets, count, 32);
}

#endif
