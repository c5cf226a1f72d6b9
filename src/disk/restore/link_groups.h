/* Joins a group of hard links whose first name was missing to the names that exist, in a run that
 * keeps what exists. The names that exist are left alone: those that this run made become links to
 * them. Only commits may use these functions. */
#ifndef DISK_RESTORE_LINK_GROUPS_H
#define DISK_RESTORE_LINK_GROUPS_H

#include "base/table.h"
#include "disk/restore/place.h"

/* Zeroed, it is empty. */
struct link_groups {
    struct table written; /* The names of what this run wrote, with their places in `names`. */
    struct buffer names;
    struct arena arena;
};

/* Notes a restored entry that a hard link may name, or a hard link. False if memory runs out. */
bool link_groups_add(struct link_groups *groups, const harc_entry *entry);

/* For a hard link whose name was taken. If what has the name is a copy of the target that this run
 * wrote, the target's names become links to it. `other` is a second handle. */
void link_groups_join(struct link_groups *groups, const struct placement *link,
                      struct dir_handle *other);

void link_groups_free(struct link_groups *groups);

#endif
