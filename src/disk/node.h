/* One thing on disk, of any type, seen as an entry. Failures leave their cause in errno. */
#ifndef DISK_NODE_H
#define DISK_NODE_H

#include "base/entry.h"
#include "disk/dir_handle.h"

/* It is `name` in the handle's folder. `fd`, unless it is -1, has it open. */
struct node {
    const struct dir_handle *folder;
    const char *name;
    int fd;
    bool follow; /* It is what the name leads to, if that is a symlink. */
};

bool node_status(const struct node *node, struct stat *status);

/* The entry that a status describes, without a path. Its type is 0 if no entry can. */
harc_entry node_describe(const struct stat *status);

/* Opens a file for reading and sets `fd`. It does not wait if a FIFO has taken the file's place. */
bool node_open(struct node *node);

/* A symlink's text, or NULL. */
const char *node_read_link(const struct node *node, struct arena *arena);

#endif
