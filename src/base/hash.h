/* XXH3, the one checksum of the container. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <stddef.h>
#include <stdint.h>

uint64_t hash_bytes(const void *data, size_t size);
uint64_t hash_seeded(const void *data, size_t size, uint64_t seed);

/* A number that another process cannot guess. */
uint64_t random_seed(void);

#endif
