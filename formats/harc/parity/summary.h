/* How much parity an archive has, as the last parity frame of each snapshot tells. */
#ifndef HARC_PARITY_SUMMARY_H
#define HARC_PARITY_SUMMARY_H

#include "formats/harc/parity/span.h"

/* Zeroed, it has counted no snapshot. */
struct parity_summary {
    uint64_t snapshots;
    uint64_t bytes;   /* Of all parity frames. */
    uint64_t burst;   /* The longest run of damage that every snapshot is sure to heal. */
    unsigned percent; /* Of the snapshot that was counted last: 0 if it has no parity. */
};

/* Reads the last span of the snapshot that ends at this offset of a seekable input. False if it has
 * none that can be read there, or if the job failed. */
bool span_read_last(struct span *span, const struct input *input, struct job *job, uint64_t end);

/* Counts a snapshot by its last span, or by NULL if it has no parity. */
void parity_summary_add(struct parity_summary *summary, const struct span *span);

/* For a pipe: takes each skippable frame with its payload, and counts the snapshots that have
 * parity. */
void parity_summary_add_frame(struct parity_summary *summary, const struct frame *frame,
                              const uint8_t *payload);

#endif
