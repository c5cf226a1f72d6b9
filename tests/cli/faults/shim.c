/* Preloaded into harc, it disturbs one call of the C library. The environment says which and how:
 *
 *     FAULT_CALLS   what to count: "system" for the calls below, "memory", or names
 *     FAULT_AT      which of those, from 1
 *     FAULT_ERRNO   it fails with this; with FAULT_LASTS set, so do all after it
 *     FAULT_SIGNAL  or this signal comes first
 *     FAULT_RUN     or this shell command runs first
 *     FAULT_LOG     a file that gets the call's name, which shows that it was reached
 *     FAULT_CLOCK   the time of day, in seconds since 1970, at which the clock stands
 *     FAULT_LACKS   what the system is to lack: openat2, tmpfile, renameat2, links, proc, xattrs,
 *                   inodes (whose numbers last), nanoseconds (in the times of files),
 *                   locks (that reach other processes), renames (over an open file, as on SMB),
 *                   room (on any file system)
 */
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static const char *calls;
static const char *lacks;
static long chosen;
static long fixed_time;
static atomic_long count;
static _Thread_local bool inside;

static long number(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

__attribute__((constructor)) static void start(void)
{
    /* Not the scripts and tools on the way to it. */
    if (!strstr(program_invocation_short_name, "harc"))
        return;
    chosen = number("FAULT_AT");
    fixed_time = number("FAULT_CLOCK");
    calls = getenv("FAULT_CALLS");
    lacks = getenv("FAULT_LACKS");
}

static bool listed(const char *list, const char *word)
{
    const size_t length = strlen(word);
    for (const char *at = list; at && (at = strstr(at, word)); at += length)
        if ((at == list || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

static void log_call(const char *name)
{
    const char *path = getenv("FAULT_LOG");
    FILE *log = path ? fopen(path, "w") : NULL;
    if (log && (fputs(name, log) < 0 || fclose(log) != 0))
        abort();
}

static void run(char *command)
{
    char shell[] = "sh";
    char option[] = "-c";
    char path[] = "PATH=/usr/bin:/bin";
    pid_t child;
    int status;
    if (posix_spawnp(&child, shell, NULL, NULL, (char *[]){shell, option, command, NULL},
                     (char *[]){path, NULL}) != 0 ||
        waitpid(child, &status, 0) != child || status != 0)
        abort();
}

/* The error that the call is to fail with, or 0. */
static int disturb(const char *kind, const char *name)
{
    if (inside || !(listed(calls, kind) || listed(calls, name)))
        return 0;
    const long place = ++count;
    if (place != chosen)
        return place > chosen && getenv("FAULT_LASTS") ? (int)number("FAULT_ERRNO") : 0;
    inside = true;
    log_call(name);
    if (getenv("FAULT_RUN"))
        run(getenv("FAULT_RUN"));
    inside = false;
    if (number("FAULT_SIGNAL"))
        raise((int)number("FAULT_SIGNAL"));
    return (int)number("FAULT_ERRNO");
}

static int lacking(bool applies, const char *feature, int error)
{
    return applies && listed(lacks, feature) ? error : 0;
}

/* dlsym() may itself allocate, and does without if that fails. */
static void *find_next(_Atomic(void *) *cache, const char *symbol)
{
    static _Thread_local bool finding;
    if (!*cache && !finding) {
        finding = true;
        *cache = dlsym(RTLD_NEXT, symbol);
        finding = false;
    }
    return *cache;
}

/* Each stand-in has a C name of its own, so that the headers' declarations do not matter. */
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and parameter lists.
#define STAND_IN_THEN(type, symbol, parameters, arguments, failure, verdict, afterwards)           \
    type shim_##symbol parameters __asm__(#symbol);                                                \
    type shim_##symbol parameters                                                                  \
    {                                                                                              \
        static _Atomic(void *) cache;                                                              \
        void *found = find_next(&cache, #symbol);                                                  \
        type(*next) parameters;                                                                    \
        memcpy(&next, &found, sizeof next);                                                        \
        const int error = next ? (verdict) : ENOMEM;                                               \
        if (error == 0)                                                                            \
            return afterwards(next arguments);                                                     \
        errno = error;                                                                             \
        return failure;                                                                            \
    }

#define STAND_IN(type, symbol, parameters, arguments, failure, verdict)                            \
    STAND_IN_THEN(type, symbol, parameters, arguments, failure, verdict, )
// NOLINTEND(bugprone-macro-parentheses)

#define MEMORY(symbol, parameters, arguments)                                                      \
    STAND_IN(void *, symbol, parameters, arguments, NULL, disturb("memory", #symbol))

#define CALL_UNLESS(type, symbol, name, parameters, arguments, lack)                               \
    STAND_IN(type, symbol, parameters, arguments, -1, (lack) ? (lack) : disturb("system", name))

#define CALL(type, symbol, name, parameters, arguments)                                            \
    STAND_IN(type, symbol, parameters, arguments, -1, disturb("system", name))

/* Makes a status look as it would on a file system that lacks something. */
static int distort(int result, struct stat64 *status)
{
    static atomic_uint inodes;
    if (result == 0 && listed(lacks, "inodes"))
        status->st_ino = ++inodes;
    if (result == 0 && listed(lacks, "nanoseconds"))
        status->st_mtim.tv_nsec = 0;
    return result;
}

#define DISTORT(result) distort(result, status)
#define STAT(symbol, parameters, arguments)                                                        \
    STAND_IN_THEN(int, symbol, parameters, arguments, -1, disturb("system", "stat"), DISTORT)

#define NO_TMPFILE lacking((flags & O_TMPFILE) == O_TMPFILE, "tmpfile", EOPNOTSUPP)
#define NO_XATTRS lacking(true, "xattrs", ENOTSUP)

/* glibc 2.36 crashes if an allocation fails while it first reads nsswitch.conf, so a look-up of a
 * user or a group fails as a whole or not at all. */
#define LOOK_UP(symbol, key_type)                                                                  \
    int shim_##symbol(key_type key, void *, char *, size_t, void **) __asm__(#symbol);             \
    int shim_##symbol(key_type key, void *record, char *scratch, size_t size, void **result)       \
    {                                                                                              \
        static _Atomic(void *) cache;                                                              \
        int (*next)(key_type, void *, char *, size_t, void **);                                    \
        int error = disturb("memory", "owner");                                                    \
        inside = true;                                                                             \
        void *found = find_next(&cache, #symbol);                                                  \
        memcpy(&next, &found, sizeof next);                                                        \
        *result = NULL;                                                                            \
        error = error ? error : next(key, record, scratch, size, result);                          \
        inside = false;                                                                            \
        return error;                                                                              \
    }

int shim_clock_gettime(clockid_t clock, struct timespec *now) __asm__("clock_gettime");
int shim_clock_gettime(clockid_t clock, struct timespec *now)
{
    if (fixed_time && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)) {
        *now = (struct timespec){.tv_sec = fixed_time};
        return 0;
    }
    static _Atomic(void *) cache;
    void *found = find_next(&cache, "clock_gettime");
    int (*next)(clockid_t, struct timespec *);
    memcpy(&next, &found, sizeof next);
    return next ? next(clock, now) : -1;
}

time_t shim_time(time_t *result) __asm__("time");
time_t shim_time(time_t *result)
{
    struct timespec now = {0};
    shim_clock_gettime(CLOCK_REALTIME, &now);
    if (result)
        *result = now.tv_sec;
    return now.tv_sec;
}

typedef const char *text;

/* Over SMB such a rename fails, and the file is deleted. */
static int refuse_rename(int folder, text name)
{
    struct stat target;
    struct stat held;
    if (!listed(lacks, "renames") || fstatat(folder, name, &target, AT_SYMLINK_NOFOLLOW) != 0)
        return 0;
    for (int fd = 0; fd < 256; fd++)
        if (fstat(fd, &held) == 0 && held.st_dev == target.st_dev && held.st_ino == target.st_ino)
            return unlinkat(folder, name, 0) == 0 ? EACCES : errno;
    return 0;
}

static int without_room(int result, struct statvfs *space)
{
    if (listed(lacks, "room"))
        space->f_bfree = space->f_bavail = 0;
    return result;
}

#define WITHOUT_ROOM(result) without_room(result, space)
#define GRANTED(result) (command == F_OFD_SETLK && listed(lacks, "locks") ? 0 : (result))

// clang-format off
#ifndef SANITIZED /* A sanitizer allocates before anything else may run. */
MEMORY(malloc, (size_t size), (size))
MEMORY(calloc, (size_t many, size_t size), (many, size))
MEMORY(realloc, (void *old, size_t size), (old, size))
MEMORY(aligned_alloc, (size_t alignment, size_t size), (alignment, size))
#endif
LOOK_UP(getpwuid_r, uid_t)
LOOK_UP(getgrgid_r, gid_t)
LOOK_UP(getpwnam_r, text)
LOOK_UP(getgrnam_r, text)

CALL_UNLESS(int, open64, "open", (text path, int flags, mode_t mode), (path, flags, mode), NO_TMPFILE)
CALL_UNLESS(int, openat64, "open", (int at, text path, int flags, mode_t mode), (at, path, flags, mode), NO_TMPFILE)
CALL(int, __open64_2, "open", (text path, int flags), (path, flags))
CALL(int, __openat64_2, "open", (int at, text path, int flags), (at, path, flags))
CALL(ssize_t, read, "read", (int fd, void *data, size_t size), (fd, data, size))
CALL(ssize_t, pread64, "pread", (int fd, void *data, size_t size, off64_t at), (fd, data, size, at))
CALL(ssize_t, write, "write", (int fd, const void *data, size_t size), (fd, data, size))
CALL(ssize_t, pwrite64, "pwrite", (int fd, const void *data, size_t size, off64_t at), (fd, data, size, at))
CALL(off64_t, lseek64, "lseek", (int fd, off64_t offset, int whence), (fd, offset, whence))
CALL(int, ftruncate64, "truncate", (int fd, off64_t size), (fd, size))
CALL(int, fsync, "fsync", (int fd), (fd))
CALL(int, fdatasync, "fsync", (int fd), (fd))
CALL(int, flock, "lock", (int fd, int how), (fd, how))
STAT(stat64, (text path, void *status), (path, status))
STAT(lstat64, (text path, void *status), (path, status))
STAT(fstat64, (int fd, void *status), (fd, status))
STAT(fstatat64, (int at, text path, void *status, int flags), (at, path, status, flags))
CALL(ssize_t, readlinkat, "readlink", (int at, text path, char *data, size_t size), (at, path, data, size))
CALL(int, mkdir, "mkdir", (text path, mode_t mode), (path, mode))
CALL(int, mkdirat, "mkdir", (int at, text path, mode_t mode), (at, path, mode))
CALL(int, mkfifoat, "mkfifo", (int at, text path, mode_t mode), (at, path, mode))
CALL(int, symlinkat, "symlink", (text link, int at, text path), (link, at, path))
STAND_IN(int, renameat, (int a, text from, int b, text to), (a, from, b, to), -1,
         refuse_rename(b, to) ? EACCES : disturb("system", "rename"))
STAND_IN_THEN(int, fstatvfs64, (int fd, void *space), (fd, space), -1, 0, WITHOUT_ROOM)
STAND_IN_THEN(int, fcntl64, (int fd, int command, void *argument), (fd, command, argument), -1, 0, GRANTED)
CALL(int, fchown, "chown", (int fd, uid_t uid, gid_t gid), (fd, uid, gid))
CALL(int, fchownat, "chown", (int at, text path, uid_t uid, gid_t gid, int flags), (at, path, uid, gid, flags))
CALL(int, fchmod, "chmod", (int fd, mode_t mode), (fd, mode))
CALL(int, fchmodat, "chmod", (int at, text path, mode_t mode, int flags), (at, path, mode, flags))
CALL(int, futimens, "utimens", (int fd, const void *times), (fd, times))
CALL(int, utimensat, "utimens", (int at, text path, const void *times, int flags), (at, path, times, flags))
CALL(ssize_t, flistxattr, "xattr", (int fd, char *list, size_t size), (fd, list, size))
CALL(ssize_t, llistxattr, "xattr", (text path, char *list, size_t size), (path, list, size))
CALL(ssize_t, fgetxattr, "xattr", (int fd, text name, void *data, size_t size), (fd, name, data, size))
CALL(ssize_t, lgetxattr, "xattr", (text path, text name, void *data, size_t size), (path, name, data, size))
CALL(ssize_t, getxattr, "xattr", (text path, text name, void *data, size_t size), (path, name, data, size))
CALL_UNLESS(int, fsetxattr, "xattr", (int fd, text name, const void *data, size_t size, int flags), (fd, name, data, size, flags), NO_XATTRS)
CALL_UNLESS(int, lsetxattr, "xattr", (text path, text name, const void *data, size_t size, int flags), (path, name, data, size, flags), NO_XATTRS)
CALL_UNLESS(int, setxattr, "xattr", (text path, text name, const void *data, size_t size, int flags), (path, name, data, size, flags), NO_XATTRS)
CALL_UNLESS(int, linkat, "link", (int a, text from, int b, text to, int flags), (a, from, b, to, flags), lacking(true, "links", EPERM))
CALL_UNLESS(int, renameat2, "rename", (int a, text from, int b, text to, unsigned flags), (a, from, b, to, flags), lacking(true, "renameat2", EINVAL))
CALL_UNLESS(int, access, "access", (text path, int mode), (path, mode), lacking(strncmp(path, "/proc/", 6) == 0, "proc", ENOENT))
STAND_IN(void *, readdir64, (void *stream), (stream), NULL, disturb("system", "readdir"))
STAND_IN(int, pthread_create, (void *thread, const void *how, void *(*body)(void *), void *argument), (thread, how, body, argument), EAGAIN, disturb("system", "thread"))
STAND_IN(long, syscall, (long call, long a, long b, long c, long d, long e, long f), (call, a, b, c, d, e, f), -1,
         call != SYS_openat2 ? 0 : listed(lacks, "openat2") ? ENOSYS : disturb("system", "openat2"))
/* A close that fails has still closed. */
STAND_IN(int, close, (int fd), (fd), (next ? next(fd) | -1 : -1), disturb("system", "close"))
// clang-format on
