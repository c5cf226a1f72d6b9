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
        loads->heap[shard].shard = shard;
    return true;
}

static bool is_lighter(struct shard_load a, struct shard_load b)
{
    return a.weight != b.weight ? a.weight < b.weight : a.shard < b.shard;
}

void shard_loads_add_to_lightest(struct shard_loads *loads, uint64_t weight)
{
    struct shard_load *heap = loads->heap;
    const struct shard_load grown = {add_weights(heap[0].weight, weight), heap[0].shard};
    size_t at = 0;
    for (size_t child = 1; child < loads->count; child = 2 * at + 1) {
        if (child + 1 < loads->count && is_lighter(heap[child + 1], heap[child]))
            child++;
        if (!is_lighter(heap[child], grown))
            break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = grown;
}

void shard_loads_free(struct shard_loads *loads)
{
    free(loads->heap);
    *loads = (struct shard_loads){0};
}
