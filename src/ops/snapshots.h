/* A container's snapshots as callers see them. */
#ifndef OPS_SNAPSHOTS_H
#define OPS_SNAPSHOTS_H

#include "formats/harc/container.h"

harc_snapshot snapshot_for_caller(const struct snapshot *snapshot);

/* Appends all the snapshots to `list`, the oldest first. False if the job failed. */
bool snapshots_list(struct container *container, struct buffer *list);

#endif
