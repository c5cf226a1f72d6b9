/* One thing on disk, of any type, seen as an entry. Failures leave their cause in errno. */
#ifndef DISK_NODE_H
#define DISK_NODE_H

#include "base/entry.h"
#include "disk/dir_handle.h"

enum { PERMISSION_BITS = 0777 };

/* It is `name` in the handle's folder. `fd`, unless it is -1, has it open. */
struct node {
    const struct dir_handle *folder;
    const char *name;
    int fd;
    bool follow; /* It is what the name leads to, if that is a symlink. */
};

/* Enters the folder that holds `path`, and makes the node stand for the name in it, unopened and
 * unfollowed. The node is valid until the handle enters another folder. */
bool node_locate(struct node *node, struct dir_handle *dir, const char *path);

bool node_status(const struct node *node, struct stat *status);

/* node_locate(), then node_status(). */
bool node_find(struct node *node, struct dir_handle *dir, const char *path, struct stat *status);

/* Where the first `length` bytes of `path` lead from `directory`, which is NULL for the current
 * one: an absolute path without symlinks. NULL if there is none, or if the arena has failed. */
const char *find_real_path(struct arena *arena, const char *directory, const char *path,
                           size_t length);

/* Whether the errno of a failed look-up means that nothing has the path. */
bool means_absent(int error);

/* For a node that the caller has just seen to be no symlink. */
bool node_set_mode(const struct node *node, mode_t mode);

/* The entry that a status describes, without a path. Its type is 0 if no entry can. */
harc_entry node_describe(const struct stat *status);

/* Opens a file for reading and sets `fd`. It does not wait if a FIFO has taken the file's place. */
bool node_open(struct node *node);

/* Whether an open file gives a byte, as those of /proc do although their size is 0. */
bool file_has_content(int fd);

/* A symlink's text, or NULL. */
const char *node_read_link(const struct node *node, struct arena *arena);

/* Where the data at `offset` ends, and where the next data begins. Neither answer passes `size`,
 * and a system that cannot tell has only data. */
uint64_t extent_next_hole(int fd, uint64_t offset, uint64_t size);
uint64_t extent_next_data(int fd, uint64_t offset, uint64_t size);

#endif
