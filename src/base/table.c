/* Open addressing with linear probing. */
#include "base/table.h"

#include "base/hash.h"

#include <stdlib.h>

struct table_slot {
    uint64_t key; /* 0 in a free slot. */
    uint64_t value;
};

static uint64_t key_of(const struct table *table, const void *name, size_t size)
{
    const uint64_t key = hash_seeded(name, size, table->seed);
    return key ? key : 1;
}

static struct table_slot *find(const struct table *table, uint64_t key)
{
    const size_t mask = table->capacity - 1;
    size_t at = (size_t)key & mask;
    while (table->slots[at].key != 0 && table->slots[at].key != key)
        at = (at + 1) & mask;
    return &table->slots[at];
}

static bool grow(struct table *table)
{
    struct table larger = *table;
    larger.capacity = table->capacity ? table->capacity * 2 : 256;
    larger.slots = calloc(larger.capacity, sizeof *larger.slots);
    if (!larger.slots)
        return false;
    if (table->capacity == 0)
        larger.seed = random_seed();
    for (size_t at = 0; at < table->capacity; at++)
        if (table->slots[at].key != 0)
            *find(&larger, table->slots[at].key) = table->slots[at];
    free(table->slots);
    *table = larger;
    return true;
}

uint64_t table_get(const struct table *table, const void *name, size_t size)
{
    return table->count ? find(table, key_of(table, name, size))->value : 0;
}

bool table_set(struct table *table, const void *name, size_t size, uint64_t value)
{
    if (table->count >= table->capacity / 4 * 3 && !grow(table))
        return false;
    const uint64_t key = key_of(table, name, size);
    struct table_slot *slot = find(table, key);
    table->count += slot->key == 0;
    *slot = (struct table_slot){key, value};
    return true;
}

void table_free(struct table *table)
{
    free(table->slots);
    *table = (struct table){0};
}
