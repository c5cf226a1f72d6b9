/* Opens folders again that the restore of another shard has closed. */
#include "disk/restore/closed_dirs.h"

#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

/* An attempt fails only if yet another process ends between the opening and the call. */
enum { MAX_ATTEMPTS = 16 };

bool closed_dirs_add(struct closed_dirs *closed, const harc_entry *folder)
{
    if ((folder->mode & S_IRWXU) == S_IRWXU)
        return true;
    pthread_mutex_lock(&closed->lock);
    const bool added = table_set(&closed->paths, folder->path, strlen(folder->path), 1);
    pthread_mutex_unlock(&closed->lock);
    return added;
}

/* Gives the owner all rights to a folder, if it is one of the closed ones and lacks any of
 * `needed`. Says whether it is one of them. */
static bool reopen_one(struct closed_dirs *closed, const char *path, size_t length, mode_t needed)
{
    pthread_mutex_lock(&closed->lock);
    const bool is_listed = table_get(&closed->paths, path, length) != 0;
    pthread_mutex_unlock(&closed->lock);
    char *folder = is_listed ? strndup(path, length) : NULL;
    if (!folder)
        return false;
    struct dir_handle dir = {.root = closed->root};
    struct node node;
    struct stat status;
    if (node_find(&node, &dir, folder, &status) && S_ISDIR(status.st_mode) &&
        (status.st_mode & needed) != needed)
        (void)node_set_mode(&node, (status.st_mode & MODE_BITS) | S_IRWXU);
    dir_close(&dir);
    free(folder);
    return true;
}

bool closed_dirs_reopen(struct closed_dirs *closed, const char *path, size_t length,
                        unsigned *attempts)
{
    if (errno != EACCES || *attempts == MAX_ATTEMPTS)
        return false;
    ++*attempts;
    /* A folder on the way is opened only if it cannot be searched. Only such a one is sure to get
     * its mode after the folders beneath it. */
    bool any_listed = reopen_one(closed, ".", 1, length == 0 ? S_IRWXU : S_IXUSR);
    for (size_t end = 1; end <= length; end++)
        if (end == length || path[end] == '/')
            any_listed |= reopen_one(closed, path, end, end == length ? S_IRWXU : S_IXUSR);
    errno = EACCES;
    return any_listed;
}

bool closed_dirs_locate(struct closed_dirs *closed, struct node *node, struct dir_handle *dir,
                        const char *path)
{
    unsigned attempts = 0;
    while (!node_locate(node, dir, path))
        if (!closed_dirs_reopen(closed, path, path_parent_length(path), &attempts))
            return false;
    return true;
}

void closed_dirs_free(struct closed_dirs *closed)
{
    table_free(&closed->paths);
    pthread_mutex_destroy(&closed->lock);
}
