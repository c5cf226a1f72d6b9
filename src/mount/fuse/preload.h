/* Gives the kernel the next small files while a program reads files in the archive's order. For
 * such a file the kernel's question and the wait for it cost several times what its bytes do. */
#ifndef MOUNT_FUSE_PRELOAD_H
#define MOUNT_FUSE_PRELOAD_H

#include "mount/filesystem.h"

struct fuse_session;

/* Zeroed, it is ready. Its user frees the buffer. */
struct preload {
    atomic_bool is_busy; /* The thread that sets it owns the rest. */
    uint64_t last_asked; /* These two are inodes. */
    uint64_t last_given;
    size_t files_due; /* It doubles as long as the reader keeps to the order. */
    struct buffer content;
};

/* To be called before a read at a file's start is answered. The reader is then still waiting, and
 * so does not ask for the same files meanwhile. */
void preload_after(struct preload *preload, struct filesystem *filesystem,
                   struct fuse_session *fuse, uint64_t inode);

#endif
