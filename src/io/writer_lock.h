/* The lock that a process holds on an archive while it adds to it or replaces it. */
#ifndef IO_WRITER_LOCK_H
#define IO_WRITER_LOCK_H

#include <fcntl.h>

/* It covers one byte far past the end, since some file servers keep readers away from a range that
 * is locked. */
static inline struct flock writer_lock(void)
{
    return (struct flock){
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = (off_t)1 << 62, .l_len = 1};
}

#endif
