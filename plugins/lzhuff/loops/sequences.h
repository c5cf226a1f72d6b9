/* Turns the chosen matches into a section's arrays, and tokens into lengths and back. */
#ifndef LZHUFF_LOOPS_SEQUENCES_H
#define LZHUFF_LOOPS_SEQUENCES_H

#include "plugins/lzhuff/kernels.h"

TARGET HUFFMAN_INLINE uint8_t put_length(struct lzhuff_section *section, size_t length)
{
    if (__builtin_expect(length < LZHUFF_LONG_LENGTH, 1))
        return (uint8_t)length;
    section->numbers_end = put_number(section->numbers_end, length - LZHUFF_LONG_LENGTH);
    return LZHUFF_LONG_LENGTH;
}

TARGET static void add_sequences(struct lzhuff_section *section, const uint8_t *block,
                                 const struct lzhuff_matches *matches)
{
    const size_t count = matches->count;
    const size_t first = section->sequences;
    size_t position = section->position;
    uint8_t *literals = section->literals_end;
    for (size_t i = 0; i < count; i++) {
        const size_t start = matches->starts[i] > position ? matches->starts[i] : position;
        const size_t literal_length = start - position;
        copy_wide(literals, block + position, 64);
        if (__builtin_expect(literal_length > 64, 0))
            memcpy(literals, block + position, literal_length);
        literals += literal_length;
        position = matches->ends[i];
        section->literal_lengths[first + i] = put_length(section, literal_length);
        section->match_lengths[first + i] = put_length(section, position - start);
    }
    section->literals_end = literals;
    section->position = position;

    struct bit_writer bits = section->offset_bits;
    uint32_t last_offset = section->last_offset;
    for (size_t i = 0; i < count; i++) {
        const uint32_t offset = matches->offsets[i];
        const uint32_t value = (offset & -(uint32_t)(offset != last_offset)) + LZHUFF_OFFSET_BIAS;
        const unsigned width = floor_log2(value / 4);
        section->offset_codes[first + i] = (uint8_t)(4 * width + value % 4);
        put_bits(&bits, value / 4 & low_bits(width), width);
        last_offset = offset;
    }
    section->offset_bits = bits;
    section->last_offset = last_offset;
    section->sequences = first + count;
}

TARGET HUFFMAN_INLINE uint8_t at_most(uint8_t length, uint8_t escape)
{
    return length < escape ? length : escape;
}

/* Compilers make vector code of the inner loops of these two. */
TARGET static void join_tokens(uint8_t *restrict tokens, const uint8_t *restrict literal_lengths,
                               const uint8_t *restrict match_lengths, size_t count)
{
    for (size_t i = 0; i < count; i += HUFFMAN_VECTOR) {
        for (size_t j = 0; j < HUFFMAN_VECTOR; j++)
            tokens[i + j] = (uint8_t)(at_most(literal_lengths[i + j], LZHUFF_LITERAL_ESCAPE) |
                                      at_most(match_lengths[i + j], LZHUFF_MATCH_ESCAPE)
                                          << LZHUFF_LITERAL_BITS);
    }
}

TARGET static void split_tokens(uint8_t *restrict literal_lengths, uint8_t *restrict match_lengths,
                                const uint8_t *restrict tokens, size_t count)
{
    for (size_t i = 0; i < count; i += HUFFMAN_VECTOR) {
        for (size_t j = 0; j < HUFFMAN_VECTOR; j++) {
            literal_lengths[i + j] = tokens[i + j] & LZHUFF_LITERAL_ESCAPE;
            match_lengths[i + j] = tokens[i + j] >> LZHUFF_LITERAL_BITS;
        }
    }
}

#endif
