/* Turns the chosen matches into a section's arrays, and tokens into lengths and back. */
#ifndef LZHUFF_LOOPS_SEQUENCES_H
#define LZHUFF_LOOPS_SEQUENCES_H

#include "plugins/lzhuff/kernels.h"

enum { ROW = 64 }; /* So many sequences fill a vector with each of their bytes. */

/* The sequences of up to ROW matches, between the loops that make and store them. */
struct row {
    _Alignas(64) uint32_t positions[ROW]; /* Where each sequence's literals begin. */
    uint32_t last_offsets[ROW];
    uint32_t literal_lengths[ROW];
    uint32_t match_lengths[ROW];
    uint32_t raw_bits[ROW];
    uint32_t widths[ROW];
    uint8_t short_literal_lengths[ROW];
    uint8_t short_match_lengths[ROW];
    uint8_t codes[ROW];
};

/* Returns a number above LZHUFF_LONG_LENGTH if a length is long. Compilers make vector code of
 * this. */
TARGET HUFFMAN_INLINE uint32_t make_row(struct row *row, const struct lzhuff_section *section,
                                        const struct lzhuff_matches *matches, size_t first)
{
    row->positions[0] = (uint32_t)section->position;
    row->last_offsets[0] = section->last_offset;
    memcpy(row->positions + 1, matches->ends + first, (ROW - 1) * sizeof(uint32_t));
    memcpy(row->last_offsets + 1, matches->offsets + first, (ROW - 1) * sizeof(uint32_t));
    uint32_t longest = 0;
    for (size_t i = 0; i < ROW; i++) {
        const uint32_t uncut = matches->starts[first + i];
        const uint32_t start = uncut > row->positions[i] ? uncut : row->positions[i];
        const uint32_t literal_length = start - row->positions[i];
        const uint32_t match_length = matches->ends[first + i] - start;
        row->literal_lengths[i] = literal_length;
        row->match_lengths[i] = match_length;
        row->short_literal_lengths[i] = (uint8_t)literal_length;
        row->short_match_lengths[i] = (uint8_t)match_length;
        longest |= (literal_length + 1) | (match_length + 1);

        const uint32_t offset = matches->offsets[first + i];
        const uint32_t value =
            (offset & -(uint32_t)(offset != row->last_offsets[i])) + LZHUFF_OFFSET_BIAS;
        const uint32_t width = (float_bits(value / 4) >> 23) - 127;
        row->widths[i] = width;
        row->raw_bits[i] = value / 4 - (1U << width);
        row->codes[i] = (uint8_t)(4 * width + value % 4);
    }
    return longest;
}

TARGET HUFFMAN_INLINE void put_if_long(struct lzhuff_section *section, uint8_t *stored,
                                       uint32_t length)
{
    if (length < LZHUFF_LONG_LENGTH)
        return;
    *stored = LZHUFF_LONG_LENGTH;
    section->numbers_end = put_number(section->numbers_end, length - LZHUFF_LONG_LENGTH);
}

TARGET HUFFMAN_INLINE void copy_literals(struct lzhuff_section *section, const struct row *row,
                                         size_t count, const uint8_t *block)
{
    uint8_t *literals = section->literals_end;
    _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i++)
    {
        const size_t length = row->literal_lengths[i];
        const uint8_t *const from = block + row->positions[i];
        copy_wide(literals, from, 64);
        if (__builtin_expect(length > 64, 0))
            memcpy(literals, from, length);
        literals += length;
    }
    section->literals_end = literals;
}

TARGET HUFFMAN_INLINE void put_raw_bits(struct lzhuff_section *section, const struct row *row,
                                        size_t count)
{
    struct bit_writer bits = section->offset_bits;
    size_t i = 0;
    for (; i + 2 <= count; i += 2)
        put_bits(&bits, row->raw_bits[i] | (uint64_t)row->raw_bits[i + 1] << row->widths[i],
                 row->widths[i] + row->widths[i + 1]);
    if (i < count)
        put_bits(&bits, row->raw_bits[i], row->widths[i]);
    section->offset_bits = bits;
}

TARGET static void add_sequences(struct lzhuff_section *section, const uint8_t *block,
                                 struct lzhuff_matches *matches)
{
    const size_t count = matches->count;
    if (count == 0)
        return;
    /* The last row is filled up with empty sequences. */
    const uint32_t last_end = matches->ends[count - 1];
    for (size_t i = 0; i < ROW; i++)
        set_match(matches, count + i, 0, last_end, 0);
    for (size_t first = 0; first < count; first += ROW) {
        const size_t size = min_size(ROW, count - first);
        struct row row;
        const uint32_t longest = make_row(&row, section, matches, first);
        for (size_t i = 0; longest > LZHUFF_LONG_LENGTH && i < size; i++) {
            put_if_long(section, &row.short_literal_lengths[i], row.literal_lengths[i]);
            put_if_long(section, &row.short_match_lengths[i], row.match_lengths[i]);
        }
        copy_literals(section, &row, size, block);
        put_raw_bits(section, &row, size);
        memcpy(section->literal_lengths + section->sequences, row.short_literal_lengths, ROW);
        memcpy(section->match_lengths + section->sequences, row.short_match_lengths, ROW);
        memcpy(section->offset_codes + section->sequences, row.codes, ROW);
        section->sequences += size;
        section->position = matches->ends[first + size - 1];
        section->last_offset = matches->offsets[first + size - 1];
    }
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
