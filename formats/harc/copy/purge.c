/* Matches entries against a prune's excludes, and looks for other ways to their content. */
#include "formats/harc/copy/purge.h"

#include "base/hash.h"
#include "formats/harc/index/entry_iterator.h"

#include <string.h>
#include <sys/stat.h>

bool purge_init(struct purge *purge, struct job *job, const harc_prune_options *options)
{
    const size_t count = options->exclude_count;
    *purge = (struct purge){.job = job, .options = options};
    purge->unmatched = arena_alloc(&purge->arena, count * sizeof *purge->unmatched);
    bool has_memory =
        purge->unmatched && globs_init(&purge->excludes, &purge->arena, options->excludes, count);
    for (size_t at = 0; at < count && has_memory; at++)
        has_memory = globs_init(&purge->unmatched[at], &purge->arena, &options->excludes[at], 1);
    return has_memory || job_no_memory(purge->job);
}

void purge_free(struct purge *purge)
{
    table_free(&purge->paths);
    table_free(&purge->contents);
    arena_free(&purge->arena);
}

/* Whether the path is new to the table. */
static bool note_path(struct purge *purge, const char *path)
{
    if (table_get(&purge->paths, path, strlen(path)))
        return false;
    return table_set(&purge->paths, path, strlen(path), 1) || job_no_memory(purge->job);
}

static void note_matches(const struct purge *purge, const char *path)
{
    for (size_t at = 0; at < purge->options->exclude_count; at++)
        if (globs_match(&purge->unmatched[at], path))
            purge->unmatched[at].count = 0;
}

/* A file's size and the hash of its last piece stand for its content. 0 stands for none.
 * `linkables` has that of each earlier entry that a hard link may name. */
static uint64_t content_of(struct purge *purge, struct table *linkables, const struct record *last)
{
    const struct item *item = last->item;
    uint64_t content = 0;
    if (item->entry.type == HARC_HARDLINK)
        content = table_get(linkables, &last->link_number, sizeof last->link_number);
    else if (item_is_stored(item) && item->length > 0)
        content = hash_seeded(&item->entry.size, sizeof item->entry.size, last->hash);
    if (item->linkable && !table_set(linkables, &last->number, sizeof last->number, content))
        job_no_memory(purge->job);
    return content;
}

enum look { NOTE_IN_KEPT, NOTE_IN_DROPPED, FIND_COPIES };

static void note_purged(struct purge *purge, const char *path, uint64_t content, enum look look)
{
    if (content != 0 && !table_set(&purge->contents, &content, sizeof content, 1))
        job_no_memory(purge->job);
    note_matches(purge, path);
    if (look == NOTE_IN_DROPPED)
        return;
    purge->has_purged = true;
    if (note_path(purge, path) && purge->options->purged)
        purge->options->purged(purge->options->context, path);
}

static void look_through(struct purge *purge, struct archive *archive,
                         const struct snapshot *snapshot, enum look look)
{
    struct rows rows = {0};
    struct entry_iterator entries = {.frames = {.archive = archive, .job = purge->job},
                                     .rows = &rows};
    struct table linkables = {0};
    (void)rows_load(&rows, &entries.frames, snapshot);
    for (const struct record *record; (record = iterator_next(&entries));) {
        if (!record->item->last)
            continue;
        const char *path = record->item->entry.path;
        const uint64_t content = content_of(purge, &linkables, record);
        if (look != FIND_COPIES && purge_matches(purge, path))
            note_purged(purge, path, content, look);
        if (look == FIND_COPIES && table_get(&purge->contents, &content, sizeof content) &&
            note_path(purge, path))
            job_problem(purge->job, HARC_EXISTS, path,
                        "stays in the archive, with the same content as a file that is purged");
    }
    table_free(&linkables);
    iterator_free(&entries);
    rows_free(&rows);
}

void purge_report(struct purge *purge, const struct history *history, const bool *kept)
{
    const harc_prune_options *options = purge->options;
    struct archive *archive = history->archive;
    const size_t count = history->count;
    for (size_t at = 0; at < count; at++)
        look_through(purge, archive, history_in_order(history, at),
                     kept[at] ? NOTE_IN_KEPT : NOTE_IN_DROPPED);
    for (size_t at = 0; at < count && purge->contents.count > 0; at++)
        if (kept[at])
            look_through(purge, archive, history_in_order(history, at), FIND_COPIES);
    for (size_t at = 0; at < options->exclude_count && !job_failed(purge->job); at++)
        if (purge->unmatched[at].count > 0)
            job_problem(purge->job, HARC_NOT_FOUND, options->excludes[at],
                        "matches nothing in any snapshot, so it purges nothing");
    struct stat status;
    const struct input *input = archive->input;
    if (purge->contents.count > 0 && fstat(input->stream.fd, &status) == 0 && status.st_nlink > 1)
        job_problem(purge->job, HARC_EXISTS, input->name,
                    "has other names, as hard links, and those keep what is purged");
}
