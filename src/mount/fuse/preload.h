/* Gives the kernel the next small files while a program reads files in the archive's order. For
 * such a file the kernel's question and the wait for it cost several times what its bytes do. */
#ifndef MOUNT_FUSE_PRELOAD_H
#define MOUNT_FUSE_PRELOAD_H

#include "base/buffer.h"

#include <stdatomic.h>

struct kernel_link;

/* Zeroed, it is ready. Its user frees the buffer. */
struct preload {
    atomic_bool is_overtaken; /* The kernel has asked for another file meanwhile. */
    atomic_bool is_busy;      /* The thread that sets it owns the rest. */
    uint64_t last_asked;      /* These two are inodes. */
    uint64_t last_given;
    size_t run_length; /* It doubles as long as the reader keeps to the order. */
    size_t files_left;
    struct buffer content;
};

/* To be called before a read at a file's start is answered. It gives the reader a few files to go
 * on with. If it returns true, preload_finish() is due after the answer, and gives the rest. */
bool preload_begin(struct kernel_link *link, uint64_t inode);
void preload_finish(struct kernel_link *link);

/* Ends preloading for good. It must come while requests are still answered, since a store may be
 * waiting for an answer. */
void preload_stop(struct preload *preload);

#endif
