/* A local search over the number of symbols of each length. Each power of two in such a number is
 * one flat leaf, so rounder numbers mean fewer nodes and fewer passes. No step raises the sum of
 * the size and the price of that time, so the size can grow by no more than the time was worth. */
#include "plugins/huffman/flatten_lengths.h"

#include <stdbool.h>

#include "plugins/huffman/format.h"
#include "plugins/huffman/shuffles.h"

enum {
    LEAF_SHARE = 64, /* A leaf costs as much as one pass of 1/64 of all symbols. */
    REACH = 4,       /* The most symbols that a step shortens. */
    SWEEPS = 2
};

struct search {
    int counts[HUFFMAN_MAX_LENGTH + 1];  /* By length. */
    uint32_t above[HUFFMAN_SYMBOLS + 1]; /* The weight of the n heaviest symbols. */
    uint32_t leaf_price;
    uint32_t passes_a_bit;
};

/* The price, in passes, of giving this length to `count` symbols after the `first` heaviest. */
static inline uint32_t level_price(const struct search *search, int length, int first, int count)
{
    if (count == 0)
        return 0;
    const uint32_t weight = search->above[first + count] - search->above[first];
    /* The sum of d * 2^d over the powers 2^d in the count: the passes that flat leaves spare. */
    const uint32_t n = (uint32_t)count;
    const uint32_t spared = (n & 0xaa) + 2 * (n & 0xcc) + 4 * (n & 0xf0) + 8 * (n & 0x100);
    return weight * (uint32_t)length * (search->passes_a_bit + 1) -
           (uint32_t)((uint64_t)weight * spared / n) +
           search->leaf_price * huffman_shuffles.ones[n & 0xff];
}

/* One symbol a bit shorter takes the room of two a bit longer, so the code stays complete. Makes
 * the best such step, or its reverse, at this length. */
static bool step(struct search *search, int length, int first)
{
    int *const counts = &search->counts[length - 1];
    uint32_t least = UINT32_MAX;
    int best = 0;
    for (int moved = -REACH; moved <= REACH; moved++) {
        const int shorter = counts[0] + moved;
        const int same = counts[1] - 3 * moved;
        const int longer = counts[2] + 2 * moved;
        if (shorter < 0 || same < 0 || longer < 0)
            continue;
        const uint32_t price = level_price(search, length - 1, first, shorter) +
                               level_price(search, length, first + shorter, same) +
                               level_price(search, length + 1, first + shorter + same, longer);
        best = price < least ? moved : best;
        least = price < least ? price : least;
    }
    counts[0] += best;
    counts[1] -= 3 * best;
    counts[2] += 2 * best;
    return best != 0;
}

void huffman_flatten_lengths(uint8_t *lengths, const struct prefix_tree *tree,
                             unsigned passes_a_bit)
{
    /* The builder joins the lightest first, so the children list the leaves in order of weight. */
    const int symbols = (int)tree->symbols;
    uint8_t heaviest[HUFFMAN_SYMBOLS] = {0};
    const uint32_t *child = prefix_children(tree, tree->symbols);
    for (int left = symbols; left > 0; child++) {
        heaviest[left - 1] = (uint8_t)*child;
        left -= *child < tree->symbols;
    }
    struct search search = {.passes_a_bit = passes_a_bit};
    for (int i = 0; i < symbols; i++) {
        search.above[i + 1] = search.above[i] + (uint32_t)tree->weights[heaviest[i]];
        search.counts[lengths[i]]++;
    }
    search.leaf_price = search.above[symbols] / LEAF_SHARE;

    bool changed = true;
    for (int sweep = 0; sweep < SWEEPS && changed; sweep++) {
        changed = false;
        for (int length = 2, first = 0; length < HUFFMAN_MAX_LENGTH && first < symbols; length++) {
            changed |= step(&search, length, first);
            first += search.counts[length - 1];
        }
    }
    const uint8_t *symbol = heaviest;
    for (int length = 1; length <= HUFFMAN_MAX_LENGTH; length++) {
        for (int i = 0; i < search.counts[length]; i++)
            lengths[*symbol++] = (uint8_t)length;
    }
}
