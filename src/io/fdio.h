/* Whole reads and writes on file descriptors. Failures leave their cause in errno. */
#ifndef IO_FDIO_H
#define IO_FDIO_H

#include "base/buffer.h"

#include <fcntl.h>

bool fd_write(int fd, const void *data, size_t size);
bool fd_write_at(int fd, const void *data, size_t size, uint64_t offset);

/* *got is short only at the end of the file. */
bool fd_read_at(int fd, void *data, size_t size, uint64_t offset, size_t *got);

/* After an I/O error, takes what the device will give, a sector at a time, and zeros for the rest.
 * Gives how many those are. */
size_t fd_read_around_errors(int fd, uint8_t *data, size_t size, uint64_t offset);

enum { FD_READ_STEP = 64 << 10 };

/* Appends all that is left to read, and makes room for a step at a time. More than `limit` bytes
 * fail with EFBIG. */
bool fd_read_rest(int fd, struct buffer *buffer, size_t limit);

/* The file's size as its server has it now, and not as it was cached. */
bool fd_fresh_size(int fd, uint64_t *size);

/* As fsync(), but true where there is nothing to sync: for pipes, most devices, and some file
 * systems. */
bool fd_sync(int fd);

/* For a descriptor that was only read, or after another failure. It keeps errno. -1 is fine. */
void fd_drop(int fd);

/* $TMPDIR, or /tmp. */
const char *temporary_folder(void);

/* A file there that has no name, or -1. */
int fd_open_scratch(void);

/* How many more bytes this user may write to the file system, or UINT64_MAX if it does not say. */
uint64_t fd_free_space(int fd);

/* How large an empty file can become, in its file system, under the process's limit and, where it
 * lies in memory, in that. */
uint64_t fd_room(int fd);

/* The lock that a process holds on an archive while it adds to it or replaces it. It covers one
 * byte far past the end, since some file servers keep readers away from a range that is locked. */
static inline struct flock writer_lock(void)
{
    return (struct flock){
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = (off_t)1 << 62, .l_len = 1};
}

#endif
