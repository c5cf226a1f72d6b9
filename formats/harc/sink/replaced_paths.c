/* Keeps, for each named path and each folder above it, how much of the old snapshot it replaces. */
#include "formats/harc/sink/replaced_paths.h"

#include <string.h>

static bool add_reach(struct replaced_paths *paths, const char *path, size_t length,
                      enum reach reach)
{
    return table_set(&paths->reaches, path, length,
                     table_get(&paths->reaches, path, length) | reach);
}

bool replaced_paths_add(struct replaced_paths *paths, const char *path, enum reach reach)
{
    for (const char *slash = path; (slash = strchr(slash, '/')); slash++)
        if (!add_reach(paths, path, (size_t)(slash - path), REACH_UNLESS_FOLDER))
            return false;
    return add_reach(paths, path, strlen(path), reach);
}

bool replaced_paths_is_unread(const struct replaced_paths *paths, const char *path)
{
    return table_get(&paths->reaches, path, strlen(path)) & REACH_UNREAD;
}

bool replaced_paths_lie_in(const struct replaced_paths *paths, const char *folder)
{
    return strcmp(folder, ".") == 0 ||
           (table_get(&paths->reaches, folder, strlen(folder)) & REACH_UNLESS_FOLDER);
}

static enum replacement judge_tree(uint64_t reaches)
{
    if (reaches & REACH_UNREAD)
        return PATH_UNREAD;
    return reaches & REACH_TREE ? PATH_REPLACED : PATH_NOT_NAMED;
}

/* Goes by the folders that the text names before its slashes. The deepest that tells decides. */
static enum replacement judge_folders(const struct replaced_paths *paths, const char *text,
                                      size_t length)
{
    for (const char *slash; (slash = memrchr(text, '/', length));) {
        length = (size_t)(slash - text);
        const enum replacement verdict = judge_tree(table_get(&paths->reaches, text, length));
        if (verdict != PATH_NOT_NAMED)
            return verdict;
    }
    return judge_tree(table_get(&paths->reaches, ".", 1));
}

enum replacement replaced_paths_judge(const struct replaced_paths *paths, const harc_entry *entry)
{
    const size_t length = strlen(entry->path);
    const uint64_t reaches = table_get(&paths->reaches, entry->path, length);
    if (reaches & REACH_UNREAD)
        return PATH_UNREAD;
    const bool may_stay =
        reaches == 0 || (reaches == REACH_UNLESS_FOLDER && entry->type == HARC_DIRECTORY);
    return may_stay ? judge_folders(paths, entry->path, length) : PATH_REPLACED;
}

bool replaced_paths_cover(const struct replaced_paths *paths, const struct bounds *bounds)
{
    const char *least = bounds->paths[BOUND_LEAST];
    size_t common = 0;
    while (common < bounds->lengths[BOUND_LEAST] && common < bounds->lengths[BOUND_GREATEST] &&
           least[common] == bounds->paths[BOUND_GREATEST][common])
        common++;
    return judge_folders(paths, least, common) == PATH_REPLACED;
}
