/* Matches each piece of a batch with the last version of its path. Workers do this side by side. */
#ifndef HARC_VERSION_MATCHER_H
#define HARC_VERSION_MATCHER_H

#include "formats/harc/dedup/batch_plan.h"
#include "formats/harc/dedup/delta.h"

/* Each worker has one. Zeroed but for the first two fields, it is ready. */
struct version_matcher {
    struct job *job;
    struct index *last; /* NULL if there is no snapshot before. */
    struct block_store *store;
    struct delta delta;
    struct buffer base;
    struct buffer base_extents;
    struct buffer list;
};

/* Sets the plans' matches, and if they are likely to be needed, the anchors between them. False if
 * the job failed. */
bool match_last_versions(struct version_matcher *matcher, struct batch *batch,
                         struct batch_plan *plan, bool needs_anchors);
void version_matcher_free(struct version_matcher *matcher);

#endif
