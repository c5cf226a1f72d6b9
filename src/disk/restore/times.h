/* Sets modification times, and notices what a file system drops of them. */
#ifndef DISK_RESTORE_TIMES_H
#define DISK_RESTORE_TIMES_H

#include "disk/node.h"
#include "disk/restore/policy.h"

/* `device` is the one that holds the node. What cannot be set is reported. */
void time_apply(struct policy *policy, const struct node *node, const harc_entry *entry,
                uint64_t device);

/* Whether a status has the entry's time, or what a coarser file system keeps of it. */
bool time_matches(const struct stat *status, const harc_entry *entry);

#endif
