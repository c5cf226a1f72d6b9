/* A sink that writes nothing, and tells what a restore would do with each entry. */
#include "disk/disk.h"

#include "base/table.h"
#include "disk/confine.h"
#include "disk/listing.h"
#include "disk/report.h"
#include "disk/restore/share.h"
#include "text/path.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* What `made` holds. */
enum { MADE_FOLDER = 1, MADE_OTHER = 2 };

struct dry_run {
    struct sink sink;
    struct job *job;
    harc_extract_options options;
    struct root root;
    bool has_root;
    struct dir_handle dir;
    struct share share;
    struct table made; /* The names that the restore would have given by now. */
    bool noted_slash;
    bool is_passing_over;
};

/* What the restore would have put at the nearest name above the path, or 0. */
static uint64_t made_above(const struct dry_run *self, const char *path)
{
    uint64_t made = 0;
    for (size_t length = path_parent_length(path); length > 0 && !made;
         length = parent_length_within(path, length))
        made = table_get(&self->made, path, length);
    return made;
}

/* 0 if the entry would change nothing, or be a problem, which is then reported. */
static harc_change judge(struct dry_run *self, const harc_entry *entry)
{
    const uint64_t flags = self->options.flags;
    const char *path = entry->path;
    const uint64_t above = made_above(self, path);
    struct node node;
    struct stat status;
    if (above == MADE_OTHER)
        return report_parent_error(self->job, ENOTDIR, path);
    if (table_get(&self->made, path, strlen(path)))
        return HARC_CHANGE_CONTENT;
    if (above == MADE_FOLDER || !self->has_root)
        return HARC_CHANGE_ADDED;
    if (!node_find(&node, &self->dir, path, &status))
        return errno == ENOENT ? HARC_CHANGE_ADDED : report_parent_error(self->job, errno, path);
    if (S_ISDIR(status.st_mode) && entry->type == HARC_DIRECTORY)
        return 0;
    if (!(flags & HARC_EXTRACT_REPLACE))
        return report_name_taken(self->job, flags, path);
    if (S_ISDIR(status.st_mode) && !folder_is_empty(&node))
        return report_folder_in_the_way(self->job, path);
    return HARC_CHANGE_CONTENT;
}

static void admit(struct sink *sink, struct batch *batch)
{
    struct dry_run *self = (struct dry_run *)sink;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (item->first && item->use != ITEM_SKIPPED)
            self->is_passing_over = !share_takes(&self->share, self->job, item);
        if (self->is_passing_over)
            item->use = ITEM_SKIPPED;
    }
}

static void commit(struct sink *sink, struct batch *batch)
{
    struct dry_run *self = (struct dry_run *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(self->job); at++) {
        const struct item *item = &batch->items[at];
        harc_entry entry = item->entry;
        if (!item->last || item->use == ITEM_SKIPPED || item->entry_state != ENTRY_INTACT ||
            !confine(self->job, &entry, &self->noted_slash))
            continue;
        const harc_change change = judge(self, &entry);
        if (!change)
            continue;
        job_tell_change(self->job, self->options.changed, self->options.changed_context, entry.path,
                        change);
        const uint64_t made = entry.type == HARC_DIRECTORY ? MADE_FOLDER : MADE_OTHER;
        if (!table_set(&self->made, entry.path, strlen(entry.path), made))
            job_no_memory(self->job);
    }
}

static void destroy(struct sink *sink)
{
    struct dry_run *self = (struct dry_run *)sink;
    table_free(&self->made);
    share_free(&self->share);
    dir_close(&self->dir);
    root_close(&self->root);
    free(self);
}

struct sink *restore_open_dry(struct job *job, const harc_extract_options *options)
{
    struct dry_run *self = malloc(sizeof *self);
    if (!self) {
        job_no_memory(job);
        return NULL;
    }
    *self = (struct dry_run){.sink = {.admit = admit, .commit = commit, .destroy = destroy},
                             .job = job,
                             .options = *options,
                             .dir = {.root = &self->root}};
    const char *directory = options->directory ? options->directory : ".";
    self->has_root = root_open(&self->root, directory, true);
    if (!self->has_root && errno != ENOENT)
        job_report_errno(job, errno, directory, "open the folder");
    else if (share_init(&self->share, options->shard_index, options->shard_count))
        return &self->sink;
    else
        job_no_memory(job);
    destroy(&self->sink);
    return NULL;
}
