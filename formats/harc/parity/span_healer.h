/* Checks the shards of one span, and reconstructs those that are damaged, and its pair. */
#ifndef HARC_PARITY_SPAN_HEALER_H
#define HARC_PARITY_SPAN_HEALER_H

#include "base/cache.h"
#include "formats/harc/parity/span.h"
#include "formats/harc/scan/shift_map.h"

/* One thread at a time may use it. It keeps what it has reconstructed, which is never more than the
 * span's parity. Its functions fail the job when they return false or NULL. */
struct span_healer;

/* What became of some shards. */
struct heal_outcome {
    uint64_t first_healed; /* An offset, or UINT64_MAX. */
    bool has_loss;         /* A shard is damaged, and was left as it is. */
};

/* Overwrites the stored bytes from `offset` on, and notes where they first differed. */
void heal_outcome_replace(struct heal_outcome *outcome, uint8_t *stored, const uint8_t *whole,
                          size_t size, uint64_t offset);

/* A cache of the healers of the last few spans. cache_free() ends it. */
void span_healers_init(struct cache *healers);

/* The healer lasts until the next call. `shifts` must outlive the cache. */
struct span_healer *span_healer_find(struct cache *healers, struct job *job,
                                     const struct span *span, const struct shift_map *shifts);

/* `bytes` holds `count` data shards from `first` on, as shift_map_read() gives them. This replaces
 * those that are damaged, and adds to the outcome. */
bool span_healer_heal(struct span_healer *healer, struct job *job, size_t first, size_t count,
                      uint8_t *bytes, struct heal_outcome *outcome);

/* The same for the bytes from `offset` on, which lie in the span's pair. */
bool span_healer_heal_pair(struct span_healer *healer, struct job *job, uint8_t *bytes, size_t size,
                           uint64_t offset, struct heal_outcome *outcome);

#endif
