/* Stores the content of the following files in the kernel's cache. */
#include "mount/fuse/preload.h"

#include "mount/fuse/operations.h"

enum {
    FEWEST_FILES = 2,
    MOST_FILES = 128,
    LARGEST_FILE = 256 << 10, /* For a larger one the kernel reads ahead well enough. */
    LONGEST_SKIP = 16         /* Of inodes, since folders and links have theirs between files. */
};

static void keep_content(void *context, const void *data, size_t size)
{
    buffer_append(context, data, size);
}

/* The store waits if another program is reading the same file, until another thread has answered
 * that. So it is made from a copy, when this thread holds nothing of the file system. It fails if
 * the kernel has not met the inode. */
static bool give_file(struct preload *preload, struct filesystem *filesystem,
                      struct fuse_session *fuse, const struct file_status *file)
{
    struct buffer *content = &preload->content;
    buffer_clear(content);
    if (filesystem->read(filesystem, file->inode, 0, (size_t)file->size, keep_content, content) ||
        content->failed)
        return false;
    struct fuse_bufvec bytes = FUSE_BUFVEC_INIT(content->size);
    bytes.buf[0].mem = content->data;
    return fuse_lowlevel_notify_store(fuse, file->inode, 0, &bytes, FUSE_BUF_NO_SPLICE) == 0;
}

static void give_files(struct preload *preload, struct filesystem *filesystem,
                       struct fuse_session *fuse)
{
    for (size_t count = 0; count < preload->files_due; count++) {
        struct file_status next;
        if (filesystem->get_neighbour(filesystem, preload->last_given, &next) != 0 ||
            next.size > LARGEST_FILE)
            return;
        if (next.size > 0 && !give_file(preload, filesystem, fuse, &next))
            return;
        preload->last_given = next.inode;
    }
}

void preload_after(struct preload *preload, struct filesystem *filesystem,
                   struct fuse_session *fuse, uint64_t inode)
{
    if (atomic_exchange(&preload->is_busy, true))
        return;
    if (inode <= preload->last_asked || inode > preload->last_given + LONGEST_SKIP)
        preload->files_due = 0;
    else if (preload->files_due < MOST_FILES)
        preload->files_due = preload->files_due ? 2 * preload->files_due : FEWEST_FILES;
    preload->last_asked = inode;
    preload->last_given = inode;
    give_files(preload, filesystem, fuse);
    preload->is_busy = false;
}
