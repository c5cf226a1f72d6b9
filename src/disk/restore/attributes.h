/* Gives something that was restored its owner, xattrs, time, ACLs and mode. */
#ifndef DISK_RESTORE_ATTRIBUTES_H
#define DISK_RESTORE_ATTRIBUTES_H

#include "base/owners.h"
#include "disk/node.h"
#include "disk/restore/policy.h"

/* The mode to make a file, FIFO or device with: mostly its own, which saves a call. */
mode_t attributes_first_mode(const harc_entry *entry);

/* What cannot be set is reported. */
void attributes_apply(struct policy *policy, const struct node *node, const harc_entry *entry,
                      struct owner owner);

/* The xattrs alone. */
void attributes_apply_xattrs(struct policy *policy, const struct node *node,
                             const harc_entry *entry);

/* Removes those that a user may have set. The system's own, such as security labels, stay. */
void attributes_remove_user_xattrs(struct policy *policy, const struct node *node,
                                   const char *path);

/* Whether a status shows the type, owner, permission bits and time that restoring would give. */
bool attributes_match(const struct policy *policy, const struct stat *status,
                      const harc_entry *entry, struct owner owner);

#endif
