/* Optimal code lengths under a limit, by Larmore and Hirschberg's package-merge, for any arity.
 *
 * Each level has a sorted list: all the leaves, merged with the packages of `arity` neighbours from
 * the level below. The cheapest items of the top list are chosen, and a chosen package chooses its
 * contents. A leaf's length is the number of levels on which it is chosen. */
#include "prefix/prefix.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

struct merge {
    unsigned arity;
    size_t leaf_count; /* With the padding, which comes first. */
    size_t row_words;
    uint64_t *leaves;   /* Weights, lightest first. */
    uint64_t *packages; /* From the level below. */
    uint64_t *list;
    uint64_t *rows; /* For each level, one bit for each item of its list: set for a leaf. */
};

unsigned prefix_least_limit(size_t count, unsigned arity)
{
    unsigned limit = 1;
    for (; count > arity; count = (count - 1) / arity + 1)
        limit++;
    return limit;
}

static bool merge_init(struct merge *merge, struct prefix_tree *tree, unsigned limit)
{
    const size_t leaves = (size_t)tree->symbols + prefix_padding(tree->symbols, tree->arity);
    /* There are never as many packages as leaves. */
    const size_t row_words = 2 * leaves / 64 + 1;
    const uint64_t words = 4 * (uint64_t)leaves + (uint64_t)limit * row_words;
    if (words > tree->merge_words) {
        uint64_t *space = words <= SIZE_MAX / sizeof *space ? malloc(words * sizeof *space) : NULL;
        if (!space)
            return false;
        free(tree->merge_space);
        tree->merge_space = space;
        tree->merge_words = (size_t)words;
    }
    *merge = (struct merge){.arity = tree->arity,
                            .leaf_count = leaves,
                            .row_words = row_words,
                            .leaves = tree->merge_space,
                            .packages = tree->merge_space + leaves,
                            .list = tree->merge_space + 2 * leaves,
                            .rows = tree->merge_space + 4 * leaves};
    return true;
}

/* An optimal builder joins the lightest first, so its children list the leaves in sorted order. */
static void list_leaves(struct prefix_tree *tree, const struct merge *merge)
{
    const size_t padding = merge->leaf_count - tree->symbols;
    memset(merge->leaves, 0, padding * sizeof *merge->leaves);
    const uint32_t *child = tree->children;
    for (size_t rank = 0; rank < tree->symbols; child++) {
        if (*child < tree->symbols) {
            merge->leaves[padding + rank] = tree->weights[*child];
            tree->items[rank].node = *child;
            rank++;
        }
    }
}

/* Merges one level, and returns the number of packages that it makes for the next. */
static size_t merge_level(const struct merge *merge, size_t package_count, uint64_t *row)
{
    const size_t leaf_count = merge->leaf_count;
    const size_t size = leaf_count + package_count;
    uint64_t *const packages = merge->packages;
    packages[package_count] = UINT64_MAX;
    size_t leaf = 0;
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++) {
        const uint64_t package = packages[i - leaf];
        const bool take_leaf = leaf < leaf_count && merge->leaves[leaf] <= package;
        merge->list[i] = take_leaf ? merge->leaves[leaf] : package;
        leaf += take_leaf;
        bits = (i % 64 == 0 ? 0 : bits) | (uint64_t)take_leaf << (i % 64);
        row[i / 64] = bits;
    }

    /* Sums may saturate: a package that heavy is chosen only if the code's cost overflows too. */
    const unsigned arity = merge->arity;
    const size_t made = size / arity;
    for (size_t i = 0; i < made; i++) {
        uint64_t sum = 0;
        for (unsigned digit = 0; digit < arity; digit++)
            if (__builtin_add_overflow(sum, merge->list[i * arity + digit], &sum))
                sum = UINT64_MAX;
        packages[i] = sum;
    }
    return made;
}

static size_t leaves_among(const uint64_t *row, size_t items)
{
    size_t leaves = 0;
    for (size_t word = 0; word < items / 64; word++)
        leaves += (size_t)__builtin_popcountll(row[word]);
    if (items % 64 != 0)
        leaves += (size_t)__builtin_popcountll(row[items / 64] << (64 - items % 64));
    return leaves;
}

enum prefix_status prefix_limit_lengths(struct prefix_tree *tree, unsigned limit, uint8_t *lengths)
{
    if (prefix_height(tree) <= limit) {
        memcpy(lengths, tree->depths, tree->symbols);
        return PREFIX_OK;
    }
    if (limit < prefix_least_limit(tree->symbols, tree->arity))
        return PREFIX_TOO_SHORT;
    struct merge merge;
    if (!merge_init(&merge, tree, limit))
        return PREFIX_NO_MEMORY;
    list_leaves(tree, &merge);

    size_t packages = 0;
    for (unsigned level = limit; level-- > 0;)
        packages = merge_level(&merge, packages, merge.rows + level * merge.row_words);

    /* The top list gives one item for each child of each inner node. Each level chooses a shorter
     * run of the lightest leaves, and those that drop out have found their length. */
    const size_t padding = merge.leaf_count - tree->symbols;
    size_t chosen = (size_t)(tree->nodes - tree->symbols) * merge.arity;
    size_t without_length = merge.leaf_count;
    for (unsigned level = 0; level <= limit; level++) {
        const size_t leaves =
            level < limit ? leaves_among(merge.rows + level * merge.row_words, chosen) : 0;
        for (; without_length > leaves && without_length > padding; without_length--)
            lengths[tree->items[without_length - 1 - padding].node] = (uint8_t)level;
        chosen = (chosen - leaves) * merge.arity;
    }
    uint64_t cost;
    return prefix_wpl(tree->weights, lengths, tree->symbols, &cost);
}
