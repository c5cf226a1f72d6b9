/* A tree's memory, and the measures of a finished code. */
#include "prefix/prefix.h"

#include <stdlib.h>

const char *prefix_status_text(enum prefix_status status)
{
    switch (status) {
    case PREFIX_OK:
        return "no error";
    case PREFIX_INVALID:
        return "the number of symbols, the arity or a code length is out of range";
    case PREFIX_OVERFLOW:
        return "the total overflows 64 bits";
    case PREFIX_TOO_SHORT:
        return "the codes are too short for so many symbols";
    case PREFIX_NO_MEMORY:
        return "out of memory";
    }
    return "unknown error";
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
