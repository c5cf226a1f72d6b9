/* The table of every symbol's code, read off a tree. */
#include "prefix/prefix.h"

#include <stdlib.h>
#include <string.h>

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
