/* The loads of shards, as a binary heap. */
#include "disk/shard_loads.h"

#include <stdlib.h>

bool shard_loads_init(struct shard_loads *loads, uint32_t count)
{
    loads->heap = calloc(count, sizeof *loads->heap);
    if (!loads->heap)
        return false;
    loads->count = count;
    for (uint32_t shard = 0; shard < count; shard++)
        loads->heap[shard].node = shard;
    return true;
}

void shard_loads_add_to_lightest(struct shard_loads *loads, uint64_t weight)
{
    struct prefix_heap heap = {loads->heap, loads->count};
    struct prefix_item lightest = prefix_heap_pop(&heap);
    lightest.weight = add_weights(lightest.weight, weight);
    prefix_heap_push(&heap, lightest);
}

void shard_loads_free(struct shard_loads *loads)
{
    free(loads->heap);
    *loads = (struct shard_loads){0};
}
