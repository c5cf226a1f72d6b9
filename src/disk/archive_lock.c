/* Lets one process at a time add to an archive or replace it. */
#include "disk/archive_lock.h"

#include "base/hash.h"
#include "disk/dir_handle.h"
#include "io/fdio.h"
#include "text/path.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* The lock is asked for again and again, because a call that waited could not be cancelled. */
enum { WAIT_MILLISECONDS = 50 };

static const char WAITING[] = "another harc is changing it: waiting for that to end";

static int open_folder_of(const char *path)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s", (int)path_parent_length(path), path);
    return open(*folder ? folder : ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* An NFS client trusts the names that it has cached until it sees that their folder has changed. It
 * would go on with the file that another machine's prune has replaced. */
static void refresh_name(const char *path)
{
    char real[PATH_MAX];
    const int folder = open_folder_of(realpath(path, real) ? real : path);
    uint64_t size;
    if (folder >= 0)
        (void)fd_fresh_size(folder, &size);
    fd_drop(folder);
}

bool archive_is_at(int fd, const char *path)
{
    refresh_name(path);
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
            job_note(job, path, "%s", WAITING);
            has_told = true;
        }
        if (!job_poll(job))
            return -1;
        poll(NULL, 0, WAIT_MILLISECONDS);
    }
}

/* A folder cannot be opened for writing, and so takes only shared locks. Whoever holds one on the
 * name's byte, and then finds no other there, has the name. */
static enum attempt try_reserve(int folder, const char *name)
{
    struct flock lock = {.l_type = F_RDLCK,
                         .l_whence = SEEK_SET,
                         .l_start = (off_t)(hash_bytes(name, strlen(name)) >> 2),
                         .l_len = 1};
    struct flock other = lock;
    other.l_type = F_WRLCK;
    if (fcntl(folder, F_OFD_SETLK, &lock) != 0)
        return ATTEMPT_ENDED;
    if (fcntl(folder, F_OFD_GETLK, &other) != 0 || other.l_type == F_UNLCK)
        return ATTEMPT_ENDED;
    lock.l_type = F_UNLCK;
    (void)fcntl(folder, F_OFD_SETLK, &lock);
    return FILE_IS_LOCKED;
}

int archive_reserve_name(struct job *job, const char *path)
{
    const int folder = open_folder_of(path);
    for (size_t tries = 0; folder >= 0 && try_reserve(folder, path_base(path)) == FILE_IS_LOCKED;
         tries++) {
        if (tries == 0)
            job_note(job, path, "%s", WAITING);
        if (!job_poll(job)) {
            fd_drop(folder);
            return -1;
        }
        /* Two that came at once must not meet again. */
        poll(NULL, 0, 1 + (int)(random_seed() % WAIT_MILLISECONDS));
    }
    return folder;
}
