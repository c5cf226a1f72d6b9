/* What a sequence costs the optimal parse, in eighths of a bit: its codes, by how often the latest
 * sequences used them, and a charge for the time to decode it. */
#ifndef LZHUFF_OPTIMAL_TARIFF_H
#define LZHUFF_OPTIMAL_TARIFF_H

#include "plugins/lzhuff/kernels.h"

enum {
    /* The charges for decoding were tuned with AVX2. Beyond that for each sequence, there is one
     * where the decoder would branch, and one where it would wait for its own latest writes. */
    LZHUFF_OVERLAP_CHARGE = 6 * LZHUFF_BIT,
    LZHUFF_WIDE_CHARGE = 2 * LZHUFF_BIT,
    LZHUFF_NEAR_CHARGE = LZHUFF_BIT,
    LZHUFF_WIDE_MATCH = 32,
    LZHUFF_NEAR_OFFSET = 64,

    LZHUFF_HISTORY = LZHUFF_MAX_RECALL + 3 /* Whole vectors. */
};

struct lzhuff_column_tariff {
    uint32_t counts[HUFFMAN_SYMBOLS];
    uint8_t prices[HUFFMAN_SYMBOLS];
};

struct lzhuff_tariff {
    struct lzhuff_column_tariff tokens;
    struct lzhuff_column_tariff literal_lengths; /* Those that fit a token are free. */
    struct lzhuff_column_tariff match_lengths;   /* Likewise. The prices include the charges. */
    struct lzhuff_column_tariff offset_codes;
    int32_t sequence_charge;

    /* The offsets of the last LZHUFF_HISTORY sequences, the latest last, and room for more. */
    uint32_t offsets[LZHUFF_HISTORY + LZHUFF_WINDOW];
};

void lzhuff_start_tariff(struct lzhuff_tariff *tariff, int32_t sequence_charge);

/* Gives each match the cheapest code for its offset, and adapts the prices to them all. The first
 * one's literals begin at `position`. */
void lzhuff_settle_matches(struct lzhuff_tariff *tariff, struct lzhuff_matches *matches,
                           uint32_t position);

static inline size_t token_of(uint32_t literal_length, uint32_t match_length)
{
    return min_size(literal_length, LZHUFF_LITERAL_ESCAPE) |
           min_size(match_length, LZHUFF_MATCH_ESCAPE) << LZHUFF_LITERAL_BITS;
}

static inline int32_t price_of_lengths(const struct lzhuff_tariff *tariff, uint32_t literal_length,
                                       uint32_t match_length)
{
    return tariff->tokens.prices[token_of(literal_length, match_length)] +
           tariff->literal_lengths.prices[min_size(literal_length, LZHUFF_LONG_LENGTH)] +
           tariff->match_lengths.prices[min_size(match_length, LZHUFF_LONG_LENGTH)];
}

static inline uint32_t stated_code(uint32_t offset)
{
    const uint32_t value = offset + LZHUFF_OFFSET_BIAS;
    return 4 * floor_log2(value / 4) + value % 4;
}

/* The code for the offset of the sequence `distance` before. */
static inline uint32_t recall_code(uint32_t distance)
{
    return distance > 1 ? distance + LZHUFF_RECALL_BIAS : 0;
}

/* All of a sequence's price that does not depend on its lengths. */
static inline int32_t price_of_offset(const struct lzhuff_tariff *tariff, uint32_t offset,
                                      uint32_t code)
{
    const uint32_t raw_bits = code <= LZHUFF_MAX_OFFSET_CODE ? code / 4 : 0;
    return tariff->offset_codes.prices[code] + (int32_t)raw_bits * LZHUFF_BIT +
           tariff->sequence_charge + (offset < LZHUFF_NEAR_OFFSET ? LZHUFF_NEAR_CHARGE : 0);
}

#endif
