/* Whole reads and writes on file descriptors. */
#include "io/fdio.h"

#include "os/limits.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/vfs.h>
#include <unistd.h>

/* An inherited descriptor may be non-blocking. */
static bool may_retry(int fd, short events)
{
    if (errno != EAGAIN)
        return errno == EINTR;
    return poll(&(struct pollfd){.fd = fd, .events = events}, 1, -1) >= 0 || errno == EINTR;
}

static bool write_from(int fd, const uint8_t *data, size_t size, const uint64_t *offset)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = offset ? pwrite(fd, data + done, size - done, (off_t)(*offset + done))
                                     : write(fd, data + done, size - done);
        if (count == 0)
            errno = ENOSPC;
        if (count > 0)
            done += (size_t)count;
        else if (!may_retry(fd, POLLOUT))
            return false;
    }
    return true;
}

bool fd_write(int fd, const void *data, size_t size)
{
    return write_from(fd, data, size, NULL);
}

bool fd_write_at(int fd, const void *data, size_t size, uint64_t offset)
{
    return write_from(fd, data, size, &offset);
}

bool fd_read_at(int fd, void *data, size_t size, uint64_t offset, size_t *got)
{
    for (*got = 0; *got < size;) {
        const ssize_t count = pread(fd, (char *)data + *got, size - *got, (off_t)(offset + *got));
        if (count == 0)
            break;
        if (count > 0)
            *got += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

size_t fd_read_around_errors(int fd, uint8_t *data, size_t size, uint64_t offset)
{
    enum { SECTOR = 4096 };
    size_t unreadable = 0;
    for (size_t done = 0; done < size;) {
        const size_t to_boundary = SECTOR - (size_t)((offset + done) % SECTOR);
        const size_t step = size - done < to_boundary ? size - done : to_boundary;
        size_t got = 0;
        (void)fd_read_at(fd, data + done, step, offset + done, &got);
        memset(data + done + got, 0, step - got);
        unreadable += step - got;
        done += step;
    }
    return unreadable;
}

bool fd_read_rest(int fd, struct buffer *buffer, size_t limit)
{
    while (buffer->size <= limit) {
        if (!buffer_reserve(buffer, FD_READ_STEP)) {
            errno = ENOMEM;
            return false;
        }
        const ssize_t count =
            read(fd, buffer->data + buffer->size, buffer->capacity - buffer->size);
        if (count == 0)
            return true;
        if (count > 0)
            buffer->size += (size_t)count;
        else if (!may_retry(fd, POLLIN))
            return false;
    }
    errno = EFBIG;
    return false;
}

bool fd_fresh_size(int fd, uint64_t *size)
{
    struct statx status;
    if (statx(fd, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_SIZE, &status) != 0)
        return false;
    *size = status.stx_size;
    return true;
}

bool fd_sync(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL || errno == ENOTSUP;
}

void fd_drop(int fd)
{
    const int error = errno;
    if (fd >= 0)
        close(fd);
    errno = error;
}

const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}

int fd_open_scratch(void)
{
    const int unnamed = open(temporary_folder(), O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600);
    if (unnamed >= 0)
        return unnamed;
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/harc-XXXXXX", temporary_folder()) >= (int)sizeof path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    const int fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0 && unlink(path) != 0) {
        fd_drop(fd);
        return -1;
    }
    return fd;
}

uint64_t fd_free_space(int fd)
{
    struct statvfs space;
    if (fstatvfs(fd, &space) != 0 || space.f_blocks == 0)
        return UINT64_MAX;
    return (uint64_t)(geteuid() == 0 ? space.f_bfree : space.f_bavail) * space.f_frsize;
}

uint64_t fd_room(int fd)
{
    struct statfs space;
    struct rlimit limit;
    if (fstatfs(fd, &space) != 0 || getrlimit(RLIMIT_FSIZE, &limit) != 0)
        return 0;
    const uint64_t room = MIN((uint64_t)space.f_bavail * (uint64_t)space.f_bsize, limit.rlim_cur);
    const uint64_t memory = space.f_type == TMPFS_MAGIC ? usable_memory() : UINT64_MAX;
    return MIN(room, memory);
}
