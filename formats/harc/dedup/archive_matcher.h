/* Looks for what is left of each piece anywhere in the archive, and stores the rest. It sees the
 * batches in order, so that the result does not depend on the number of threads. */
#ifndef HARC_ARCHIVE_MATCHER_H
#define HARC_ARCHIVE_MATCHER_H

#include "formats/harc/dedup/base_finder.h"
#include "formats/harc/dedup/delta.h"

/* Zeroed, it is ready. */
struct archive_matcher {
    uint64_t batch; /* These two count from 1. */
    uint64_t piece;
    struct block_position last_match_end; /* None once a piece has been mostly new. */
    size_t duplicate_bytes;               /* Of this batch, in pieces that were found whole. */
    /* The last batch was mostly such pieces, which need no anchors. Workers then leave the search
     * for anchors to this step, with the same result. Any thread may read it. */
    atomic_bool expects_duplicates;
    struct base_finder bases;
    struct delta delta;
    struct buffer anchors;
    struct buffer extents;
};

/* Sets the plans' extents. False if the job failed. */
bool match_in_archive(struct archive_matcher *matcher, const struct block_filler *filler);
void archive_matcher_free(struct archive_matcher *matcher);

#endif
