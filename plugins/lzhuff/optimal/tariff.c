/* Counts the codes of the chosen sequences, and turns the counts into prices. */
#include "plugins/lzhuff/optimal/tariff.h"

enum {
    /* What a use adds to a count. An unused code counts as a fraction of that. */
    USE = 16,
    UNUSED = 4,

    /* The counts of a column fade once they stand for more than this many uses. */
    MOST_USES = 8000
};

static void reprice_column(struct lzhuff_column_tariff *column)
{
    uint32_t counts[HUFFMAN_SYMBOLS];
    uint32_t total = 0;
    for (size_t code = 0; code < HUFFMAN_SYMBOLS; code++) {
        counts[code] = column->counts[code] + UNUSED;
        total += counts[code];
    }
    set_prices(column->prices, counts, total);
    if (total <= MOST_USES * USE)
        return;
    for (size_t code = 0; code < HUFFMAN_SYMBOLS; code++)
        column->counts[code] -= column->counts[code] / 4;
}

static void reprice(struct lzhuff_tariff *tariff)
{
    reprice_column(&tariff->tokens);
    reprice_column(&tariff->literal_lengths);
    reprice_column(&tariff->match_lengths);
    reprice_column(&tariff->offset_codes);
    memset(tariff->literal_lengths.prices, 0, LZHUFF_LITERAL_ESCAPE);
    uint8_t *const match_prices = tariff->match_lengths.prices;
    memset(match_prices, 0, LZHUFF_MATCH_ESCAPE);
    for (size_t length = LZHUFF_WIDE_MATCH + 1; length <= LZHUFF_LONG_LENGTH; length++)
        match_prices[length] += LZHUFF_WIDE_CHARGE;
    match_prices[LZHUFF_LONG_LENGTH] += 8 * LZHUFF_BIT; /* For the number. */
}

/* The first counts weigh as much as several hundred sequences. They favour what is short or recent.
 */
void lzhuff_start_tariff(struct lzhuff_tariff *tariff, int32_t sequence_charge)
{
    enum { LIKELY_CODES = 80 };
    memset(tariff, 0, offsetof(struct lzhuff_tariff, offsets));
    for (uint32_t literals = 0; literals < 2 * LZHUFF_LITERAL_ESCAPE; literals++) {
        for (uint32_t match = 3; match < 2 * LZHUFF_MATCH_ESCAPE; match++)
            tariff->tokens.counts[token_of(literals, match)] += 125 * USE / (1 + literals) / match;
    }
    for (uint32_t length = LZHUFF_LITERAL_ESCAPE; length <= LZHUFF_LONG_LENGTH; length++)
        tariff->literal_lengths.counts[length] = 1000 * USE / length / length;
    for (uint32_t length = LZHUFF_MATCH_ESCAPE; length <= LZHUFF_LONG_LENGTH; length++)
        tariff->match_lengths.counts[length] = 6000 * USE / length / length;
    for (uint32_t code = 1; code < LIKELY_CODES; code++)
        tariff->offset_codes.counts[code] = 4 * USE;
    for (uint32_t distance = 1; distance <= LZHUFF_MAX_RECALL; distance++)
        tariff->offset_codes.counts[recall_code(distance)] = 30 * USE / distance;
    for (size_t i = 0; i < LZHUFF_HISTORY; i++)
        tariff->offsets[i] = LZHUFF_FIRST_OFFSET;
    tariff->sequence_charge = sequence_charge;
    reprice(tariff);
}

/* An offer is a price above a code, so that the least is the best. */
static int32_t make_offer(const struct lzhuff_tariff *tariff, uint32_t code)
{
    return price_of_offset(tariff, LZHUFF_NEAR_OFFSET, code) << 8 | (int32_t)code;
}

/* `history` holds the offsets before this one, and `offers` what it takes to recall each.
 * Compilers make vector code of the loop. */
static uint8_t choose_code(const struct lzhuff_tariff *tariff, uint32_t offset,
                           const uint32_t *history, const int32_t *offers)
{
    if (offset == history[LZHUFF_HISTORY - 1])
        return 0;
    int32_t best = make_offer(tariff, stated_code(offset));
    for (size_t i = 0; i < LZHUFF_HISTORY; i++) {
        const int32_t offer = offers[i] | (INT32_MAX & -(int32_t)(history[i] != offset));
        best = offer < best ? offer : best;
    }
    return (uint8_t)best;
}

static void count_lengths(struct lzhuff_tariff *tariff, uint32_t literal_length,
                          uint32_t match_length)
{
    tariff->tokens.counts[token_of(literal_length, match_length)] += USE;
    if (literal_length >= LZHUFF_LITERAL_ESCAPE)
        tariff->literal_lengths.counts[min_size(literal_length, LZHUFF_LONG_LENGTH)] += USE;
    if (match_length >= LZHUFF_MATCH_ESCAPE)
        tariff->match_lengths.counts[min_size(match_length, LZHUFF_LONG_LENGTH)] += USE;
}

void lzhuff_settle_matches(struct lzhuff_tariff *tariff, struct lzhuff_matches *matches,
                           uint32_t position)
{
    int32_t offers[LZHUFF_HISTORY];
    for (uint32_t distance = 1; distance <= LZHUFF_HISTORY; distance++)
        offers[LZHUFF_HISTORY - distance] =
            distance <= LZHUFF_MAX_RECALL ? make_offer(tariff, recall_code(distance)) : INT32_MAX;
    uint32_t *const history = tariff->offsets;
    memcpy(history + LZHUFF_HISTORY, matches->offsets, matches->count * sizeof *history);
    for (size_t i = 0; i < matches->count; i++) {
        const uint8_t code = choose_code(tariff, matches->offsets[i], history + i, offers);
        matches->recall_codes[i] = code > LZHUFF_MAX_OFFSET_CODE ? code : 0;
        tariff->offset_codes.counts[code] += USE;
        count_lengths(tariff, matches->starts[i] - position, matches->ends[i] - matches->starts[i]);
        position = matches->ends[i];
    }
    memmove(history, history + matches->count, LZHUFF_HISTORY * sizeof *history);
    reprice(tariff);
}
