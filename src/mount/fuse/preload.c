/* Stores the content of the following files in the kernel's cache. */
#include "mount/fuse/preload.h"

#include "mount/fuse/operations.h"

#include <poll.h>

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
static bool give_file(struct kernel_link *link, const struct file_status *file)
{
    struct filesystem *filesystem = link->filesystem;
    struct buffer *content = &link->preload.content;
    buffer_clear(content);
    const int error =
        filesystem->read(filesystem, file->inode, 0, (size_t)file->size, keep_content, content);
    if (error || content->failed || link->preload.is_overtaken)
        return false;
    struct fuse_bufvec bytes = FUSE_BUFVEC_INIT(content->size);
    bytes.buf[0].mem = content->data;
    return fuse_lowlevel_notify_store(link->fuse, file->inode, 0, &bytes, FUSE_BUF_NO_SPLICE) == 0;
}

static bool give_next_file(struct kernel_link *link)
{
    struct file_status next;
    if (link->filesystem->get_neighbour(link->filesystem, link->preload.last_given, &next) != 0)
        return false;
    if (next.size > LARGEST_FILE || (next.size > 0 && !give_file(link, &next)))
        return false;
    link->preload.last_given = next.inode;
    return true;
}

static void give_files(struct kernel_link *link, size_t most)
{
    struct preload *preload = &link->preload;
    for (size_t count = 0; count < most && preload->files_left > 0; count++)
        preload->files_left = give_next_file(link) ? preload->files_left - 1 : 0;
}

bool preload_begin(struct kernel_link *link, uint64_t inode)
{
    struct preload *preload = &link->preload;
    if (atomic_exchange(&preload->is_busy, true)) {
        preload->is_overtaken = true;
        return false;
    }
    if (inode <= preload->last_asked || inode > preload->last_given + LONGEST_SKIP)
        preload->run_length = 0;
    else if (preload->run_length < MOST_FILES)
        preload->run_length = preload->run_length ? 2 * preload->run_length : FEWEST_FILES;
    preload->is_overtaken = false;
    preload->last_asked = inode;
    preload->last_given = inode;
    preload->files_left = preload->run_length;
    give_files(link, FEWEST_FILES);
    return true;
}

void preload_finish(struct kernel_link *link)
{
    give_files(link, MOST_FILES);
    link->preload.is_busy = false;
}

void preload_stop(struct preload *preload)
{
    while (atomic_exchange(&preload->is_busy, true))
        poll(NULL, 0, 1);
}
