/* Serves a file system to the kernel. This is a module that is loaded for a mount, so that nothing
 * else needs libfuse. */
#ifndef MOUNT_FUSE_FUSE_MODULE_H
#define MOUNT_FUSE_FUSE_MODULE_H

#include "mount/filesystem.h"

struct mount_request {
    struct filesystem *filesystem;
    const char *source; /* What the table of mounts calls it. */
    const char *folder;
    bool allows_others;           /* As HARC_MOUNT_ALLOW_OTHER. */
    void (*ready)(void *context); /* Called once the kernel has accepted the mount. */
    void *context;
};

struct fuse_module {
    /* The module belongs to one release of the library, and this must equal its version. */
    const char *version;

    /* Mounts, and returns when the file system has been unmounted. If the job fails or is
     * cancelled first, it unmounts. */
    void (*serve)(struct job *job, const struct mount_request *request);
};

/* Gives a struct fuse_module. */
HARC_API const void *harc_fuse_entry(void);

#endif
