/* Lets one process at a time add to an archive or replace it. */
#include "disk/archive_lock.h"

#include "base/fdio.h"
#include "base/writer_lock.h"
#include "disk/dir_handle.h"

#include <errno.h>
#include <poll.h>
#include <sys/stat.h>

/* The lock is asked for again and again, because a call that waited could not be cancelled. */
enum { WAIT_MILLISECONDS = 50 };

bool archive_is_at(int fd, const char *path)
{
    struct stat opened;
    struct stat named;
    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 &&
           identity_equal(identity_of(&opened), identity_of(&named));
}

enum attempt { ATTEMPT_ENDED, FILE_IS_LEASED, FILE_IS_LOCKED, FILE_WAS_REPLACED };

static enum attempt try_lock(struct job *job, const char *path, int fd)
{
    struct stat status;
    struct flock lock = writer_lock();
    if (fstat(fd, &status) != 0)
        job_report_errno(job, errno, path, "open");
    else if (!S_ISREG(status.st_mode))
        job_report_failure(job, HARC_INVALID, path,
                           "is not a regular file, so it cannot be changed");
    else if (fcntl(fd, F_OFD_SETLK, &lock) == 0)
        return archive_is_at(fd, path) ? ATTEMPT_ENDED : FILE_WAS_REPLACED;
    else if (errno == EAGAIN || errno == EACCES)
        return FILE_IS_LOCKED;
    else
        job_report_errno(job, errno, path, "lock");
    return ATTEMPT_ENDED;
}

static enum attempt try_open(struct job *job, const char *path, int *fd)
{
    *fd = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (*fd >= 0)
        return try_lock(job, path, *fd);
    if (errno == EWOULDBLOCK)
        return FILE_IS_LEASED;
    if (errno != ENOENT)
        job_report_errno(job, errno, path, "open it for writing");
    return ATTEMPT_ENDED;
}

int archive_open_locked(struct job *job, const char *path)
{
    bool has_told = false;
    for (;;) {
        int fd;
        const enum attempt attempt = try_open(job, path, &fd);
        if (attempt == ATTEMPT_ENDED && !job_failed(job))
            return fd;
        fd_drop(fd);
        if (attempt == FILE_IS_LOCKED && !has_told) {
            job_note(job, path, "another harc is changing it: waiting for that to end");
            has_told = true;
        }
        if (!job_poll(job))
            return -1;
        poll(NULL, 0, WAIT_MILLISECONDS);
    }
}
