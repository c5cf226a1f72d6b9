/* One thing on disk, seen as an entry. */
#include "disk/node.h"

#include "base/entry.h"
#include "io/fdio.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

bool node_locate(struct node *node, struct dir_handle *dir, const char *path)
{
    *node = (struct node){.folder = dir, .name = dir_enter_parent(dir, path), .fd = -1};
    return node->name != NULL;
}

bool node_status(const struct node *node, struct stat *status)
{
    if (node->fd >= 0)
        return fstat(node->fd, status) == 0;
    const int flags = node->follow ? 0 : AT_SYMLINK_NOFOLLOW;
    return fstatat(node->folder->fd, node->name, status, flags) == 0;
}

bool node_find(struct node *node, struct dir_handle *dir, const char *path, struct stat *status)
{
    if (!node_locate(node, dir, path))
        return false;
    return node_status(node, status);
}

const char *find_real_path(struct arena *arena, const char *directory, const char *path,
                           size_t length)
{
    const char *given = arena_text(arena, path, length);
    if (given && *given != '/')
        given = path_join(arena, directory ? directory : ".", given);
    char real[PATH_MAX];
    return given && realpath(given, real) ? arena_string(arena, real) : NULL;
}

bool means_absent(int error)
{
    return error == ENOENT || error == ENOTDIR || error == ELOOP;
}

bool node_set_mode(const struct node *node, mode_t mode)
{
    if (node->fd >= 0)
        return fchmod(node->fd, mode) == 0;
    if (fchmodat(node->folder->fd, node->name, mode, AT_SYMLINK_NOFOLLOW) == 0)
        return true;
    /* The C library needs /proc in order not to follow a symlink. */
    return !node->folder->root->has_proc && fchmodat(node->folder->fd, node->name, mode, 0) == 0;
}

harc_entry node_describe(const struct stat *status)
{
    const bool is_device = S_ISCHR(status->st_mode) || S_ISBLK(status->st_mode);
    return (harc_entry){.struct_size = sizeof(harc_entry),
                        .type = entry_type_of_mode(status->st_mode),
                        .size = S_ISREG(status->st_mode) ? (uint64_t)status->st_size : 0,
                        .mtime = status->st_mtim.tv_sec,
                        .mtime_nsec = (uint32_t)status->st_mtim.tv_nsec,
                        .mode = status->st_mode & MODE_BITS,
                        .uid = status->st_uid,
                        .gid = status->st_gid,
                        .device_major = is_device ? major(status->st_rdev) : 0,
                        .device_minor = is_device ? minor(status->st_rdev) : 0};
}

bool node_open(struct node *node)
{
    const int flags = O_RDONLY | O_NOCTTY | O_CLOEXEC | (node->follow ? 0 : O_NOFOLLOW);
    node->fd = openat(node->folder->fd, node->name, flags | O_NONBLOCK);
    /* A file server holds a lease on it, which is worth the wait. */
    if (node->fd < 0 && errno == EWOULDBLOCK)
        node->fd = openat(node->folder->fd, node->name, flags);
    return node->fd >= 0;
}

bool file_has_content(int fd)
{
    uint8_t byte;
    size_t got = 0;
    return fd_read_at(fd, &byte, 1, 0, &got) && got > 0;
}

const char *node_read_link(const struct node *node, struct arena *arena)
{
    char text[PATH_MAX + 1];
    const ssize_t length = readlinkat(node->folder->fd, node->name, text, sizeof text);
    if (length < 0)
        return NULL;
    const bool fits = (size_t)length < sizeof text;
    const char *copy = fits ? arena_text(arena, text, (size_t)length) : NULL;
    if (!copy)
        errno = fits ? ENOMEM : ENAMETOOLONG;
    return copy;
}

static uint64_t seek(int fd, uint64_t offset, uint64_t size, int whence)
{
    const off_t found = lseek(fd, (off_t)offset, whence);
    if (found < 0)
        return whence == SEEK_HOLE || errno == ENXIO ? size : offset;
    if ((uint64_t)found < offset)
        return offset;
    return (uint64_t)found < size ? (uint64_t)found : size;
}

uint64_t extent_next_hole(int fd, uint64_t offset, uint64_t size)
{
    return seek(fd, offset, size, SEEK_HOLE);
}

uint64_t extent_next_data(int fd, uint64_t offset, uint64_t size)
{
    return seek(fd, offset, size, SEEK_DATA);
}
