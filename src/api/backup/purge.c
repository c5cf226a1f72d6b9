/* Matches entries against a prune's excludes, and looks for other ways to their content. */
#include "api/backup/purge.h"

#include <string.h>
#include <sys/stat.h>

bool purge_init(struct purge *purge, struct job *job, const harc_prune_options *options,
                struct container *container)
{
    const size_t count = options->exclude_count;
    *purge = (struct purge){.job = job, .options = options, .container = container};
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

/* A file's size and the hash of its last piece stand for its content. */
struct content_key {
    uint64_t size;
    uint64_t hash;
};

/* The size is 0 for an entry without content. */
static struct content_key content_of(const struct purge *purge, const struct record *record)
{
    struct index *index = purge->container->index;
    const struct held_record file =
        index_follow_links(index, purge->job, index_find_number(index, purge->job, record->number));
    struct content_key key = {0};
    if (file.group && item_is_stored(file.record->item) && file.record->item->length > 0)
        key = (struct content_key){file.record->item->entry.size, file.record->hash};
    index_release_group(index, file.group);
    return key;
}

/* Whether the entry is purged. */
static bool note_entry(struct purge *purge, const struct record *record)
{
    const char *path = record->item->entry.path;
    if (!globs_match(&purge->excludes, path))
        return false;
    const struct content_key key = content_of(purge, record);
    if (key.size > 0 && !table_set(&purge->contents, &key, sizeof key, 1))
        job_no_memory(purge->job);
    note_matches(purge, path);
    return true;
}

enum entry_fate purge_fate_of(void *context, size_t place, const struct record *record)
{
    (void)place;
    struct purge *purge = context;
    const char *path = record->item->entry.path;
    if (!note_entry(purge, record))
        return FATE_STAYS;
    if (note_path(purge, path) && purge->options->purged)
        purge->options->purged(purge->options->context, path);
    return FATE_GOES;
}

/* These two only look. FATE_LOST makes the survey pass the entry by. */

static enum entry_fate look_in_dropped(void *context, size_t place, const struct record *record)
{
    (void)place;
    note_entry(context, record);
    return FATE_LOST;
}

static enum entry_fate look_for_copy(void *context, size_t place, const struct record *record)
{
    (void)place;
    struct purge *purge = context;
    const char *path = record->item->entry.path;
    const struct content_key key = content_of(purge, record);
    if (table_get(&purge->contents, &key, sizeof key) && note_path(purge, path))
        job_problem(purge->job, HARC_EXISTS, path,
                    "stays in the archive, with the same content as a file that is purged");
    return FATE_LOST;
}

static void look_through(struct purge *purge, const struct buffer *snapshots,
                         enum entry_fate (*look)(void *, size_t, const struct record *))
{
    struct rewrite survey = {.job = purge->job,
                             .from = purge->container,
                             .snapshots = BUFFER_ITEMS(snapshots, struct snapshot),
                             .count = BUFFER_COUNT(snapshots, struct snapshot),
                             .fate_of = look,
                             .context = purge,
                             .salvages = true};
    (void)rewrite_survey(&survey);
    rewrite_free(&survey);
}

void purge_report_what_stays(struct purge *purge, const struct buffer *kept,
                             const struct buffer *dropped)
{
    const harc_prune_options *options = purge->options;
    const struct input *input = purge->container->archive.input;
    if (options->exclude_count == 0)
        return;
    look_through(purge, dropped, look_in_dropped);
    if (purge->contents.count > 0)
        look_through(purge, kept, look_for_copy);
    for (size_t at = 0; at < options->exclude_count && !job_failed(purge->job); at++)
        if (purge->unmatched[at].count > 0)
            job_problem(purge->job, HARC_NOT_FOUND, options->excludes[at],
                        "matches nothing in any snapshot, so it purges nothing");
    struct stat status;
    if (purge->contents.count > 0 && fstat(input->stream.fd, &status) == 0 && status.st_nlink > 1)
        job_problem(purge->job, HARC_EXISTS, input->name,
                    "has other names, as hard links, and those keep what is purged");
}
