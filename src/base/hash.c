/* XXH3 from libxxhash, on the widest vector unit that it finds. */
#include "base/hash.h"

#include "config.h"
#include "os/wide_registers.h"

#include <unistd.h>
#include <xxhash.h>
#if defined(HAVE_XXH3_64BITS_DISPATCH) && defined(HAVE_XXH_X86DISPATCH_H)
#include <xxh_x86dispatch.h>
#endif

uint64_t hash_bytes(const void *data, size_t size)
{
    const uint64_t hash = XXH3_64bits(data, size);
    release_wide_registers();
    return hash;
}

uint64_t hash_seeded(const void *data, size_t size, uint64_t seed)
{
    const uint64_t hash = XXH3_64bits_withSeed(data, size, seed);
    release_wide_registers();
    return hash;
}

bool parts_have_hash(const struct bytes *parts, size_t count, uint64_t hash)
{
    XXH3_state_t *state = XXH3_createState();
    if (!state)
        return false;
    XXH3_64bits_reset(state);
    for (size_t at = 0; at < count; at++)
        XXH3_64bits_update(state, parts[at].data, parts[at].size);
    const bool is_equal = XXH3_64bits_digest(state) == hash;
    release_wide_registers();
    XXH3_freeState(state);
    return is_equal;
}

/* libxxhash picks its kernel on first use, without a lock. */
__attribute__((constructor)) static void pick_kernel(void)
{
    static const char long_enough[512];
    volatile uint64_t used = hash_bytes(long_enough, sizeof long_enough);
    (void)used;
}

uint64_t random_seed(void)
{
    uint64_t seed;
    /* It fails only before Linux 3.17. */
    return getentropy(&seed, sizeof seed) == 0 ? seed : 0;
}
