/* The archive's folders whose modes shut their owner out, for processes that restore shards side by
 * side. Each process gives every folder its mode when it ends, which may close one that another
 * still writes in. That process opens the folder again, and closes it when it ends in its turn.
 * Any thread may use these functions. */
#ifndef DISK_RESTORE_CLOSED_DIRS_H
#define DISK_RESTORE_CLOSED_DIRS_H

#include "base/table.h"
#include "disk/node.h"

/* Start with the root and an initialised lock. */
struct closed_dirs {
    const struct root *root;
    pthread_mutex_t lock;
    struct table paths;
};

/* For a folder whose mode this process will set. False if memory runs out. */
bool closed_dirs_add(struct closed_dirs *closed, const harc_entry *folder);

/* For a call that has just failed in the folder named by the first `length` bytes of `path`. If a
 * closed folder may be the cause, this opens it and returns true, so that the call is tried again.
 * *attempts starts at 0. It keeps errno. */
bool closed_dirs_reopen(struct closed_dirs *closed, const char *path, size_t length,
                        unsigned *attempts);

/* As node_locate(), opening closed folders on the way. */
bool closed_dirs_locate(struct closed_dirs *closed, struct node *node, struct dir_handle *dir,
                        const char *path);

void closed_dirs_free(struct closed_dirs *closed);

#endif
