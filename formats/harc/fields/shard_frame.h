/* A shard's label as the container stores it. */
#ifndef HARC_SHARD_FRAME_H
#define HARC_SHARD_FRAME_H

#include "base/shard_label.h"
#include "base/wire.h"

enum { SHARD_LABEL_SIZE = 16 };

static inline void shard_label_pack(const struct shard_label *label,
                                    uint8_t bytes[SHARD_LABEL_SIZE])
{
    store_le(bytes, label->index, 4);
    store_le(bytes + 4, label->count, 4);
    store_le(bytes + 8, label->tree_digest, 8);
}

/* False if the bytes name no shard. */
static inline bool shard_label_parse(struct shard_label *label,
                                     const uint8_t bytes[SHARD_LABEL_SIZE])
{
    *label = (struct shard_label){.index = (uint32_t)load_le(bytes, 4),
                                  .count = (uint32_t)load_le(bytes + 4, 4),
                                  .tree_digest = load_le(bytes + 8, 8)};
    return label->index < label->count && label->count <= HARC_MAX_SHARDS;
}

#endif
