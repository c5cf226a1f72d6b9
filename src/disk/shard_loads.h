/* How much work each shard has been given, for giving the next piece to the one that has least. */
#ifndef DISK_SHARD_LOADS_H
#define DISK_SHARD_LOADS_H

#include "prefix/heap.h"

#include <stdbool.h>
#include <stdint.h>

/* An entry weighs its content and this much more, so that empty files are shared out too. */
enum { ENTRY_WEIGHT = 64 };

/* Zeroed, it is empty. */
struct shard_loads {
    /* Each item's node is a shard. The lightest is first, and of equals the lowest in number. */
    struct prefix_item *heap;
    uint32_t count;
};

/* False if memory runs out. */
bool shard_loads_init(struct shard_loads *loads, uint32_t count);

static inline uint32_t shard_loads_lightest(const struct shard_loads *loads)
{
    return loads->heap[0].node;
}

void shard_loads_add_to_lightest(struct shard_loads *loads, uint64_t weight);
void shard_loads_free(struct shard_loads *loads);

/* A sum that stops at UINT64_MAX, which a few sparse files can reach. */
static inline uint64_t add_weights(uint64_t a, uint64_t b)
{
    return b < UINT64_MAX - a ? a + b : UINT64_MAX;
}

#endif
