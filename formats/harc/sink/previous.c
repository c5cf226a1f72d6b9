/* Finds a path in the snapshot before, and tells whether its file can have changed since. */
#include "formats/harc/sink/previous.h"

#include <string.h>

/* The kernel stamps files from a clock that lags by a tick, and FAT keeps only even seconds. */
enum { FINE_MARGIN = NANOSECONDS / 10, COARSE_MARGIN = 2 * NANOSECONDS + FINE_MARGIN };

static bool ends_entry_named(const struct record *record, const char *path)
{
    return record->item->last && item_is_stored(record->item) &&
           strcmp(record->item->entry.path, path) == 0;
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
    const struct held_record found = index_find(previous->index, previous->job, path);
    if (found.group) {
        index_release_group(previous->index, last->group);
        *last = found;
    }
    return found;
}

bool previous_trusts(const struct previous *previous, const struct file_identity *identity)
{
    const struct snapshot *snapshot = &previous->index->snapshot;
    if (!previous->has_usable_time || identity->inode == 0 || identity->ctime > snapshot->time)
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
    return is_same_file && looks_the_same && old->flags == 0 && previous_trusts(previous, known)
               ? record
               : NULL;
}

void previous_free(struct previous *previous)
{
    if (previous->index)
        index_release_group(previous->index, previous->last_found.group);
}
