/* What an archive records if it is one share of a tree, so that a merge can refuse a wrong set. */
#ifndef BASE_SHARD_LABEL_H
#define BASE_SHARD_LABEL_H

#include "base/job.h"

#include <inttypes.h>

struct shard_label {
    uint32_t index; /* From 0. */
    uint32_t count; /* 0 for an archive that is no shard. */
    /* Of the whole tree as the writer saw it, and of the share that each entry fell in. Shards that
     * agree in it have each entry exactly once among them. */
    uint64_t tree_digest;
};

/* Fails the job unless a caller's options name a share, or none. */
static inline bool check_shard(struct job *job, uint32_t index, uint32_t count)
{
    if (count <= HARC_MAX_SHARDS && (index < count || index == 0))
        return true;
    return job_fail(job, HARC_INVALID, NULL,
                    "there is no shard %" PRIu32 " of %" PRIu32
                    ": they count from 0, and there are at most %u",
                    index, count, HARC_MAX_SHARDS);
}

#endif
