/* A read-only file system, as the library offers it to the module that talks to the kernel. */
#ifndef MOUNT_FILESYSTEM_H
#define MOUNT_FILESYSTEM_H

#include "base/buffer.h"
#include "base/job.h"

enum { TOP_INODE = 1 };

/* Not struct stat, whose time_t may have another width in libfuse. */
struct file_status {
    uint64_t inode;
    uint64_t size;
    uint64_t data_bytes; /* The size less the holes. */
    int64_t mtime;
    uint32_t mtime_nsec;
    uint32_t mode; /* With the type, as in st_mode. */
    uint32_t links;
    uint32_t uid;
    uint32_t gid;
    uint32_t device_major;
    uint32_t device_minor;
};

/* Takes one name of a folder. `next` is the position after it. False if there is no room for it. */
typedef bool (*name_visitor)(void *context, const char *name, const struct file_status *status,
                             uint64_t next);

/* Takes the whole result of a read. The bytes are valid until it returns. */
typedef void (*data_visitor)(void *context, const void *data, size_t size);

enum seek_goal { SEEK_TO_DATA, SEEK_TO_HOLE };

/* Any number of threads may call these. Each returns 0 or an errno value. An inode number is one
 * that an earlier call gave, and stays valid. */
struct filesystem {
    int (*get_status)(struct filesystem *self, uint64_t inode, struct file_status *status);
    int (*look_up)(struct filesystem *self, uint64_t folder, const char *name,
                   struct file_status *status);
    int (*list)(struct filesystem *self, uint64_t folder, uint64_t position, name_visitor visit,
                void *context);
    int (*read)(struct filesystem *self, uint64_t inode, uint64_t offset, size_t size,
                data_visitor visit, void *context);
    int (*seek)(struct filesystem *self, uint64_t inode, enum seek_goal goal, uint64_t *offset);
    int (*read_link)(struct filesystem *self, uint64_t inode, struct buffer *text);
    /* With a NULL name it gives all the names, each with its NUL. */
    int (*get_xattr)(struct filesystem *self, uint64_t inode, const char *name,
                     struct buffer *value);

    uint64_t inodes; /* These two are for df. */
    uint64_t stored_bytes;
};

#endif
