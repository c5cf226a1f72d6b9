/* What a mount reads from the archive at need: an inode's record, and a file's bytes and holes. The
 * view must have its index. */
#ifndef MOUNT_CONTENT_H
#define MOUNT_CONTENT_H

#include "mount/filesystem.h"
#include "mount/views.h"

/* The record that has the inode's metadata. Its group is NULL if it cannot be read, and must
 * otherwise be released. */
struct held_record content_last_record(const struct view *view, const struct inode *inode);

struct content_request {
    uint32_t inode;
    uint64_t offset;
    size_t size;
    data_visitor visit;
    void *context;
    size_t row; /* Set to the last row that was read from. */
};

/* These return 0 or an errno value. */

/* Gives all that the file has of the range, or nothing. */
int content_read(struct view *view, struct content_request *request);

int content_seek(const struct view *view, const struct inode *file, enum seek_goal goal,
                 uint64_t *offset);

#endif
