/* Judges from their metadata how the entries of a walk differ from those of the last snapshot. */
#include "formats/harc/sink/forecast.h"

#include <string.h>

static bool is_another_file(const struct file_identity *now, const struct file_identity *old)
{
    return old->inode != 0 && (now->inode != old->inode || now->ctime != old->ctime ||
                               now->ctime_nsec != old->ctime_nsec);
}

/* 0 if there is none. */
static harc_change change_from(const struct item *old, const struct item *item)
{
    const harc_entry *was = &old->entry;
    const harc_entry *now = &item->entry;
    const bool has_new_time = now->mtime != was->mtime || now->mtime_nsec != was->mtime_nsec;
    if (now->type != was->type || now->size != was->size ||
        (now->link && strcmp(now->link, was->link) != 0) ||
        (now->type == HARC_FILE && has_new_time))
        return HARC_CHANGE_CONTENT;
    if (has_new_time || now->mode != was->mode || now->uid != was->uid || now->gid != was->gid)
        return HARC_CHANGE_METADATA;
    return now->type == HARC_FILE && is_another_file(&item->identity, &old->identity)
               ? HARC_CHANGE_CONTENT
               : 0;
}

void forecast_add(struct forecast *forecast, const struct item *item, const struct item *old)
{
    const char *path = item->entry.path;
    const harc_change change = old ? change_from(old, item) : HARC_CHANGE_ADDED;
    if (!table_set(&forecast->paths, path, strlen(path), 1))
        job_no_memory(forecast->job);
    if (change)
        job_tell_change(forecast->job, forecast->visit, forecast->context, path, change);
}

void forecast_removals(struct forecast *forecast, struct entry_iterator old_entries,
                       const struct replaced_paths *replaced)
{
    for (const struct record *record; (record = iterator_next_entry(&old_entries));) {
        const harc_entry *entry = &record->item->entry;
        if (replaced_paths_judge(replaced, entry) == PATH_REPLACED &&
            !table_get(&forecast->paths, entry->path, strlen(entry->path)))
            job_tell_change(forecast->job, forecast->visit, forecast->context, entry->path,
                            HARC_CHANGE_REMOVED);
    }
    iterator_free(&old_entries);
}
