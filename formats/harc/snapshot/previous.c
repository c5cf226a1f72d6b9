/* The snapshot that a new one starts from. */
#include "formats/harc/snapshot/previous.h"

#include <string.h>

/* The kernel stamps files from a clock that lags by a tick, and FAT keeps only even seconds. */
enum { FINE_MARGIN = NANOSECONDS / 10, COARSE_MARGIN = 2 * NANOSECONDS + FINE_MARGIN };

static bool ends_entry_named(const struct record *record, const char *path)
{
    return record->item->last && strcmp(record->item->entry.path, path) == 0;
}

/* A walk mostly asks for the entries in the order that they have. */
struct held_record previous_find(struct previous *previous, const char *path)
{
    struct held_record *last = &previous->last_found;
    if (last->group) {
        const struct group *group = &last->group->located.group;
        if (last->record + 1 < group->records + group->record_count &&
            ends_entry_named(last->record + 1, path))
            last->record++;
        if (ends_entry_named(last->record, path))
            return *last;
    }
    const struct held_record found = index_find(previous->index, path);
    if (found.group) {
        index_release_group(previous->index, last->group);
        *last = found;
    }
    return found;
}

bool previous_trusts(const struct previous *previous, const struct file_identity *identity)
{
    const struct snapshot *snapshot = &previous->index->snapshot;
    if (!previous->is_from_the_past || identity->inode == 0 || identity->ctime > snapshot->time)
        return false;
    const uint64_t seconds = (uint64_t)snapshot->time - (uint64_t)identity->ctime;
    const int64_t age = (int64_t)(seconds < 4 ? seconds : 4) * NANOSECONDS + snapshot->time_nsec -
                        identity->ctime_nsec;
    return age > (identity->ctime_nsec == 0 ? COARSE_MARGIN : FINE_MARGIN);
}

const struct record *previous_find_unchanged(struct previous *previous, const harc_entry *entry,
                                             const struct file_identity *identity)
{
    const struct record *record = previous_find(previous, entry->path).record;
    if (!record || !item_is_stored(record->item) || !record->item->last)
        return NULL;
    const harc_entry *old = &record->item->entry;
    const struct file_identity *known = &record->item->identity;
    const bool is_same_file = known->inode == identity->inode && known->ctime == identity->ctime &&
                              known->ctime_nsec == identity->ctime_nsec &&
                              known->omits_xattrs == identity->omits_xattrs;
    const bool looks_the_same = old->type == HARC_FILE && old->size == entry->size &&
                                old->mtime == entry->mtime && old->mtime_nsec == entry->mtime_nsec;
    return is_same_file && looks_the_same && !(old->flags & HARC_ENTRY_CHANGED) &&
                   previous_trusts(previous, known)
               ? record
               : NULL;
}

void previous_free(struct previous *previous)
{
    if (previous->index)
        index_release_group(previous->index, previous->last_found.group);
}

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
