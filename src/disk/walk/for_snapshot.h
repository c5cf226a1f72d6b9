/* What a walk does besides reading, so that the next snapshot can rely on this one. */
#ifndef DISK_WALK_FOR_SNAPSHOT_H
#define DISK_WALK_FOR_SNAPSHOT_H

#include "disk/walk/tree.h"

/* Marks the item of a folder that is a mount point, or one of the walk's paths. `directory` is the
 * walk's. False if memory runs out. */
bool mark_source(struct item *item, const struct visit *visit, const struct node *node,
                 const char *directory);

/* Comes before a file is read. It makes sure that a later store through mmap moves the file's
 * ctime, or else drops the item's identity. */
void expose_mapped_stores(struct item *item, int fd);

#endif
