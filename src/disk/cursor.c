/* Resolves paths of any length to folder descriptors, confined to a root if need be. */
#include "config.h"

#include "disk/cursor.h"

#include "base/fdio.h"
#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef HAVE_LINUX_OPENAT2_H
#include <linux/openat2.h>
#include <sys/syscall.h>
#endif

#ifdef O_PATH
#define FOLDER_FLAGS (O_PATH | O_DIRECTORY | O_CLOEXEC)
#else
#define FOLDER_FLAGS (O_RDONLY | O_DIRECTORY | O_CLOEXEC)
#endif

enum {
    /* A worker's folder, the next one and a file, and the large files of the batches under way. */
    DESCRIPTORS_A_WORKER = 5,
    DESCRIPTORS_RESERVED = 24
};

bool root_open(struct root *root, const char *directory, bool confined)
{
    *root = (struct root){.name = directory ? directory : ".",
                          .confined = confined,
                          .has_proc = access("/proc/self/fd", X_OK) == 0};
    root->fd = directory ? open(directory, FOLDER_FLAGS) : AT_FDCWD;
    return root->fd != -1;
}

void root_close(struct root *root)
{
    if (root->name)
        fd_drop(root->fd);
    root->name = NULL;
}

static int open_beneath(int from, const char *path)
{
#if defined HAVE_LINUX_OPENAT2_H && defined SYS_openat2
    struct open_how how = {.flags = FOLDER_FLAGS, .resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS};
    return (int)syscall(SYS_openat2, from, path, &how, sizeof how);
#else
    (void)from;
    (void)path;
    errno = ENOSYS;
    return -1;
#endif
}

static int open_component(int from, const char *name)
{
    const int fd = openat(from, name, FOLDER_FLAGS | O_NOFOLLOW);
    if (fd < 0 && errno == ENOTDIR) {
        struct stat status;
        const bool is_symlink =
            fstatat(from, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode);
        errno = is_symlink ? ELOOP : ENOTDIR;
    }
    return fd;
}

/* Opens as many components of `path` as one call can, and says how many bytes they are. */
static int open_stretch(struct cursor *cursor, int from, const char *path, size_t *length)
{
    const bool singly = cursor->root->confined && cursor->lacks_openat2;
    char part[PATH_MAX];
    size_t take = singly ? strcspn(path, "/") : strnlen(path, sizeof part);
    if (take >= sizeof part)
        for (take = sizeof part - 1; take > 0 && path[take] != '/';)
            take--;
    if (take == 0) {
        errno = ENAMETOOLONG;
        return -1;
    }
    memcpy(part, path, take);
    part[take] = '\0';
    *length = take;
    if (singly)
        return open_component(from, part);
    if (!cursor->root->confined)
        return openat(from, part, FOLDER_FLAGS);
    const int fd = open_beneath(from, part);
    /* Some sandboxes answer an unknown call with EPERM. */
    if (fd >= 0 || (errno != ENOSYS && errno != EPERM))
        return fd;
    cursor->lacks_openat2 = true;
    return open_stretch(cursor, from, path, length);
}

static void leave(struct cursor *cursor)
{
    if (cursor->is_open)
        fd_drop(cursor->fd);
    cursor->is_open = false;
}

static bool descend(struct cursor *cursor, const char *rest)
{
    while (*rest) {
        size_t length = 0;
        const int from = cursor->is_open ? cursor->fd : cursor->root->fd;
        const int fd = open_stretch(cursor, from, rest, &length);
        leave(cursor);
        if (fd < 0)
            return false;
        cursor->fd = fd;
        cursor->is_open = true;
        rest += length + (rest[length] == '/');
    }
    if (cursor->root->confined)
        return true;
    struct stat status;
    if (fstat(cursor->fd, &status) != 0) {
        leave(cursor);
        return false;
    }
    cursor->identity = identity_of(&status);
    return true;
}

bool cursor_enter(struct cursor *cursor, const char *path, size_t length)
{
    if (length == 0) {
        path = ".";
        length = 1;
    }
    const size_t held = cursor->path.size;
    const bool shares =
        cursor->is_open && held <= length && memcmp(cursor->path.data, path, held) == 0;
    if (shares && held == length)
        return true;
    if (!shares || path[held] != '/')
        leave(cursor);
    if (!buffer_set_text(&cursor->path, path, length)) {
        cursor_close(cursor);
        errno = ENOMEM;
        return false;
    }
    return descend(cursor, buffer_text(&cursor->path) + (cursor->is_open ? held + 1 : 0));
}

const char *cursor_approach(struct cursor *cursor, const char *path)
{
    return cursor_enter(cursor, path, path_parent_length(path)) ? path_base(path) : NULL;
}

bool cursor_spell(const struct cursor *cursor, const char *name, char path[PATH_MAX])
{
    const char *folder = buffer_text(&cursor->path);
    const char *root = *folder == '/' ? "" : cursor->root->name;
    const int length = cursor->root->has_proc
                           ? snprintf(path, PATH_MAX, "/proc/self/fd/%d/%s", cursor->fd, name)
                           : snprintf(path, PATH_MAX, "%s/%s/%s", root, folder, name);
    if (length >= PATH_MAX)
        errno = ENAMETOOLONG;
    return length < PATH_MAX;
}

void cursor_close(struct cursor *cursor)
{
    leave(cursor);
    buffer_free(&cursor->path);
}

bool cursors_init(struct cursors *cursors, struct job *job, const struct root *root)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        const rlim_t room = files.rlim_cur < DESCRIPTORS_RESERVED + DESCRIPTORS_A_WORKER
                                ? 1
                                : (files.rlim_cur - DESCRIPTORS_RESERVED) / DESCRIPTORS_A_WORKER;
        if (room < job->threads)
            job->threads = (size_t)room;
    }
    cursors->each = calloc(job->threads, sizeof *cursors->each);
    if (!cursors->each)
        return job_no_memory(job);
    for (cursors->count = 0; cursors->count < job->threads; cursors->count++)
        cursors->each[cursors->count].root = root;
    return true;
}

void cursors_free(struct cursors *cursors)
{
    for (size_t at = 0; at < cursors->count; at++)
        cursor_close(&cursors->each[at]);
    free(cursors->each);
    *cursors = (struct cursors){0};
}
