/* Takes each window through the stages of the search, and decides where the next one lies. */
#include "plugins/lzhuff/search.h"

enum {
    LEAST_TABLE_BITS = 8,
    FARTHEST = (1 << (32 - LZHUFF_TAG_BITS)) - 1,

    /* After this many bytes without a match, only short windows are searched, ever further apart.
     */
    PATIENCE = 6 << 10,
    MOST_SKIPPED = 6 << 10,

    FIRST_SAMPLE = 4 << 10 /* The first prices of literals come from this many bytes. */
};

bool lzhuff_start_search(struct lzhuff_search *search, const uint8_t *block, size_t size)
{
    /* A small block gets small tables, since clearing them would take longer than the search. */
    const unsigned most_bits = floor_log2(size | 1U << LEAST_TABLE_BITS) + 1;
    const struct lzhuff_table_shape *const shapes = search->level->tables;
    size_t count = 0;
    size_t total = 0;
    for (; count < LZHUFF_MAX_TABLES && shapes[count].length > 0; count++) {
        const unsigned bits = shapes[count].bits < most_bits ? shapes[count].bits : most_bits;
        search->tables[count] = (struct lzhuff_table){
            .bits = bits, .length = shapes[count].length, .step = shapes[count].step};
        total += sizeof(uint32_t) << bits;
    }
    if (!reserve(&search->entries, total))
        return false;
    uint32_t *entries = memset(search->entries.bytes, 0, total);
    for (size_t i = 0; i < count; i++) {
        search->tables[i].entries = entries;
        entries += (size_t)1 << search->tables[i].bits;
    }
    search->table_count = count;
    search->window = (struct lzhuff_window){
        .block = block, .block_size = (uint32_t)size, .step = search->level->step};
    search->position = 0;
    search->span = LZHUFF_WINDOW;
    search->last_match = 0;
    memset(search->hints, 0, LZHUFF_HINTS_LEAD * sizeof *search->hints);
    memset(search->literal_counts, 0, sizeof search->literal_counts);
    search->prices.sequence = search->level->sequence_price;
    lzhuff_learn_literals(search, block, min_size(size, FIRST_SAMPLE));
    return true;
}

void lzhuff_learn_literals(struct lzhuff_search *search, const uint8_t *literals, size_t count)
{
    if (search->level->choice != LZHUFF_BY_PRICE)
        return;
    uint32_t fresh[HUFFMAN_SYMBOLS];
    search->kernels->huffman->histogram(fresh, literals, count);
    uint32_t *const counts = search->literal_counts;
    uint32_t total = 0;
    for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++) {
        counts[byte] = counts[byte] / 2 + 2 * fresh[byte] + 1;
        total += counts[byte];
    }
    for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++) {
        const uint32_t price =
            (fixed_log2(total) - fixed_log2(counts[byte])) >> (HUFFMAN_LOG_POINT - 3);
        search->prices.literals[byte] =
            (uint8_t)(price > 8 ? price : 8); /* No code is under a bit. */
    }
}

/* Drops the listed hints that would be compared with bytes before the block. */
static size_t drop_early_hints(struct lzhuff_search *search, const uint32_t *hints, size_t count)
{
    const struct lzhuff_window *const window = &search->window;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const uint16_t index = search->listed[i];
        search->listed[kept] = index;
        kept += (hints[index] >> LZHUFF_TAG_BITS) + LZHUFF_BEHIND <=
                window->start + index * window->step;
    }
    return kept;
}

static void find_matches(struct lzhuff_search *search)
{
    const struct lzhuff_kernels *const kernels = search->kernels;
    const struct lzhuff_window *const window = &search->window;
    const size_t look_ups = (window->end - window->start) / window->step;
    uint32_t *const hints = search->hints + LZHUFF_HINTS_LEAD;
    kernels->look_up(hints, &search->tables[0], window);
    for (size_t i = 1; i < search->table_count; i++) {
        kernels->look_up(search->better_hints, &search->tables[i], window);
        kernels->merge_hints(hints, search->better_hints, look_ups);
    }

    /* Near the block's start, most offsets are beyond the window's, so each needs its own check. */
    const bool early = window->start < 8 * LZHUFF_WINDOW;
    const size_t farthest = early ? window->end : window->start - LZHUFF_BEHIND;
    size_t count = kernels->list_hints(search->listed, hints, look_ups,
                                       (uint32_t)min_size(farthest, FARTHEST));
    if (early)
        count = drop_early_hints(search, hints, count);

    kernels->measure(&search->matches, window, hints, search->listed, count);
    if (search->matches.count == 0)
        return;
    if (search->level->choice == LZHUFF_GREEDY)
        kernels->choose_greedily(&search->matches, window, search->level->least_length);
    else
        kernels->choose_by_price(&search->matches, window, &search->prices);
}

/* Noise is only sampled, and what a long match covers is not searched at all. Windows are short in
 * both cases, since most of a long one would be wasted. */
static void place_next_window(struct lzhuff_search *search)
{
    const struct lzhuff_window *const window = &search->window;
    if (search->matches.count > 0)
        search->last_match = search->matches.ends[search->matches.count - 1];
    if (search->last_match >= window->end + LZHUFF_WINDOW_UNIT) {
        search->position = search->last_match;
        search->span = LZHUFF_WINDOW_UNIT;
    } else if (search->last_match + PATIENCE <= window->end) {
        /* The gaps vary with the data, or the samples could miss every copy of a repeated part. */
        const size_t gap = min_size((window->end - search->last_match) / 8, MOST_SKIPPED);
        search->position = window->end + (uint32_t)gap + 4U * window->block[window->end];
        search->span = LZHUFF_WINDOW_UNIT;
    } else {
        search->position = search->last_match > window->end ? search->last_match : window->end;
        search->span = (uint32_t)min_size(2 * search->span, LZHUFF_WINDOW);
    }
    search->position = (uint32_t)min_size(search->position, window->block_size);
}

void lzhuff_search_window(struct lzhuff_search *search, size_t earliest)
{
    struct lzhuff_window *const window = &search->window;
    const size_t left = window->block_size - search->position;
    if (left < LZHUFF_WINDOW_STEP + LZHUFF_MARGIN) {
        search->matches.count = 0;
        search->position = window->block_size;
        return;
    }
    const size_t span = min_size(search->span, left - LZHUFF_MARGIN);
    window->start = search->position;
    window->end = window->start + (uint32_t)(span - span % LZHUFF_WINDOW_STEP);
    window->earliest = (uint32_t)earliest;
    find_matches(search);
    place_next_window(search);
}
