/* A binary min-heap of weighted nodes, and a sort for them. */
#ifndef PREFIX_HEAP_H
#define PREFIX_HEAP_H

#include <stddef.h>
#include <stdint.h>

/* Items are ordered by weight, and then by node. */
struct prefix_item {
    uint64_t weight;
    uint32_t node;
};

/* The caller owns the array. */
struct prefix_heap {
    struct prefix_item *items;
    size_t count;
};

/* Makes a heap of `items` in place, bottom-up, in O(n). */
struct prefix_heap prefix_heap_build(struct prefix_item *items, size_t count);

/* The array must have room for one more item. */
void prefix_heap_push(struct prefix_heap *heap, struct prefix_item item);

/* Removes the least item. The heap must not be empty. */
struct prefix_item prefix_heap_pop(struct prefix_heap *heap);

/* Sorts by weight alone, stably, in O(n). `spare` has room for `count` items. Returns whichever of
 * the two arrays holds the result. */
struct prefix_item *prefix_radix_sort(struct prefix_item *items, struct prefix_item *spare,
                                      size_t count);

#endif
