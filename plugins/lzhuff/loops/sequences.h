/* Turns the chosen matches into a section's arrays, and tokens into lengths and back. */
#ifndef LZHUFF_LOOPS_SEQUENCES_H
#define LZHUFF_LOOPS_SEQUENCES_H

#include "plugins/lzhuff/kernels.h"

enum {
    ROW = 64,           /* So many sequences fill a vector with each of their bytes. */
    LEAST_RECALLED = 28 /* A smaller offset has so few raw bits that stating it is cheaper. */
};

/* The sequences of up to ROW matches, between the loops that make and store them. */
struct row {
    _Alignas(64) uint32_t positions[ROW];    /* Where each sequence's literals begin. */
    uint32_t offsets[LZHUFF_RECALLED + ROW]; /* Those of earlier rows come first. */
    uint32_t stated[ROW];                    /* Each offset, or 0 if a code alone gives it. */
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
    memcpy(row->offsets, section->last_offsets, sizeof section->last_offsets);
    memcpy(row->positions + 1, matches->ends + first, (ROW - 1) * sizeof(uint32_t));
    memcpy(row->offsets + LZHUFF_RECALLED, matches->offsets + first, ROW * sizeof(uint32_t));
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

        const uint32_t *const offset = row->offsets + LZHUFF_RECALLED + i;
        row->stated[i] = *offset & -(uint32_t)(*offset != offset[-1]);
    }
    return longest;
}

/* Gives a code to each offset that one of the sequences before has, so that it is not stated. */
TARGET HUFFMAN_INLINE void recall_offsets(struct row *row)
{
    for (size_t i = 0; i < ROW; i++) {
        const uint32_t *const offset = row->offsets + LZHUFF_RECALLED + i;
        uint32_t code = 0;
        HUFFMAN_UNROLL
        for (ptrdiff_t distance = LZHUFF_RECALLED; distance > 1; distance--)
            code = offset[-distance] == *offset ? (uint32_t)distance + LZHUFF_RECALL_BIAS : code;
        code &= -(uint32_t)((int32_t)row->stated[i] >= LEAST_RECALLED);
        row->stated[i] &= -(uint32_t)(code == 0);
        row->codes[i] = (uint8_t)code;
    }
}

TARGET HUFFMAN_INLINE void take_recall_codes(struct row *row, const uint8_t *codes, size_t count)
{
    memset(row->codes, 0, ROW);
    memcpy(row->codes, codes, count);
    for (size_t i = 0; i < ROW; i++)
        row->stated[i] &= -(uint32_t)(row->codes[i] == 0);
}

/* Not every CPU can shift each lane by its own count, so a float gives the top bit. */
TARGET HUFFMAN_INLINE void state_offsets(struct row *row)
{
    for (size_t i = 0; i < ROW; i++) {
        const uint32_t value = row->stated[i] + LZHUFF_OFFSET_BIAS;
        const uint32_t exponent = float_bits(value / 4) >> 23;
        row->widths[i] = exponent - 127;
        row->raw_bits[i] = value / 4 - float_value(exponent << 23);
        row->codes[i] += (uint8_t)(4 * (exponent - 127) + value % 4);
    }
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
        copy_wide(literals, from, 32);
        if (__builtin_expect(length > 32, 0))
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
        set_match(matches, count + i, last_end, last_end, last_end);
    for (size_t first = 0; first < count; first += ROW) {
        const size_t size = min_size(ROW, count - first);
        struct row row;
        const uint32_t longest = make_row(&row, section, matches, first);
        for (size_t i = 0; longest > LZHUFF_LONG_LENGTH && i < size; i++) {
            put_if_long(section, &row.short_literal_lengths[i], row.literal_lengths[i]);
            put_if_long(section, &row.short_match_lengths[i], row.match_lengths[i]);
        }
        if (matches->recall == LZHUFF_RECALL_NEAR)
            recall_offsets(&row);
        else if (matches->recall == LZHUFF_RECALL_GIVEN)
            take_recall_codes(&row, matches->recall_codes + first, size);
        else
            memset(row.codes, 0, ROW);
        state_offsets(&row);
        copy_literals(section, &row, size, block);
        put_raw_bits(section, &row, size);
        memcpy(section->literal_lengths + section->sequences, row.short_literal_lengths, ROW);
        memcpy(section->match_lengths + section->sequences, row.short_match_lengths, ROW);
        memcpy(section->offset_codes + section->sequences, row.codes, ROW);
        section->sequences += size;
        section->position = matches->ends[first + size - 1];
        memcpy(section->last_offsets, row.offsets + size, sizeof section->last_offsets);
    }
}

TARGET HUFFMAN_INLINE uint8_t at_most(uint8_t length, uint8_t escape)
{
    return length < escape ? length : escape;
}

/* Compilers make vector code of the inner loops of the rest. */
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

TARGET static size_t count_changes(const uint8_t *bytes, size_t size)
{
    size_t total = 0;
    for (size_t i = 0; i + HUFFMAN_VECTOR < size; i += HUFFMAN_VECTOR) {
        uint8_t changes = 0;
        for (size_t j = 0; j < HUFFMAN_VECTOR; j++)
            changes = (uint8_t)(changes + (bytes[i + j] != bytes[i + j + 1]));
        total += changes;
    }
    return total;
}

TARGET static void split_codes(uint8_t *restrict distances, uint8_t *restrict codes, size_t count)
{
    for (size_t i = 0; i < count; i += HUFFMAN_VECTOR) {
        for (size_t j = 0; j < HUFFMAN_VECTOR; j++) {
            const uint8_t code = codes[i + j];
            const bool recalls = code > LZHUFF_MAX_OFFSET_CODE;
            distances[i + j] = recalls ? (uint8_t)(code - LZHUFF_RECALL_BIAS) : code == 0;
            codes[i + j] = recalls ? 0 : code;
        }
    }
}

#endif
