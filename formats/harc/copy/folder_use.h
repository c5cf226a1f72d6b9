/* Finds which bytes of a folder some of its snapshots use. */
#ifndef HARC_FOLDER_USE_H
#define HARC_FOLDER_USE_H

#include "formats/harc/index/history.h"

/* Zeroed, it is empty. */
struct used_bytes {
    struct buffer stretches;     /* Joined. */
    struct buffer loose_anchors; /* As the list is to have them. */
    uint64_t waste_within;       /* About how much of their blocks and anchors nothing needs. */
};

/* The history must be complete. `kept` may be NULL, for all. It fails
 * the job, and returns false, unless it can read every header that is kept, and no block
 * of those is known to be missing: a snapshot that goes may have the last good version of a file.
 */
bool used_bytes_find(struct used_bytes *used, const struct history *history, struct job *job,
                     const bool *kept);

void used_bytes_free(struct used_bytes *used);

#endif
