/* Answers the kernel's requests from a file system. */
#ifndef MOUNT_FUSE_OPERATIONS_H
#define MOUNT_FUSE_OPERATIONS_H

#include "mount/filesystem.h"

#include <stdatomic.h>

#define FUSE_USE_VERSION 35
#include <fuse_lowlevel.h>

#define FUSE_DEVICE "/dev/fuse"

/* The session's user data. The first request sets the flags. */
struct kernel_link {
    struct filesystem *filesystem;
    struct fuse_session *fuse;
    bool kernel_checks_rights;
    atomic_bool files_need_no_open;
    atomic_bool folders_need_no_open;
    atomic_bool has_protocol;
    atomic_int statuses_due; /* How many more files a listing should give with their status. */
};

extern const struct fuse_lowlevel_ops fuse_operations;

#endif
