/* Files that have no name, or a temporary one, until they are whole. */
#include "disk/temp_file.h"

#include "base/hash.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define NAME_START ".harc-"

enum { NAME_DIGITS = 16, NAME_ATTEMPTS = 16 };

bool is_temporary_name(const char *name)
{
    if (strncmp(name, NAME_START, strlen(NAME_START)) != 0)
        return false;
    const char *digits = name + strlen(NAME_START);
    return strspn(digits, "0123456789abcdef") == NAME_DIGITS && digits[NAME_DIGITS] == '\0';
}

static int make_temporary(const struct maker *maker, int folder, char name[TEMPORARY_NAME_SIZE])
{
    for (int attempt = 0; attempt < NAME_ATTEMPTS; attempt++) {
        snprintf(name, TEMPORARY_NAME_SIZE, NAME_START "%0*" PRIx64, NAME_DIGITS, random_seed());
        const int result = maker->make(maker->context, folder, name);
        if (result >= 0)
            return result;
        if (errno != EEXIST)
            break;
    }
    name[0] = '\0';
    return -1;
}

static void remove_name(int folder, const char *name)
{
    const int error = errno;
    unlinkat(folder, name, 0);
    errno = error;
}

static int create_file(const void *mode, int folder, const char *name)
{
    return openat(folder, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, *(const mode_t *)mode);
}

static int link_descriptor(const void *context, int folder, const char *name)
{
    const int fd = *(const int *)context;
    /* Quicker, but before Linux 6.10 for root alone. */
    const int result = linkat(fd, "", folder, name, AT_EMPTY_PATH);
    if (result == 0 || errno != ENOENT)
        return result;
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    return linkat(AT_FDCWD, path, folder, name, AT_SYMLINK_FOLLOW);
}

/* Over SMB, a rename onto a file that is open somewhere fails, and yet deletes that file. */
static bool rename_over(int folder, const char *from, const char *to)
{
    if (renameat(folder, from, folder, to) == 0)
        return true;
    const int error = errno;
    struct stat status;
    const bool is_free = error == EISDIR ? unlinkat(folder, to, AT_REMOVEDIR) == 0
                                         : fstatat(folder, to, &status, AT_SYMLINK_NOFOLLOW) != 0;
    if (is_free)
        return renameat(folder, from, folder, to) == 0;
    if (error != EISDIR)
        errno = error;
    return false;
}

static bool rename_if_free(int folder, const char *from, const char *to)
{
    if (renameat2(folder, from, folder, to, RENAME_NOREPLACE) == 0)
        return true;
    if (errno != EINVAL && errno != ENOSYS)
        return false;
    if (linkat(folder, from, folder, to, 0) == 0)
        return unlinkat(folder, from, 0) == 0;
    /* A file system without hard links can only be asked first whether the name is free. */
    struct stat status;
    if (fstatat(folder, to, &status, AT_SYMLINK_NOFOLLOW) == 0)
        errno = EEXIST;
    return errno == ENOENT && renameat(folder, from, folder, to) == 0;
}

bool temp_file_open(struct temp_file *temp, const struct dir_handle *folder, mode_t mode,
                    mode_t visible_mode)
{
    *temp = (struct temp_file){.fd = -1};
    /* It leaves nothing behind even if the process is killed, and changes the folder only once. */
    if (folder->root->has_proc)
        temp->fd = openat(folder->fd, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    if (temp->fd < 0)
        temp->fd =
            make_temporary(&(struct maker){create_file, &visible_mode}, folder->fd, temp->name);
    temp->is_open = temp->fd >= 0;
    return temp->is_open;
}

static bool close_temp_file(struct temp_file *temp)
{
    const bool was_open = temp->is_open;
    temp->is_open = false;
    return !was_open || close(temp->fd) == 0;
}

/* For a file that has just got its first name. That raised its count of links from 0, and without
 * a journal only a sync of the file writes the new count. fsck would drop a name that lacks it. */
static bool close_linked(struct temp_file *temp)
{
    if (temp->is_durable && !fd_sync(temp->fd))
        return false;
    return close_temp_file(temp);
}

static bool rename_into_place(struct temp_file *temp, int folder, const char *name, bool replace)
{
    const bool renamed =
        replace ? rename_over(folder, temp->name, name) : rename_if_free(folder, temp->name, name);
    temp->lacks_only_rename = !renamed;
    if (renamed)
        temp->name[0] = '\0';
    return renamed;
}

static bool publish_unnamed(struct temp_file *temp, int folder, const char *name, bool replace)
{
    if (link_descriptor(&temp->fd, folder, name) == 0) {
        const bool closed = close_linked(temp);
        if (!closed)
            remove_name(folder, name);
        return closed;
    }
    if (errno != EEXIST || !replace)
        return false;
    /* A link cannot replace a name, so the file goes by way of a temporary one. */
    if (make_temporary(&(struct maker){link_descriptor, &temp->fd}, folder, temp->name) < 0)
        return false;
    if (!close_linked(temp))
        return false;
    return rename_into_place(temp, folder, name, true);
}

bool temp_file_publish(struct temp_file *temp, const struct dir_handle *folder, const char *name,
                       bool replace)
{
    if (!temp->name[0])
        return publish_unnamed(temp, folder->fd, name, replace);
    if (!close_temp_file(temp))
        return false;
    return rename_into_place(temp, folder->fd, name, replace);
}

void temp_file_keep(struct temp_file *temp)
{
    temp->name[0] = '\0';
}

void temp_file_discard(struct temp_file *temp, const struct dir_handle *folder)
{
    if (temp->is_open)
        fd_drop(temp->fd);
    if (temp->name[0] && folder->is_open)
        remove_name(folder->fd, temp->name);
    *temp = (struct temp_file){0};
}

bool temp_file_try_mode(const struct dir_handle *folder, mode_t mode, mode_t *left)
{
    struct temp_file trial;
    struct stat status;
    const bool is_known =
        temp_file_open(&trial, folder, mode, mode) && fstat(trial.fd, &status) == 0;
    temp_file_discard(&trial, folder);
    *left = is_known ? status.st_mode & mode : 0;
    return is_known;
}

bool make_atomically(const struct maker *maker, const struct dir_handle *folder, const char *name,
                     bool replace)
{
    if (maker->make(maker->context, folder->fd, name) == 0)
        return true;
    char temporary[TEMPORARY_NAME_SIZE];
    if (errno != EEXIST || !replace || make_temporary(maker, folder->fd, temporary) < 0)
        return false;
    const bool renamed = rename_over(folder->fd, temporary, name);
    /* Renaming one name of a file over another succeeds, and leaves both. */
    remove_name(folder->fd, temporary);
    return renamed;
}
