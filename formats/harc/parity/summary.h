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

/* Counts the snapshot that ends in the trailer at this offset of a seekable input. False if the job
 * failed. */
bool parity_summary_add_snapshot(struct parity_summary *summary, const struct input *input,
                                 uint64_t trailer_offset);

/* For a pipe: takes each skippable frame with its payload, and counts the snapshots that have
 * parity. */
void parity_summary_add_frame(struct parity_summary *summary, const struct frame *frame,
                              const uint8_t *payload);

#endif
