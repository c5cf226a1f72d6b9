/* Keeps, for each named path and each folder above it, how much of the old snapshot it replaces. */
#include "formats/harc/snapshot/replaced_paths.h"

#include <string.h>

static bool add_reach(struct replaced_paths *paths, const char *path, size_t length,
                      enum reach reach)
{
    return table_set(&paths->reaches, path, length,
                     table_get(&paths->reaches, path, length) | reach);
}

bool replaced_paths_add(struct replaced_paths *paths, const char *path, enum reach reach)
{
    if (reach == REACH_TREE && strcmp(path, ".") == 0)
        paths->has_everything = true;
    for (const char *slash = path; (slash = strchr(slash, '/')); slash++)
        if (!add_reach(paths, path, (size_t)(slash - path), REACH_UNLESS_FOLDER))
            return false;
    return add_reach(paths, path, strlen(path), reach);
}

/* Whether a folder that the text names before one of its slashes is replaced whole. */
static bool is_in_replaced_tree(const struct replaced_paths *paths, const char *text, size_t length)
{
    for (size_t at = 0; at < length && !paths->has_everything; at++)
        if (text[at] == '/' && (table_get(&paths->reaches, text, at) & REACH_TREE))
            return true;
    return paths->has_everything;
}

bool replaced_paths_have(const struct replaced_paths *paths, const harc_entry *entry)
{
    const size_t length = strlen(entry->path);
    const uint64_t reaches = table_get(&paths->reaches, entry->path, length);
    const bool may_stay =
        reaches == 0 || (reaches == REACH_UNLESS_FOLDER && entry->type == HARC_DIRECTORY);
    return !may_stay || is_in_replaced_tree(paths, entry->path, length);
}

bool replaced_paths_cover(const struct replaced_paths *paths, const struct bounds *bounds)
{
    const char *least = bounds->paths[BOUND_LEAST];
    size_t common = 0;
    while (common < bounds->lengths[BOUND_LEAST] && common < bounds->lengths[BOUND_GREATEST] &&
           least[common] == bounds->paths[BOUND_GREATEST][common])
        common++;
    return is_in_replaced_tree(paths, least, common);
}
