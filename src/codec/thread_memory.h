/* How much memory one thread needs for blocks of a given size and codec. */
#ifndef CODEC_THREAD_MEMORY_H
#define CODEC_THREAD_MEMORY_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    /* In blocks: a thread's batches, their coded forms, and one that is decoded for a check or a
     * cache. The encoder of xz has no check, and needs 12 for itself. */
    BLOCKS_FOR_A_THREAD = 7,
    BLOCKS_FOR_AN_XZ_ENCODER = 18,
    MIX_MODEL = 168 << 20 /* mix needs this, and a copy of the block. */
};

static inline uint64_t thread_memory_to_encode(uint64_t block, bool uses_xz, bool uses_mix)
{
    const uint64_t model = uses_mix ? block + MIX_MODEL : 0;
    return block * (uses_xz ? BLOCKS_FOR_AN_XZ_ENCODER : BLOCKS_FOR_A_THREAD) + model;
}

static inline uint64_t thread_memory_to_decode(uint64_t block, const char *codec)
{
    return thread_memory_to_encode(block, false, strcmp(codec, "mix") == 0);
}

#endif
