/* Takes each window through the stages of the search, and decides where the next one lies. */
#include "plugins/lzhuff/search.h"

#include <sys/mman.h>

enum {
    LEAST_TABLE_BITS = 8,
    HUGE_PAGE = 2 << 20,

    /* After this many bytes without a gain, only short windows are searched, ever further apart.
     */
    PATIENCE = 6 << 10,
    MOST_SKIPPED = 6 << 10,

    STRETCH = 1 << 20, /* So many bytes are taken to hold one kind of content. */

    /* Recent offsets are tried in vain on up to so many sequences, then not for so many bytes. */
    MOST_CREDIT = 1000,
    REUSE_PAUSE = 24 << 10,

    FIRST_SAMPLE = 4 << 10 /* The first prices of literals come from this many bytes. */
};

/* Look-ups fall all over the tables. On small pages, most in a large one would miss the TLB. */
static bool reserve_tables(struct huffman_scratch *tables, size_t size)
{
    if (size <= tables->size || size < HUGE_PAGE / 2)
        return reserve(tables, size);
    const size_t capacity = divide_up(size, HUGE_PAGE) * HUGE_PAGE;
    free(tables->bytes);
    tables->bytes = aligned_alloc(HUGE_PAGE, capacity);
    tables->size = tables->bytes ? capacity : 0;
    if (!tables->bytes)
        return false;
#ifdef MADV_HUGEPAGE
    (void)madvise(tables->bytes, capacity, MADV_HUGEPAGE); /* It is only advice. */
#endif
    return true;
}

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
    if (!reserve_tables(&search->entries, total))
        return false;
    uint32_t *entries = memset(search->entries.bytes, 0, total);
    for (size_t i = 0; i < count; i++) {
        search->tables[i].entries = entries;
        entries += (size_t)1 << search->tables[i].bits;
    }
    search->table_count = count;
    search->window = (struct lzhuff_window){.block = block,
                                            .block_size = (uint32_t)size,
                                            .step = search->level->step,
                                            .rivals = search->level->rivals};
    /* The first positions cannot be sources, but a match can grow back over them. */
    search->position = (uint32_t)min_size(size, LZHUFF_BEHIND);
    search->span = LZHUFF_WINDOW;
    search->last_gain = 0;
    search->content = LZHUFF_TEXT;
    search->content_end = 0;
    search->recent = (struct lzhuff_recent){LZHUFF_FIRST_OFFSET, LZHUFF_FIRST_OFFSET};
    search->next_reuse = 0;
    search->reuse_credit = 0;
    memset(search->hints, 0, LZHUFF_HINTS_LEAD * sizeof *search->hints);
    memset(search->literal_counts, 0, sizeof search->literal_counts);
    search->prices.sequence = search->level->sequence_price;
    lzhuff_learn_literals(search, block, min_size(size, FIRST_SAMPLE));
    search->matches.recall = LZHUFF_RECALL_NONE;
    search->improved.recall = LZHUFF_RECALL_NEAR;
    if (search->level->choice >= LZHUFF_OPTIMAL) {
        search->matches.recall = LZHUFF_RECALL_GIVEN;
        search->parser.kernels = search->kernels;
        search->parser.is_thorough = search->level->choice == LZHUFF_THOROUGH;
        lzhuff_start_tariff(&search->parser.tariff, search->level->sequence_price);
    }
    return true;
}

void lzhuff_learn_literals(struct lzhuff_search *search, const uint8_t *literals, size_t count)
{
    if (search->level->choice < LZHUFF_BY_PRICE)
        return;
    uint32_t fresh[HUFFMAN_SYMBOLS];
    search->kernels->huffman->histogram(fresh, literals, count);
    uint32_t *const counts = search->literal_counts;
    uint32_t total = 0;
    for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++) {
        counts[byte] = counts[byte] / 2 + 2 * fresh[byte] + 1;
        total += counts[byte];
    }
    set_prices(search->prices.literals, counts, total);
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

    memset(hints + look_ups, 0, LZHUFF_GROUP * sizeof *hints);
    struct lzhuff_candidates *const candidates = &search->candidates;
    kernels->list_candidates(candidates, hints, window);
    memset(candidates->positions + candidates->count, 0xff, LZHUFF_GROUP * sizeof(uint32_t));
    kernels->measure(&search->matches, candidates, window);
    if (search->matches.count == 0)
        return;
    if (search->level->choice == LZHUFF_BY_PRICE)
        kernels->choose_by_price(&search->matches, window, &search->prices, &search->priced);
    else
        kernels->choose_greedily(&search->matches, window, search->level->least_length);
    if (search->level->choice == LZHUFF_GREEDY)
        kernels->drop_poor(&search->matches, window);
}

/* Whether the matches cover more of the window than those that chance makes in noise. */
static bool has_gain(const struct lzhuff_matches *matches, const struct lzhuff_window *window)
{
    const size_t enough = 8 + (window->end - window->start) / 128;
    size_t covered = 0;
    for (size_t i = 0; i < matches->count && covered < enough; i++)
        covered += matches->ends[i] - matches->starts[i];
    return covered >= enough;
}

/* Noise is only sampled, and what a long match covers is not searched at all. Windows are short in
 * both cases, since most of a long one would be wasted. */
static void place_next_window(struct lzhuff_search *search, const struct lzhuff_matches *matches)
{
    const struct lzhuff_window *const window = &search->window;
    size_t next = window->end;
    if (matches->count > 0 && matches->ends[matches->count - 1] > next)
        next = matches->ends[matches->count - 1];
    if (has_gain(matches, window))
        search->last_gain = (uint32_t)next;

    if (next >= window->end + LZHUFF_WINDOW_UNIT) {
        search->span = LZHUFF_WINDOW_UNIT;
    } else if (next >= search->last_gain + PATIENCE) {
        /* The gaps vary with the data, or the samples could miss every copy of a repeated part. */
        next += min_size((next - search->last_gain) / 8, MOST_SKIPPED) +
                4U * window->block[window->end];
        search->span = LZHUFF_WINDOW_UNIT;
    } else {
        search->span = (uint32_t)min_size(2 * search->span, LZHUFF_WINDOW);
    }
    search->position = (uint32_t)min_size(next, window->block_size);
}

static void adapt_to_content(struct lzhuff_search *search)
{
    struct lzhuff_window *const window = &search->window;
    const uint8_t *const bytes = window->block + window->start;
    if (window->start >= search->content_end) {
        const size_t size = min_size(STRETCH, window->block_size - window->start);
        search->content = lzhuff_classify(bytes, size, search->content);
        search->content_end = window->start + STRETCH;
    }
    const struct lzhuff_level *const level = search->level;
    search->tables[0].length =
        search->content == LZHUFF_TEXT ? level->tables[0].length : level->short_length;
    window->keys = bytes;
    if (search->content == LZHUFF_DNA) {
        search->kernels->make_dna_keys(search->keys, bytes,
                                       window->end - window->start + LZHUFF_MAX_STRING);
        window->keys = search->keys;
    }
}

/* Trying recent offsets takes time for each sequence, so it pauses where it gains too little. */
static struct lzhuff_matches *improve_matches(struct lzhuff_search *search)
{
    const struct lzhuff_window *const window = &search->window;
    if (search->level->reuse_share == 0 || window->start < search->next_reuse)
        return &search->matches;
    const size_t reused = search->kernels->reuse_offsets(&search->improved, &search->matches,
                                                         window, &search->recent);
    search->reuse_credit +=
        (int32_t)reused * search->level->reuse_share - (int32_t)search->matches.count;
    if (search->reuse_credit > MOST_CREDIT)
        search->reuse_credit = MOST_CREDIT;
    if (search->reuse_credit < 0) {
        search->reuse_credit = 0;
        search->next_reuse = window->end + REUSE_PAUSE;
    }
    return &search->improved;
}

struct lzhuff_matches *lzhuff_search_window(struct lzhuff_search *search, size_t earliest)
{
    struct lzhuff_window *const window = &search->window;
    const size_t left = window->block_size - search->position;
    if (left < LZHUFF_WINDOW_STEP + LZHUFF_MARGIN) {
        search->matches.count = 0;
        search->position = window->block_size;
        return &search->matches;
    }
    const size_t span = min_size(search->span, left - LZHUFF_MARGIN);
    window->start = search->position;
    window->end = window->start + (uint32_t)(span - span % LZHUFF_WINDOW_STEP);
    window->earliest = (uint32_t)earliest;
    adapt_to_content(search);
    if (search->level->choice >= LZHUFF_OPTIMAL)
        lzhuff_parse_window(&search->parser, &search->matches, window, search->tables,
                            search->table_count, search->prices.literals);
    else
        find_matches(search);
    struct lzhuff_matches *const matches = improve_matches(search);
    place_next_window(search, matches);
    return matches;
}
