/* Answers the kernel's requests. Nothing ever changes, so the kernel may keep every answer, and
 * most of the work here is to spare it a second question.
 *
 * Nothing is given unasked. fuse_lowlevel_notify_store() waits, past SIGKILL, for a page that a
 * reader has locked, and that reader waits for an answer that a killed process never gives. */
#include "mount/fuse/operations.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum {
    STAT_BLOCK = 512,
    STATFS_BLOCK = 4096,
    BEST_READ = 128 << 10,
    BEST_LISTING = 4096, /* The kernel allocates as much as a program asks for, for each listing. */
    MOST_BACKGROUND = 64
};

/* A status in a listing spares the kernel a lookup, but makes it set up an inode, which is wasted
 * on a program that wants only names. So files get theirs only for this long after a lookup. */
enum { STATUSES_AFTER_LOOKUP = 1 << 16 };

static const double forever = 1e9; /* In seconds. */

static struct kernel_link *link_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static struct filesystem *filesystem_of(fuse_req_t request)
{
    return link_of(request)->filesystem;
}

static void on_init(void *context, struct fuse_conn_info *connection)
{
    struct kernel_link *link = context;
    const unsigned unwanted =
        FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_SPLICE_READ;
    connection->want &= ~unwanted;
    connection->want |= connection->capable & FUSE_CAP_CACHE_SYMLINKS;
    /* A group's bits are only the mask of an ACL, and alone they would grant too much. On a kernel
     * without this, libfuse refuses the mount. */
    if (link->kernel_checks_rights)
        connection->want |= FUSE_CAP_POSIX_ACL;
    connection->max_background = MOST_BACKGROUND;
    link->files_need_no_open = connection->capable & FUSE_CAP_NO_OPEN_SUPPORT;
    link->folders_need_no_open = connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT;
    link->has_protocol = true;
}

static struct fuse_entry_param entry_of(const struct file_status *status)
{
    const struct timespec time = {(time_t)status->mtime, (long)status->mtime_nsec};
    return (struct fuse_entry_param){
        .ino = status->inode,
        .attr = {.st_ino = status->inode,
                 .st_mode = status->mode,
                 .st_nlink = status->links,
                 .st_uid = status->uid,
                 .st_gid = status->gid,
                 .st_rdev = makedev(status->device_major, status->device_minor),
                 .st_size = (off_t)status->size,
                 .st_blksize = S_ISDIR(status->mode) ? BEST_LISTING : BEST_READ,
                 .st_blocks = (blkcnt_t)((status->data_bytes + STAT_BLOCK - 1) / STAT_BLOCK),
                 .st_atim = time,
                 .st_mtim = time,
                 .st_ctim = time},
        .attr_timeout = forever,
        .entry_timeout = forever};
}

static void on_lookup(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    struct filesystem *filesystem = filesystem_of(request);
    struct file_status status = {0};
    const int error = filesystem->look_up(filesystem, folder, name, &status);
    if (!error && !S_ISDIR(status.mode))
        link_of(request)->statuses_due = STATUSES_AFTER_LOOKUP;
    /* An entry with the inode 0 is an absence that the kernel remembers. */
    const struct fuse_entry_param entry = entry_of(&status);
    if (error && error != ENOENT)
        fuse_reply_err(request, error);
    else
        fuse_reply_entry(request, &entry);
}

static void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)file;
    struct filesystem *filesystem = filesystem_of(request);
    struct file_status status = {0};
    const int error = filesystem->get_status(filesystem, inode, &status);
    const struct fuse_entry_param entry = entry_of(&status);
    if (error)
        fuse_reply_err(request, error);
    else
        fuse_reply_attr(request, &entry.attr, forever);
}

/* Only the user who mounted may enter, and may read all that the archive holds. */
static void on_access(fuse_req_t request, fuse_ino_t inode, int wanted)
{
    struct filesystem *filesystem = filesystem_of(request);
    struct file_status status = {0};
    int error = filesystem->get_status(filesystem, inode, &status);
    if (!error && (wanted & X_OK) && !S_ISDIR(status.mode) && !(status.mode & 0111))
        error = EACCES;
    fuse_reply_err(request, error);
}

/* Given ENOSYS, a kernel that can do without opening never asks again, and keeps its caches. */
static void reply_open(fuse_req_t request, struct fuse_file_info *file, bool needless)
{
    file->keep_cache = 1;
    file->cache_readdir = 1;
    if (needless)
        fuse_reply_err(request, ENOSYS);
    else
        fuse_reply_open(request, file);
}

static void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    reply_open(request, file, link_of(request)->files_need_no_open);
}

static void on_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    reply_open(request, file, link_of(request)->folders_need_no_open);
}

struct dir_reply {
    fuse_req_t request;
    char *bytes;
    size_t size;
    size_t capacity;
    bool gives_statuses;
    int statuses;
};

static bool add_name(void *context, const char *name, const struct file_status *status,
                     uint64_t next)
{
    struct dir_reply *listing = context;
    struct fuse_entry_param entry = entry_of(status);
    if (listing->gives_statuses)
        listing->statuses++;
    else if (!S_ISDIR(status->mode))
        entry.ino = 0; /* The kernel then takes only the name, the type and st_ino. */
    const size_t room = listing->capacity - listing->size;
    const size_t size = fuse_add_direntry_plus(listing->request, listing->bytes + listing->size,
                                               room, name, &entry, (off_t)next);
    if (size > room)
        return false;
    listing->size += size;
    return true;
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t folder, size_t size, off_t position,
                           struct fuse_file_info *file)
{
    (void)file;
    struct filesystem *filesystem = filesystem_of(request);
    struct dir_reply listing = {.request = request,
                                .bytes = malloc(size),
                                .capacity = size,
                                .gives_statuses = link_of(request)->statuses_due > 0};
    const int error =
        listing.bytes ? filesystem->list(filesystem, folder, (uint64_t)position, add_name, &listing)
                      : ENOMEM;
    link_of(request)->statuses_due -= listing.statuses;
    if (error)
        fuse_reply_err(request, error);
    else
        fuse_reply_buf(request, listing.bytes, listing.size);
    free(listing.bytes);
}

static void reply_data(void *context, const void *data, size_t size)
{
    fuse_reply_buf(context, data, size);
}

static void on_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    (void)file;
    struct filesystem *filesystem = filesystem_of(request);
    const int error =
        filesystem->read(filesystem, inode, (uint64_t)offset, size, reply_data, request);
    if (error)
        fuse_reply_err(request, error);
}

/* The kernel answers the other kinds of seek itself. */
static void on_lseek(fuse_req_t request, fuse_ino_t inode, off_t from, int whence,
                     struct fuse_file_info *file)
{
    (void)file;
    struct filesystem *filesystem = filesystem_of(request);
    uint64_t offset = (uint64_t)from;
    const enum seek_goal goal = whence == SEEK_HOLE ? SEEK_TO_HOLE : SEEK_TO_DATA;
    const int error = filesystem->seek(filesystem, inode, goal, &offset);
    if (error)
        fuse_reply_err(request, error);
    else
        fuse_reply_lseek(request, (off_t)offset);
}

static void on_readlink(fuse_req_t request, fuse_ino_t inode)
{
    struct filesystem *filesystem = filesystem_of(request);
    struct buffer text = {0};
    const int error = filesystem->read_link(filesystem, inode, &text);
    if (error || text.size >= PATH_MAX)
        fuse_reply_err(request, error ? error : ENAMETOOLONG);
    else
        fuse_reply_readlink(request, buffer_text(&text));
    buffer_free(&text);
}

/* With no room, the caller asks how much it needs. */
static void on_getxattr(fuse_req_t request, fuse_ino_t inode, const char *name, size_t room)
{
    struct filesystem *filesystem = filesystem_of(request);
    struct buffer value = {0};
    const int error = filesystem->get_xattr(filesystem, inode, name, &value);
    if (error)
        fuse_reply_err(request, error);
    else if (room == 0)
        fuse_reply_xattr(request, value.size);
    else if (room < value.size)
        fuse_reply_err(request, ERANGE);
    else
        fuse_reply_buf(request, (const char *)value.data, value.size);
    buffer_free(&value);
}

static void on_listxattr(fuse_req_t request, fuse_ino_t inode, size_t room)
{
    on_getxattr(request, inode, NULL, room);
}

static void on_statfs(fuse_req_t request, fuse_ino_t inode)
{
    (void)inode;
    const struct filesystem *filesystem = filesystem_of(request);
    const struct statvfs totals = {.f_bsize = STATFS_BLOCK,
                                   .f_frsize = STATFS_BLOCK,
                                   .f_blocks =
                                       (filesystem->stored_bytes + STATFS_BLOCK - 1) / STATFS_BLOCK,
                                   .f_files = filesystem->inodes,
                                   .f_namemax = NAME_MAX};
    fuse_reply_statfs(request, &totals);
}

const struct fuse_lowlevel_ops fuse_operations = {
    .init = on_init,
    .lookup = on_lookup,
    .getattr = on_getattr,
    .access = on_access,
    .open = on_open,
    .opendir = on_opendir,
    .readdirplus = on_readdirplus,
    .read = on_read,
    .lseek = on_lseek,
    .readlink = on_readlink,
    .getxattr = on_getxattr,
    .listxattr = on_listxattr,
    .statfs = on_statfs,
};
