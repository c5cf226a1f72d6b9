/* Decides which entries of an archive are one shard's to restore. The answer depends on the entries
 * alone, so processes that read the same ones agree without talking to each other. */
#ifndef DISK_RESTORE_SHARE_H
#define DISK_RESTORE_SHARE_H

#include "base/batch.h"
#include "base/job.h"
#include "base/table.h"
#include "disk/shard_loads.h"

/* Zeroed, it is the whole archive. */
struct share {
    uint32_t index;
    struct shard_loads loads;
    uint64_t total_weight;
    uint64_t run_weight;    /* Of the latest entries, which all go to the lightest shard. */
    struct table assignees; /* For each name, whose it is. */
};

/* A `count` of 0 or 1 means the whole archive. False if memory runs out. */
bool share_init(struct share *share, uint32_t index, uint32_t count);

/* For the first item of each entry, in order. Every shard has every folder. False also after a
 * report, for an entry that no shard can restore. */
bool share_takes(struct share *share, struct job *job, const struct item *item);

void share_free(struct share *share);

#endif
