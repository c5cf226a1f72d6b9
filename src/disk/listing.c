/* The names in a folder. */
#include "disk/listing.h"

#include "io/fdio.h"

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

static bool index_names(struct listing *listing, size_t count)
{
    if (count == 0)
        return true;
    listing->names = malloc(count * sizeof *listing->names);
    if (!listing->names)
        return false;
    for (const char *name = buffer_text(&listing->text); listing->count < count;
         name += strlen(name) + 1)
        listing->names[listing->count++] = name;
    qsort(listing->names, count, sizeof *listing->names, compare_names);
    return true;
}

bool listing_read(struct listing *listing, const struct node *folder)
{
    *listing = (struct listing){0};
    DIR *stream = open_folder(folder);
    if (!stream)
        return false;
    size_t count = 0;
    const char *name;
    while ((name = next_name(stream)) && buffer_append(&listing->text, name, strlen(name) + 1))
        count++;
    const int error = name ? ENOMEM : errno;
    closedir(stream);
    errno = index_names(listing, count) ? error : ENOMEM;
    return errno == 0;
}

void listing_free(struct listing *listing)
{
    free(listing->names);
    buffer_free(&listing->text);
    *listing = (struct listing){0};
}

bool path_set_child(struct buffer *path, size_t folder_length, const char *child)
{
    path->size = folder_length;
    if (folder_length > 0 && !buffer_append_text(path, "/", 1))
        return false;
    return buffer_append_text(path, child, strlen(child));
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
