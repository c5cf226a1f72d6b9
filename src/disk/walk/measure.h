/* Learns a tree's sizes ahead of the walk that archives it. Nothing is reported. */
#ifndef DISK_WALK_MEASURE_H
#define DISK_WALK_MEASURE_H

#include "disk/walk/tree.h"

static inline uint64_t content_size(const struct visit *visit)
{
    return S_ISREG(visit->status.st_mode) ? (uint64_t)visit->status.st_size : 0;
}

/* Calls `count` for all but folders, and for a file with several names only once. What cannot be
 * read is left for the later walk to report. False if the job failed, or if `count` returned false,
 * which means that memory ran out. */
bool measure_each(struct job *job, const struct walk_plan *plan,
                  bool (*count)(void *context, const struct visit *visit), void *context);

#endif
