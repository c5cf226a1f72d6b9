/* Finds the markers in a folder. */
#include "disk/markers.h"

#include "io/fdio.h"

#include <string.h>

/* As the Cache Directory Tagging Specification has them. */
static const char CACHE_TAG[] = "CACHEDIR.TAG";
static const char CACHE_SIGNATURE[] = "Signature: 8a477f597d28d172789f06886806bc55";

static bool has_cache_signature(const struct dir_handle *folder)
{
    struct node node = {folder, CACHE_TAG, -1, false};
    struct stat status;
    char start[sizeof CACHE_SIGNATURE - 1];
    size_t got = 0;
    const bool is_read = node_status(&node, &status) && S_ISREG(status.st_mode) &&
                         node_open(&node) && fd_read_at(node.fd, start, sizeof start, 0, &got);
    fd_drop(node.fd);
    return is_read && got == sizeof start && memcmp(start, CACHE_SIGNATURE, sizeof start) == 0;
}

static bool is_marker(const struct markers *markers, const struct dir_handle *folder,
                      const char *name)
{
    for (size_t at = 0; at < markers->count; at++)
        if (strcmp(name, markers->names[at]) == 0)
            return true;
    return markers->has_cache_tag && strcmp(name, CACHE_TAG) == 0 && has_cache_signature(folder);
}

bool markers_thin_listing(const struct markers *markers, const struct dir_handle *folder,
                          struct listing *listing)
{
    size_t found = 0;
    for (size_t at = 0; at < listing->count; at++)
        if (is_marker(markers, folder, listing->names[at]))
            listing->names[found++] = listing->names[at];
    if (found > 0)
        listing->count = found;
    return found > 0;
}
