/* Marks the folders that still lack their metadata, so that a run can tell those which a killed one
 * left from the user's own. The mark is the sticky bit on a folder where it has no use. It is set
 * by the call that makes the folder, and goes when the folder gets its mode. */
#ifndef DISK_RESTORE_UNFINISHED_H
#define DISK_RESTORE_UNFINISHED_H

#include "disk/node.h"
#include "disk/restore/policy.h"

/* The mode to make the entry's folder with. */
mode_t unfinished_first_mode(const struct policy *policy, const harc_entry *entry);

/* Where permissions are declined: the rights that an open folder of this mode lacks only for the
 * sake of its mark. It may change the folder's time. */
mode_t unfinished_held_back(const struct node *folder, mode_t mode, const harc_entry *entry);

/* Whether a folder of this mode bears the mark. */
bool unfinished_is_marked(mode_t mode, const harc_entry *entry);

/* Lets the owner write in a folder that exists, and marks it. Where others may write, the mark may
 * need their rights to go: `expendable` are the bits that can. A failure is ignored: if it matters,
 * writing in the folder will fail too, and say why. */
void unfinished_mark(const struct node *folder, mode_t mode, const harc_entry *entry,
                     mode_t expendable);

/* Removes the temporary files that a killed run left in a folder, and reports any that stay. */
void unfinished_remove_leftovers(struct job *job, struct dir_handle *dir, const char *path);

#endif
