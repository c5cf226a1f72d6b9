/* Gives something that was restored its owner, xattrs, ACLs, mode and time. */
#ifndef DISK_RESTORE_ATTRIBUTES_H
#define DISK_RESTORE_ATTRIBUTES_H

#include "disk/node.h"
#include "disk/owners.h"

/* What one restore sets, and what it declines. */
struct policy {
    struct job *job;
    uint64_t flags;
    bool owners;
    bool permissions;
    atomic_bool finds_acls; /* A folder that was there before has an ACL, which it may hand down. */
    atomic_bool noted_set_id;
};

void policy_init(struct policy *policy, struct job *job, uint64_t flags);

/* The mode to make a file, FIFO or device with: mostly its own, which saves a call. */
mode_t attributes_first_mode(const harc_entry *entry);

/* What cannot be set is reported. `entry->path` serves only for that. */
void attributes_apply(struct policy *policy, const struct node *node, const harc_entry *entry,
                      struct owner owner);

/* The xattrs alone. */
void attributes_apply_xattrs(const struct policy *policy, const struct node *node,
                             const harc_entry *entry);

#endif
