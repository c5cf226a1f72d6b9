/* A tree's memory, and what is read off a finished one: its measures and its table of codes. */
#include "prefix/prefix.h"

#include <stdlib.h>
#include <string.h>

const char *prefix_status_text(enum prefix_status status)
{
    static const char *const texts[] = {
        [PREFIX_OK] = "no error",
        [PREFIX_INVALID] = "the number of symbols, the arity or a code length is out of range",
        [PREFIX_OVERFLOW] = "the total overflows 64 bits",
        [PREFIX_TOO_SHORT] = "the codes are too short for so many symbols",
        [PREFIX_NO_MEMORY] = "out of memory"};
    return texts[status];
}

enum prefix_status prefix_tree_init(struct prefix_tree *tree, size_t capacity)
{
    *tree = (struct prefix_tree){0};
    if (capacity == 0 || capacity > PREFIX_MAX_SYMBOLS)
        return PREFIX_INVALID;

    /* A canonical tree can have one partly filled node on each level. */
    const size_t nodes = 2 * capacity + PREFIX_MAX_LENGTH;
    const size_t children = nodes + (size_t)PREFIX_MAX_LENGTH * PREFIX_MAX_ARITY;
    if (children > SIZE_MAX / sizeof *tree->items)
        return PREFIX_NO_MEMORY;
    tree->weights = malloc(nodes * sizeof *tree->weights);
    tree->depths = malloc(nodes);
    tree->children = malloc(children * sizeof *tree->children);
    /* Two arrays to sort between, each with room for an end mark. */
    tree->items = malloc(2 * (capacity + 1) * sizeof *tree->items);
    if (!tree->weights || !tree->depths || !tree->children || !tree->items) {
        prefix_tree_free(tree);
        return PREFIX_NO_MEMORY;
    }
    tree->capacity = capacity;
    return PREFIX_OK;
}

void prefix_tree_free(struct prefix_tree *tree)
{
    free(tree->weights);
    free(tree->depths);
    free(tree->children);
    free(tree->items);
    free(tree->merge_space);
    *tree = (struct prefix_tree){0};
}

unsigned prefix_height(const struct prefix_tree *tree)
{
    /* Every builder begins with a node on the lowest level. */
    return tree->depths[tree->symbols] + 1U;
}

enum prefix_status prefix_wpl(const uint64_t *weights, const uint8_t *lengths, size_t count,
                              uint64_t *wpl)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t cost;
        if (__builtin_mul_overflow(weights[i], lengths[i], &cost) ||
            __builtin_add_overflow(sum, cost, &sum))
            return PREFIX_OVERFLOW;
    }
    *wpl = sum;
    return PREFIX_OK;
}

/* `path` holds the digits that lead to `node`. */
static void copy_paths(const struct prefix_table *table, const struct prefix_tree *tree,
                       uint32_t node, uint8_t *path, unsigned depth)
{
    if (node < tree->symbols) {
        memcpy(table->digits + table->starts[node], path, depth);
        return;
    }
    const uint32_t *children = prefix_children(tree, node);
    for (unsigned digit = 0; digit < tree->arity && children[digit] != PREFIX_PADDING; digit++) {
        path[depth] = (uint8_t)digit;
        copy_paths(table, tree, children[digit], path, depth + 1);
    }
}

enum prefix_status prefix_table_init(struct prefix_table *table, const struct prefix_tree *tree)
{
    *table = (struct prefix_table){0};
    table->starts = calloc((size_t)tree->symbols + 1, sizeof *table->starts);
    if (!table->starts)
        return PREFIX_NO_MEMORY;
    uint64_t size = 0;
    for (uint32_t symbol = 0; symbol < tree->symbols; symbol++) {
        size += tree->depths[symbol];
        table->starts[symbol + 1] = (size_t)size;
    }
    table->digits = size > 0 && size < SIZE_MAX ? malloc((size_t)size) : NULL;
    if (!table->digits) {
        prefix_table_free(table);
        return PREFIX_NO_MEMORY;
    }
    uint8_t path[PREFIX_MAX_LENGTH];
    copy_paths(table, tree, prefix_root(tree), path, 0);
    return PREFIX_OK;
}

void prefix_table_free(struct prefix_table *table)
{
    free(table->starts);
    free(table->digits);
    *table = (struct prefix_table){0};
}
