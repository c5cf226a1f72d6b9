/* The binary min-heap. */
#include "prefix/heap.h"

#include <stdbool.h>

static bool precedes(struct prefix_item a, struct prefix_item b)
{
    return a.weight != b.weight ? a.weight < b.weight : a.node < b.node;
}

static void sift_up(struct prefix_item *items, size_t top, size_t hole, struct prefix_item item)
{
    while (hole > top && precedes(item, items[(hole - 1) / 2])) {
        items[hole] = items[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    items[hole] = item;
}

/* Most items belong near the bottom, so going all the way down and then back up takes about half
 * the comparisons of testing the item at every level. */
static void sift_down(struct prefix_item *items, size_t count, size_t top, struct prefix_item item)
{
    size_t hole = top;
    for (size_t child = 2 * hole + 1; child < count; child = 2 * hole + 1) {
        if (child + 1 < count)
            child += precedes(items[child + 1], items[child]);
        items[hole] = items[child];
        hole = child;
    }
    sift_up(items, top, hole, item);
}

struct prefix_heap prefix_heap_build(struct prefix_item *items, size_t count)
{
    for (size_t top = count / 2; top-- > 0;)
        sift_down(items, count, top, items[top]);
    return (struct prefix_heap){items, count};
}

void prefix_heap_push(struct prefix_heap *heap, struct prefix_item item)
{
    sift_up(heap->items, 0, heap->count, item);
    heap->count++;
}

struct prefix_item prefix_heap_pop(struct prefix_heap *heap)
{
    const struct prefix_item least = heap->items[0];
    heap->count--;
    sift_down(heap->items, heap->count, 0, heap->items[heap->count]);
    return least;
}
