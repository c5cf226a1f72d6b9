/* The tree builders: optimal by a heap or by two queues, and canonical from code lengths.
 *
 * The optimal builders break ties by node number. That takes the lower subtree first without
 * tracking heights: leaves are numbered before inner nodes, and inner nodes of equal weight are
 * made in order of height. */
#include "prefix/prefix.h"

#include <stdbool.h>

unsigned prefix_padding(size_t count, unsigned arity)
{
    if (count == 1)
        return arity - 1;
    const unsigned excess = (unsigned)((count - 1) % (arity - 1));
    return excess == 0 ? 0 : arity - 1 - excess;
}

/* No node outweighs the root, so the check of the total for overflow covers the whole build. */
static enum prefix_status init_leaves(struct prefix_tree *tree, const uint64_t *weights,
                                      size_t count, unsigned arity)
{
    if (count == 0 || count > tree->capacity || arity < 2 || arity > PREFIX_MAX_ARITY)
        return PREFIX_INVALID;
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t weight = weights ? weights[i] : 0;
        if (__builtin_add_overflow(total, weight, &total))
            return PREFIX_OVERFLOW;
        tree->weights[i] = weight;
        tree->items[i] = (struct prefix_item){weight, (uint32_t)i};
    }
    tree->arity = arity;
    tree->symbols = (uint32_t)count;
    tree->nodes = tree->symbols;
    return PREFIX_OK;
}

static uint32_t *add_padding(uint32_t *child, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        *child++ = PREFIX_PADDING;
    return child;
}

static void measure_depths(struct prefix_tree *tree)
{
    uint8_t *const depths = tree->depths;
    const uint32_t symbols = tree->symbols;
    const unsigned arity = tree->arity;
    const uint32_t *children = prefix_children(tree, prefix_root(tree)) + arity;
    depths[prefix_root(tree)] = 0;
    for (uint32_t node = prefix_root(tree); node >= symbols; node--) {
        const uint8_t below = (uint8_t)(depths[node] + 1);
        children -= arity;
        for (unsigned digit = 0; digit < arity && children[digit] != PREFIX_PADDING; digit++)
            depths[children[digit]] = below;
    }
}

enum prefix_status prefix_build_heap(struct prefix_tree *tree, const uint64_t *weights,
                                     size_t count, unsigned arity)
{
    const enum prefix_status status = init_leaves(tree, weights, count, arity);
    if (status != PREFIX_OK)
        return status;

    struct prefix_heap heap = prefix_heap_build(tree->items, count);
    uint32_t *child = tree->children;
    unsigned padding = prefix_padding(count, arity);
    do {
        struct prefix_item joined = {0, tree->nodes};
        tree->nodes++;
        for (unsigned digit = padding; digit < arity; digit++) {
            const struct prefix_item lightest = prefix_heap_pop(&heap);
            joined.weight += lightest.weight;
            *child++ = lightest.node;
        }
        child = add_padding(child, padding);
        padding = 0;
        tree->weights[joined.node] = joined.weight;
        prefix_heap_push(&heap, joined);
    } while (heap.count > 1);
    measure_depths(tree);
    return PREFIX_OK;
}

enum prefix_status prefix_build_queues(struct prefix_tree *tree, const uint64_t *weights,
                                       size_t count, unsigned arity)
{
    const enum prefix_status status = init_leaves(tree, weights, count, arity);
    if (status != PREFIX_OK)
        return status;

    /* Both queues end in the greatest weight, which spares the loop a test for an empty one. The
     * marks are never taken: leaves win ties, and no inner node but the root can weigh as much. */
    struct prefix_item *leaf = prefix_radix_sort(tree->items, tree->items + count + 1, count);
    leaf[count] = (struct prefix_item){UINT64_MAX, PREFIX_PADDING};
    uint64_t *const node_weights = tree->weights;
    uint32_t next_inner = tree->symbols;

    unsigned padding = prefix_padding(count, arity);
    const uint32_t nodes = (uint32_t)(count + (count + padding - 1) / (arity - 1));
    uint32_t *child = tree->children;
    for (uint32_t node = tree->symbols; node < nodes; node++) {
        uint64_t sum = 0;
        node_weights[node] = UINT64_MAX;
        for (unsigned digit = padding; digit < arity; digit++) {
            const bool take_leaf = leaf->weight <= node_weights[next_inner];
            sum += take_leaf ? leaf->weight : node_weights[next_inner];
            *child++ = take_leaf ? leaf->node : next_inner;
            leaf += take_leaf;
            next_inner += !take_leaf;
        }
        child = add_padding(child, padding);
        padding = 0;
        node_weights[node] = sum;
    }
    tree->nodes = nodes;
    measure_depths(tree);
    return PREFIX_OK;
}

/* Gives parents to one level: its leaves, and after them the inner nodes from `inner` on. */
static void join_level(struct prefix_tree *tree, const struct prefix_item *leaves,
                       size_t leaf_count, uint32_t inner)
{
    const size_t width = leaf_count + (tree->nodes - inner);
    uint32_t *child = tree->children + (size_t)(tree->nodes - tree->symbols) * tree->arity;
    for (size_t i = 0; i < width;) {
        uint64_t sum = 0;
        unsigned digit = 0;
        for (; digit < tree->arity && i < width; digit++, i++) {
            const uint32_t node =
                i < leaf_count ? leaves[i].node : inner + (uint32_t)(i - leaf_count);
            *child++ = node;
            sum += tree->weights[node];
        }
        child = add_padding(child, tree->arity - digit);
        tree->weights[tree->nodes] = sum;
        tree->nodes++;
    }
}

enum prefix_status prefix_build_canonical(struct prefix_tree *tree, const uint64_t *weights,
                                          const uint8_t *lengths, size_t count, unsigned arity)
{
    const enum prefix_status status = init_leaves(tree, weights, count, arity);
    if (status != PREFIX_OK)
        return status;
    for (size_t i = 0; i < count; i++) {
        if (lengths[i] == 0 || lengths[i] > PREFIX_MAX_LENGTH)
            return PREFIX_INVALID;
        tree->items[i].weight = lengths[i];
    }

    const struct prefix_item *leaves = prefix_radix_sort(tree->items, tree->items + count, count);
    size_t end = count;
    uint32_t inner = tree->nodes;
    for (uint64_t length = leaves[count - 1].weight; length > 0; length--) {
        size_t start = end;
        while (start > 0 && leaves[start - 1].weight == length)
            start--;
        const uint32_t parents = tree->nodes;
        join_level(tree, leaves + start, end - start, inner);
        inner = parents;
        end = start;
    }
    if (inner != prefix_root(tree))
        return PREFIX_TOO_SHORT;
    measure_depths(tree);
    return PREFIX_OK;
}
