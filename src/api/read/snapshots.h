/* A container's snapshots as callers see them. */
#ifndef API_SNAPSHOTS_H
#define API_SNAPSHOTS_H

#include "formats/harc/container.h"

harc_snapshot snapshot_for_caller(const struct snapshot *snapshot);

/* The same for all of an archive's, the oldest first, which also shows whose clock was wrong. False
 * if the job failed. */
bool snapshots_for_caller(struct job *job, const struct snapshot *snapshots, size_t count,
                          harc_snapshot *shown);

/* Appends all the snapshots to `list`, the oldest first. False if the job failed. */
bool snapshots_list(struct container *container, struct job *job, struct buffer *list);

#endif
