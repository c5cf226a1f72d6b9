/* The names in a folder. */
#include "disk/listing.h"

#include "base/fdio.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

static DIR *open_folder(const struct node *folder)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_CLOEXEC | (folder->follow ? 0 : O_NOFOLLOW);
    const int fd = openat(folder->folder->fd, folder->name, flags);
    DIR *stream = fd < 0 ? NULL : fdopendir(fd);
    if (!stream)
        fd_drop(fd);
    return stream;
}

/* NULL at the end, where errno is 0, or on failure. */
static const char *next_name(DIR *stream)
{
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (!entry)
            return NULL;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return entry->d_name;
    }
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Returns the error, or 0. */
static int gather(struct listing *listing, DIR *stream, struct buffer *names)
{
    struct stat status;
    if (fstat(dirfd(stream), &status) != 0)
        return errno;
    listing->identity = identity_of(&status);
    for (const char *name; (name = next_name(stream));) {
        const char *copy = arena_string(&listing->arena, name);
        if (!copy || !buffer_append(names, &copy, sizeof copy))
            return ENOMEM;
    }
    return errno;
}

bool listing_read(struct listing *listing, const struct node *folder)
{
    *listing = (struct listing){0};
    DIR *stream = open_folder(folder);
    if (!stream)
        return false;
    struct buffer names = {0};
    const int error = gather(listing, stream, &names);
    closedir(stream);
    listing->names = BUFFER_ITEMS(&names, const char *);
    listing->count = BUFFER_COUNT(&names, const char *);
    if (listing->count > 1)
        qsort(listing->names, listing->count, sizeof *listing->names, compare_names);
    errno = error;
    return error == 0;
}

void listing_free(struct listing *listing)
{
    free(listing->names);
    arena_free(&listing->arena);
    *listing = (struct listing){0};
}

bool folder_is_empty(const struct node *folder)
{
    DIR *stream = open_folder(folder);
    if (!stream)
        return false;
    const bool empty = !next_name(stream) && errno == 0;
    closedir(stream);
    return empty;
}
