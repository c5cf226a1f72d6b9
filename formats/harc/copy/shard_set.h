/* Checks that the shards among a merge's inputs make up one tree. */
#ifndef HARC_MERGE_SHARD_SET_H
#define HARC_MERGE_SHARD_SET_H

#include "formats/harc/read/container.h"

struct merge_input {
    struct container *container;
    struct snapshot snapshot;
    struct rows rows;
    struct shard_label shard;
};

static inline const char *merge_input_name(const struct merge_input *input)
{
    return input->container->archive.input->name;
}

enum shard_set {
    SHARDS_REFUSED,   /* The job has failed. */
    SHARDS_ONLY,      /* The inputs are all the shards of one tree, and now lie in their order. */
    SHARDS_AND_OTHERS /* Some inputs are no shards, and any that are make up a whole tree. */
};

enum shard_set shard_set_check(struct job *job, struct merge_input *inputs, size_t count);

#endif
