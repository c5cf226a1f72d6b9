/* XXH3, the one checksum of the container. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include "base/bytes.h"

#include <stdbool.h>

uint64_t hash_bytes(const void *data, size_t size);
uint64_t hash_seeded(const void *data, size_t size, uint64_t seed);

/* Whether hash_bytes() of the parts, put together, would be `hash`. False too if memory runs out.
 */
bool parts_have_hash(const struct bytes *parts, size_t count, uint64_t hash);

/* A number that another process cannot guess. */
uint64_t random_seed(void);

#endif
