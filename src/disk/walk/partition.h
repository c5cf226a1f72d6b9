/* Divides a tree among shards of about equal size. Processes that see the same tree divide it in
 * the same way, without talking to each other. */
#ifndef DISK_WALK_PARTITION_H
#define DISK_WALK_PARTITION_H

#include "base/table.h"
#include "disk/walk/tree.h"

/* Zeroed, it gives everything to shard 0. */
struct partition {
    uint32_t count;
    struct table large_files; /* For each of their names, 1 plus its shard. */
    uint64_t *range_ends; /* For each shard, the weight of its small files and all earlier ones. */
    uint64_t weight_passed; /* Of the small files that have been assigned. */
    uint32_t range;         /* The shard that takes small files now. */
};

/* Measures the tree, if the plan asks for a shard. False once it has failed the job. */
bool partition_init(struct partition *partition, struct job *job, const struct walk_plan *plan);

/* The shard of a visit. It is asked for each in the walk's order, but for a file's further names.
 */
uint32_t partition_assign(struct partition *partition, const struct visit *visit);

/* Adds a visit and its shard to the digest of a tree. `link` is the file's first name, or NULL if
 * the visit is that. */
uint64_t partition_digest(uint64_t digest, const struct walk_plan *plan, const struct visit *visit,
                          const char *link, uint32_t shard);

void partition_free(struct partition *partition);

#endif
