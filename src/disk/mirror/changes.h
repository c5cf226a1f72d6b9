/* What must change on disk for a tree to equal an archive, and the carrying out of the deletions.
 * Paths are as the disk has them. A failure is the job's. */
#ifndef DISK_MIRROR_CHANGES_H
#define DISK_MIRROR_CHANGES_H

#include "base/table.h"
#include "disk/node.h"

/* Start with the job. It serves one thread at a time. */
struct change_list {
    struct job *job;
    struct arena arena;
    struct buffer list;
    struct buffer links;
    struct table states; /* By path. */
    bool writes;         /* Some entry is to be restored. */
};

void changes_add(struct change_list *changes, const char *path, harc_change change);

/* Notes a hard link of the archive, whether or not it differs. */
void changes_add_link(struct change_list *changes, const char *path, const char *target);

/* The path is not restored, not even for the sake of a hard link to it. */
void changes_forbid(struct change_list *changes, const char *path);

/* Something stays at this path, so no folder above it is deleted. */
void changes_spare(struct change_list *changes, const char *path);

/* Follows the last addition. It sorts the changes, and makes each group of hard links change as a
 * whole. */
void changes_settle(struct change_list *changes);

/* Anything but 0 from `visit` cancels the job. */
void changes_tell(const struct change_list *changes, harc_change_visitor visit, void *context);

/* Deletes what was added as removed. What cannot be deleted is a problem. */
void changes_delete(const struct change_list *changes, struct dir_handle *dir);

/* Whether the entry differs, or is a folder in which a name changes. */
bool changes_need_entry(const struct change_list *changes, const char *path);

void changes_free(struct change_list *changes);

#endif
