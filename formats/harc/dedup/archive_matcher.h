/* Looks for what is left of each piece anywhere in the archive, and stores the rest. It sees the
 * batches in order, so that the result does not depend on the number of threads. */
#ifndef HARC_ARCHIVE_MATCHER_H
#define HARC_ARCHIVE_MATCHER_H

#include "formats/harc/dedup/delta.h"
#include "formats/harc/snapshot/new_blocks.h"

/* Zeroed, it is ready. */
struct archive_matcher {
    uint64_t batch; /* These two count from 1. */
    uint64_t piece;
    struct block_position last_match_end; /* None if new bytes came after that match's piece. */
    struct delta delta;
    struct buffer extents;
};

/* Sets the plans' extents. False if the job failed. */
bool match_in_archive(struct archive_matcher *matcher, const struct block_filler *filler);
void archive_matcher_free(struct archive_matcher *matcher);

#endif
