/* Goes through a window's positions, and extends the chains that end at each with every match that
 * could follow: the listed repeats, and the chain's own recent offsets.
 *
 * A match is not tried at each of its lengths. It runs to its end, or to where another starts. With
 * the caps on chains, origins and open repeats, that bounds the work for each position. */
#include "plugins/lzhuff/optimal/parse.h"

enum {
    UNREACHED = 1 << 29,

    /* A chain that costs this much more than literals from an origin is dropped. */
    SLACK = 4 * LZHUFF_BIT,
    USUAL_MATCH = 6,

    /* Matches are followed this far beyond the window, and each such byte counts as a bit saved. */
    HORIZON = 1024,
    CREDIT_BEYOND = LZHUFF_BIT
};

static struct lzhuff_chain *chains_at(struct lzhuff_parser *parser, size_t index)
{
    return &parser->chains[1 + index * LZHUFF_CHAINS];
}

/* `cheapest` and the chain after it end at one position. */
static void keep_chain(struct lzhuff_chain *cheapest, struct lzhuff_chain chain, bool keeps_second)
{
    const bool is_alternative = keeps_second && chain.offset != cheapest->offset;
    if (chain.cost < cheapest->cost) {
        if (is_alternative)
            cheapest[1] = cheapest[0];
        cheapest[0] = chain;
    } else if (is_alternative) {
        cheapest[1] = chain;
    }
}

/* Offers the chain whose last match ends at `end`, and returns its price. One that goes beyond the
 * window competes with those that end with the window. */
HUFFMAN_INLINE int32_t offer_chain(struct lzhuff_parser *parser, struct lzhuff_link link,
                                   uint32_t end)
{
    const struct lzhuff_window *const window = &parser->window;
    const struct lzhuff_chain *const before = &parser->chains[link.before];
    const uint32_t length = end - link.start;
    const uint32_t end_within = end < window->end ? end : window->end;
    const int32_t price = before->cost + parser->literal_prices[link.start - window->start] +
                          price_of_lengths(&parser->tariff, link.start - before->end, length) +
                          link.offset_price + (link.offset < length ? LZHUFF_OVERLAP_CHARGE : 0) -
                          (int32_t)(end - end_within) * CREDIT_BEYOND;
    const size_t index = end_within - window->start;
    int32_t *const least = &parser->least_prices[index];
    *least = price < *least ? price : *least;

    const int32_t cost = price - parser->literal_prices[index];
    struct lzhuff_chain *const rivals = chains_at(parser, index);
    if (cost < rivals[parser->is_thorough].cost)
        keep_chain(rivals, (struct lzhuff_chain){cost, link.before, link.start, end, link.offset},
                   parser->is_thorough);
    return price;
}

static void list_recent_offsets(const struct lzhuff_parser *parser, uint32_t number,
                                uint32_t offsets[LZHUFF_RECALLED])
{
    size_t count = 0;
    for (; count < LZHUFF_RECALLED && number > 0; count++) {
        offsets[count] = parser->chains[number].offset;
        number = parser->chains[number].before;
    }
    for (size_t at = LZHUFF_HISTORY; count < LZHUFF_RECALLED; count++)
        offsets[count] = parser->tariff.offsets[--at];
}

/* Offers the first match of 2 bytes or more that each recent offset has soon after `position`. */
static void try_recent_offsets(struct lzhuff_parser *parser, uint32_t number, uint32_t position)
{
    const struct lzhuff_window *const window = &parser->window;
    if (position + LZHUFF_LONG_MATCH < parser->recalled_reach)
        return;
    uint32_t offsets[LZHUFF_RECALLED];
    uint32_t equal[LZHUFF_RECALLED];
    list_recent_offsets(parser, number, offsets);
    const uint32_t within = (uint32_t)low_bits(min_size(window->end - position, LZHUFF_PROBE));
    uint32_t found = parser->kernels->probe_offsets(equal, window->block + position, offsets);
    for (; found != 0; found &= found - 1) {
        const uint32_t i = (uint32_t)__builtin_ctz(found);
        const uint32_t pairs = equal[i] & equal[i] >> 1 & within;
        if (pairs == 0)
            continue;
        const uint32_t skipped = (uint32_t)__builtin_ctz(pairs);
        const uint32_t start = position + skipped;
        uint32_t end = start + (uint32_t)__builtin_ctzll(~(uint64_t)(equal[i] >> skipped));
        if (end == position + LZHUFF_PROBE)
            end = parser->kernels->follow_match(window, end, offsets[i]);
        if (end > parser->recalled_reach)
            parser->recalled_reach = end;
        const int32_t price = price_of_offset(&parser->tariff, offsets[i], recall_code(i + 1));
        offer_chain(parser, (struct lzhuff_link){number, start, offsets[i], price}, end);
    }
}

HUFFMAN_INLINE void try_repeat(struct lzhuff_parser *parser, struct lzhuff_open_repeat *repeat,
                               uint32_t number, uint32_t position)
{
    const struct lzhuff_link link = {number, position, repeat->link.offset,
                                     repeat->link.offset_price};
    const int32_t price = offer_chain(parser, link, repeat->end);
    if (price < repeat->price) {
        repeat->link = link;
        repeat->price = price;
    }
}

/* Forgets the open repeats that have too little left for a match. */
static void close_repeats(struct lzhuff_parser *parser, uint32_t position)
{
    size_t kept = 0;
    for (size_t i = 0; i < parser->open_count; i++) {
        const struct lzhuff_open_repeat repeat = parser->open[i];
        parser->open[kept] = repeat;
        kept += repeat.end >= position + LZHUFF_LEAST_REPEAT;
    }
    parser->open_count = kept;
}

/* If too many are open, it takes the place of the one that ends first. */
static void keep_open(struct lzhuff_parser *parser, struct lzhuff_open_repeat repeat)
{
    if (parser->open_count < LZHUFF_MAX_OPEN) {
        parser->open[parser->open_count++] = repeat;
        return;
    }
    struct lzhuff_open_repeat *first = parser->open;
    for (size_t i = 1; i < LZHUFF_MAX_OPEN; i++)
        first = parser->open[i].end < first->end ? &parser->open[i] : first;
    if (repeat.end > first->end)
        *first = repeat;
}

static void open_repeats(struct lzhuff_parser *parser, uint32_t position)
{
    const struct lzhuff_repeats *const repeats = &parser->repeats;
    uint32_t number = repeats->starting[position - parser->window.start];
    for (; number > 0; number = repeats->list[number].next) {
        const uint32_t offset = repeats->list[number].offset;
        const int32_t price = price_of_offset(&parser->tariff, offset, stated_code(offset));
        struct lzhuff_open_repeat repeat = {.link = {.offset = offset, .offset_price = price},
                                            .end = repeats->list[number].end,
                                            .price = INT32_MAX};
        for (size_t i = 0; i < LZHUFF_ORIGINS; i++)
            try_repeat(parser, &repeat, parser->origins[i], position);
        keep_open(parser, repeat);
    }
}

/* Where two matches overlap, the lengths' prices may favour the second taking the shared bytes. */
static void end_matches_early(struct lzhuff_parser *parser, uint32_t position)
{
    for (size_t i = 0; i < parser->open_count; i++) {
        const struct lzhuff_open_repeat *const repeat = &parser->open[i];
        if (repeat->end > position && position >= repeat->link.start + LZHUFF_LEAST_REPEAT)
            offer_chain(parser, repeat->link, position);
    }
}

/* Compares chains as origins for a match at `position`. */
static int32_t cost_as_origin(const struct lzhuff_parser *parser, uint32_t number,
                              uint32_t position)
{
    const struct lzhuff_chain *const chain = &parser->chains[number];
    return chain->cost + price_of_lengths(&parser->tariff, position - chain->end, USUAL_MATCH);
}

/* Whether another chain gets further for less. Compilers make vector code of the loop. */
static bool is_overtaken(const struct lzhuff_parser *parser, size_t index, int32_t cost)
{
    const int32_t price = cost + parser->literal_prices[index];
    const int32_t *const ahead = parser->least_prices + index + 1;
    int32_t cheaper = 0;
    for (size_t i = 0; i < LZHUFF_LOOKAHEAD; i++)
        cheaper += ahead[i] < price;
    return cheaper > 0;
}

/* Goes on from a chain that ends at `position`. Returns false if it is not worth that. */
static bool extend_chain(struct lzhuff_parser *parser, uint32_t number, uint32_t position)
{
    const struct lzhuff_chain *const chain = &parser->chains[number];
    if (chain->cost == UNREACHED ||
        is_overtaken(parser, position - parser->window.start, chain->cost))
        return false;
    const int32_t cost = cost_as_origin(parser, number, position);
    const int32_t costs[LZHUFF_ORIGINS] = {cost_as_origin(parser, parser->origins[0], position),
                                           cost_as_origin(parser, parser->origins[1], position)};
    const size_t worse = costs[1] > costs[0];
    if (cost > costs[!worse] + SLACK)
        return false;
    if (cost <= costs[worse])
        parser->origins[worse] = number;

    /* After a match that ended early, they would find only what they find after the whole. */
    const uint8_t *const next = parser->window.block + position;
    if (*next != *(next - chain->offset))
        try_recent_offsets(parser, number, position);
    close_repeats(parser, position);
    for (size_t i = 0; i < parser->open_count; i++)
        try_repeat(parser, &parser->open[i], number, position);
    return true;
}

static void start_parse(struct lzhuff_parser *parser, const uint8_t *literal_prices)
{
    const struct lzhuff_window *const window = &parser->window;
    const size_t span = window->end - window->start;
    int32_t sum = 0;
    for (size_t i = 0; i <= span; i++) {
        parser->literal_prices[i] = sum;
        sum += literal_prices[window->block[window->start + i]];
    }
    for (size_t i = 0; i <= span + LZHUFF_LOOKAHEAD; i++)
        parser->least_prices[i] = UNREACHED;
    parser->chains[0] = (struct lzhuff_chain){.end = window->earliest};
    for (size_t i = 1; i <= (span + 1) * LZHUFF_CHAINS; i++)
        parser->chains[i] = (struct lzhuff_chain){.cost = UNREACHED};
    memset(parser->origins, 0, sizeof parser->origins);
    parser->open_count = 0;
    parser->recalled_reach = 0;
}

/* Returns the number of the cheapest chain. */
static uint32_t find_chains(struct lzhuff_parser *parser)
{
    const struct lzhuff_window *const window = &parser->window;
    try_recent_offsets(parser, 0, window->start);
    uint32_t first = 1; /* Of the chains that end at the position. */
    for (uint32_t position = window->start; position < window->end; position++) {
        const bool repeat_starts = parser->repeats.starting[position - window->start] > 0;
        if (repeat_starts && parser->is_thorough)
            end_matches_early(parser, position);
        for (uint32_t i = 0; i < LZHUFF_CHAINS; i++) {
            if (!extend_chain(parser, first + i, position))
                break;
        }
        if (repeat_starts)
            open_repeats(parser, position);
        first += LZHUFF_CHAINS;
    }
    uint32_t best = first;
    for (size_t i = 0; i < LZHUFF_ORIGINS; i++) {
        if (parser->chains[parser->origins[i]].cost < parser->chains[best].cost)
            best = parser->origins[i];
    }
    return best;
}

static void list_matches(const struct lzhuff_parser *parser, uint32_t last,
                         struct lzhuff_matches *matches)
{
    size_t count = 0;
    for (uint32_t number = last; number > 0; number = parser->chains[number].before)
        count++;
    matches->count = count;
    for (uint32_t number = last; number > 0; number = parser->chains[number].before) {
        const struct lzhuff_chain *const chain = &parser->chains[number];
        set_match(matches, --count, chain->start, chain->end, chain->offset);
    }
}

void lzhuff_parse_window(struct lzhuff_parser *parser, struct lzhuff_matches *matches,
                         const struct lzhuff_window *window, const struct lzhuff_table *tables,
                         size_t table_count, const uint8_t literal_prices[HUFFMAN_SYMBOLS])
{
    /* A long match that is then not chosen must not be followed to its end in each window. */
    parser->window = *window;
    parser->window.block_size = (uint32_t)min_size(window->block_size, window->end + HORIZON);
    lzhuff_list_repeats(&parser->repeats, parser->kernels, &parser->window, tables, table_count);
    start_parse(parser, literal_prices);
    list_matches(parser, find_chains(parser), matches);
    if (matches->count == 0)
        return;

    /* The first and the last match may go on outside of what was measured. */
    const size_t last = matches->count - 1;
    matches->starts[0] =
        find_start(window->block, matches->starts[0], matches->offsets[0], window->earliest);
    matches->ends[last] =
        parser->kernels->follow_match(window, matches->ends[last], matches->offsets[last]);
    lzhuff_settle_matches(&parser->tariff, matches, window->earliest);
}
