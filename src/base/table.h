/* A map from names to numbers that keeps only a hash of each name, so that a million paths cost
 * 32 MiB however long they are. The hash has 64 bits and a random seed. */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed, it is empty. */
struct table {
    struct table_slot *slots;
    size_t capacity;
    size_t count;
    uint64_t seed;
};

/* 0 if the name is absent. */
uint64_t table_get(const struct table *table, const void *name, size_t size);

/* False if memory runs out. */
bool table_set(struct table *table, const void *name, size_t size, uint64_t value);

void table_free(struct table *table);

#endif
