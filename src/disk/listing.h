/* The names in a folder. Failures leave their cause in errno. */
#ifndef DISK_LISTING_H
#define DISK_LISTING_H

#include "disk/node.h"

/* Zeroed, it is empty. */
struct listing {
    const char **names; /* In byte order, without "." and "..". */
    size_t count;
    struct buffer text;
};

/* After a failure it holds the names that could be read. */
bool listing_read(struct listing *listing, const struct node *folder);
void listing_free(struct listing *listing);

/* Makes `path` name `child` in the folder that its first `folder_length` bytes name. With a length
 * of 0 it is the child's name alone. False if memory runs out. */
bool path_set_child(struct buffer *path, size_t folder_length, const char *child);

/* False too if the folder cannot be read. */
bool folder_is_empty(const struct node *folder);

#endif
