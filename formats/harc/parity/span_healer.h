/* Checks the shards of one span, and reconstructs those that are damaged, and its pair. */
#ifndef HARC_PARITY_SPAN_HEALER_H
#define HARC_PARITY_SPAN_HEALER_H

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

/* `shifts` must outlive it. */
struct span_healer *span_healer_open(const struct span *span, const struct shift_map *shifts,
                                     struct job *job);
void span_healer_free(struct span_healer *healer);

/* `bytes` holds `count` data shards from `first` on, as shift_map_read() gives them. This replaces
 * those that are damaged, and adds to the outcome. */
bool span_healer_heal(struct span_healer *healer, struct job *job, size_t first, size_t count,
                      uint8_t *bytes, struct heal_outcome *outcome);

/* Puts the span's pair, as it was written, in `pair`. That is left empty if the stored pair is
 * whole, or if the span's data cannot be healed. */
bool span_healer_rebuild_pair(struct span_healer *healer, struct job *job, struct buffer *pair);

#endif
