/* Resolves paths of any length to folder descriptors, confined to a root if need be. */

#include "disk/dir_handle.h"

#include "io/fdio.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define FOLDER_FLAGS (O_PATH | O_DIRECTORY | O_CLOEXEC)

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

static bool make_folder(const char *path)
{
    return mkdir(path, 0777) == 0 || errno == EEXIST;
}

/* It changes `path` meanwhile. */
static bool make_with_parents(char *path)
{
    if (make_folder(path))
        return true;
    char *slash = strrchr(path, '/');
    if (errno != ENOENT || !slash || slash == path)
        return false;
    *slash = '\0';
    const bool has_parent = make_with_parents(path);
    *slash = '/';
    return has_parent && make_folder(path);
}

bool root_make_and_open(struct root *root, const char *directory)
{
    if (root_open(root, directory, true))
        return true;
    char *path = errno == ENOENT ? strdup(directory) : NULL;
    if (!path)
        return false;
    const bool made = make_with_parents(path);
    const int error = errno;
    free(path);
    errno = error;
    return made && root_open(root, directory, true);
}

void root_close(struct root *root)
{
    if (root->name)
        fd_drop(root->fd);
    root->name = NULL;
}

static int open_beneath(int from, const char *path)
{
    struct open_how how = {.flags = FOLDER_FLAGS, .resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS};
    return (int)syscall(SYS_openat2, from, path, &how, sizeof how);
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

/* How many bytes of `path` one call can open. 0 if its first component is too long. */
static size_t stretch_length(const char *path, bool singly)
{
    const size_t length = singly ? strcspn(path, "/") : strnlen(path, PATH_MAX);
    return length < PATH_MAX ? length : parent_length_within(path, PATH_MAX);
}

/* Opens the first components of `path`, and sets *length to their bytes. With `singly` that is one
 * component, which must not be a symlink. */
static int open_stretch(struct dir_handle *dir, int from, const char *path, bool singly,
                        size_t *length)
{
    singly = singly || dir->lacks_openat2;
    *length = stretch_length(path, singly);
    if (*length == 0) {
        errno = ENAMETOOLONG;
        return -1;
    }
    char stretch[PATH_MAX];
    memcpy(stretch, path, *length);
    stretch[*length] = '\0';
    if (singly)
        return open_component(from, stretch);
    if (!dir->root->confined)
        return openat(from, stretch, FOLDER_FLAGS);
    const int fd = open_beneath(from, stretch);
    /* Some sandboxes answer an unknown call with EPERM. */
    if (fd >= 0 || (errno != ENOSYS && errno != EPERM))
        return fd;
    dir->lacks_openat2 = true;
    return open_stretch(dir, from, path, true, length);
}

static void leave(struct dir_handle *dir)
{
    if (dir->is_open)
        fd_drop(dir->fd);
    dir->is_open = false;
}

static bool descend(struct dir_handle *dir, const char *rest, bool singly)
{
    while (*rest) {
        size_t length = 0;
        const int from = dir->is_open ? dir->fd : dir->root->fd;
        const int fd = open_stretch(dir, from, rest, singly, &length);
        leave(dir);
        if (fd < 0)
            return false;
        dir->fd = fd;
        dir->is_open = true;
        rest += length + (rest[length] == '/');
    }
    if (dir->root->confined)
        return true;
    struct stat status;
    if (fstat(dir->fd, &status) != 0) {
        leave(dir);
        return false;
    }
    dir->folder = known_folder_of(&status, dir->path.size);
    return true;
}

static bool set_path(struct dir_handle *dir, const char *path, size_t length)
{
    if (buffer_set_text(&dir->path, path, length))
        return true;
    dir_close(dir);
    errno = ENOMEM;
    return false;
}

bool dir_enter(struct dir_handle *dir, const char *path, size_t length)
{
    if (length == 0) {
        path = ".";
        length = 1;
    }
    const size_t held = dir->path.size;
    const bool shares = dir->is_open && held <= length && memcmp(dir->path.data, path, held) == 0;
    if (shares && held == length)
        return true;
    if (!shares || path[held] != '/')
        leave(dir);
    if (!set_path(dir, path, length))
        return false;
    return descend(dir, buffer_text(&dir->path) + (dir->is_open ? held + 1 : 0), false);
}

/* Enters the folder anew, following symlinks only within the first `symlinks_end` bytes. */
static bool enter_without_symlinks(struct dir_handle *dir, const char *path, size_t length,
                                   size_t symlinks_end)
{
    leave(dir);
    if (symlinks_end >= length)
        return dir_enter(dir, path, length);
    if (!dir_enter(dir, path, symlinks_end))
        return false;
    if (!set_path(dir, path, length))
        return false;
    const char *rest = buffer_text(&dir->path) + symlinks_end;
    return descend(dir, rest + (*rest == '/'), true);
}

bool dir_enter_known(struct dir_handle *dir, const char *path, size_t length,
                     const struct known_folder *known)
{
    if (!dir_enter(dir, path, length))
        return false;
    if (identity_equal(dir->folder.identity, known->identity))
        return true;
    /* FAT, exFAT and many FUSE file systems number an inode anew each time the kernel loads it. So
     * another number is accepted where that cannot expose files which the walk was not to see. */
    if (!enter_without_symlinks(dir, path, length, known->symlinks_end)) {
        if (errno == ELOOP || errno == ENOTDIR)
            errno = ENOENT;
        return false;
    }
    const struct known_folder *found = &dir->folder;
    if (found->identity.device == known->identity.device && found->mode == known->mode &&
        found->uid == known->uid && found->gid == known->gid)
        return true;
    errno = ENOENT;
    return false;
}

const char *dir_enter_parent(struct dir_handle *dir, const char *path)
{
    return dir_enter(dir, path, path_parent_length(path)) ? path_base(path) : NULL;
}

bool dir_path_to(const struct dir_handle *dir, const char *name, char path[PATH_MAX])
{
    const char *folder = buffer_text(&dir->path);
    const char *root = *folder == '/' ? "" : dir->root->name;
    const int length = dir->root->has_proc
                           ? snprintf(path, PATH_MAX, "/proc/self/fd/%d/%s", dir->fd, name)
                           : snprintf(path, PATH_MAX, "%s/%s/%s", root, folder, name);
    if (length >= PATH_MAX)
        errno = ENAMETOOLONG;
    return length < PATH_MAX;
}

void dir_close(struct dir_handle *dir)
{
    leave(dir);
    buffer_free(&dir->path);
}

bool dir_handles_init(struct dir_handles *handles, struct job *job, const struct root *root)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        const rlim_t room = files.rlim_cur < DESCRIPTORS_RESERVED + DESCRIPTORS_A_WORKER
                                ? 1
                                : (files.rlim_cur - DESCRIPTORS_RESERVED) / DESCRIPTORS_A_WORKER;
        if (room < job->threads)
            job->threads = (size_t)room;
    }
    handles->each = calloc(job->threads, sizeof *handles->each);
    if (!handles->each)
        return job_no_memory(job);
    for (handles->count = 0; handles->count < job->threads; handles->count++)
        handles->each[handles->count].root = root;
    return true;
}

void dir_handles_free(struct dir_handles *handles)
{
    for (size_t at = 0; at < handles->count; at++)
        dir_close(&handles->each[at]);
    free(handles->each);
    *handles = (struct dir_handles){0};
}
