/* Counts what each source holds in two snapshots, and judges the difference. */
#include "formats/harc/sink/loss_guard.h"

#include "formats/harc/fields/group.h"

#include <inttypes.h>
#include <string.h>

/* All but folders count as files. */
struct tally {
    uint64_t files;
    uint64_t bytes;
    uint64_t folder; /* As in struct source_mark. */
};

struct guarded_source {
    const char *path;
    struct tally old;
    struct tally new;
    uint64_t known_files;     /* The new files whose names are old. */
    bool has_overlooked_file; /* One with a new name is older than the snapshot before. */
};

static struct guarded_source *find(const struct loss_guard *guard, const char *path, size_t length)
{
    const uint64_t place = table_get(&guard->places, path, length);
    return place ? &BUFFER_ITEMS(&guard->sources, struct guarded_source)[place - 1] : NULL;
}

bool loss_guard_watch(struct loss_guard *guard, const char *path)
{
    const size_t length = strlen(path);
    if (find(guard, path, length))
        return true;
    const struct guarded_source source = {.path = arena_string(&guard->arena, path)};
    if (!source.path || !buffer_append(&guard->sources, &source, sizeof source) ||
        !table_set(&guard->places, path, length,
                   BUFFER_COUNT(&guard->sources, struct guarded_source)))
        return job_no_memory(guard->job);
    if (length > guard->longest_path)
        guard->longest_path = length;
    return true;
}

/* Steps through the sources that hold a path, the path itself included. Start with *length at 0. */
static struct guarded_source *next_holder(const struct loss_guard *guard, const char *path,
                                          size_t *length)
{
    struct guarded_source *source = NULL;
    while (!source && *length <= guard->longest_path && (*length == 0 || path[*length - 1])) {
        if (*length == 0)
            source = find(guard, ".", 1);
        else if (path[*length] == '/' || path[*length] == '\0')
            source = find(guard, path, *length);
        ++*length;
    }
    return source;
}

static bool ends_file(const struct item *item)
{
    return item->last && item_is_stored(item) && item->entry.type != HARC_DIRECTORY;
}

static struct guarded_source *source_marked_by(const struct loss_guard *guard,
                                               const struct item *item)
{
    const char *path = item->entry.path;
    return item->mark.kind != MARK_NONE ? find(guard, path, strlen(path)) : NULL;
}

bool loss_guard_count_old(struct loss_guard *guard, const struct item *item)
{
    const char *path = item->entry.path;
    size_t holder_length = 0;
    if (item->mark.kind == MARK_MOUNTED && next_holder(guard, path, &holder_length) &&
        !loss_guard_watch(guard, path))
        return false;
    struct guarded_source *source = source_marked_by(guard, item);
    if (source)
        source->old.folder = item->mark.folder;
    for (size_t length = 0; ends_file(item) && (source = next_holder(guard, path, &length));) {
        source->old.files++;
        source->old.bytes += item->offset + item->span;
    }
    return true;
}

static bool is_older(const struct file_identity *identity, struct timespec time)
{
    if (identity->inode == 0)
        return false;
    return identity->ctime != time.tv_sec ? identity->ctime < time.tv_sec
                                          : identity->ctime_nsec < time.tv_nsec;
}

void loss_guard_count_new(struct loss_guard *guard, const struct item *item, bool is_known)
{
    const char *path = item->entry.path;
    struct guarded_source *source = source_marked_by(guard, item);
    if (source)
        source->new.folder = item->mark.folder;
    /* A hard link has content, but its size is told under another name. */
    const uint64_t bytes = item->entry.type == HARC_HARDLINK ? 1 : item->offset + item->span;
    for (size_t length = 0; ends_file(item) && (source = next_holder(guard, path, &length));) {
        source->new.files++;
        source->new.bytes += bytes;
        if (is_known)
            source->known_files++;
        else if (is_older(&item->identity, guard->last_written))
            source->has_overlooked_file = true;
    }
}

/* Where the snapshot before does not tell its folder, a file that it would have held shows it. */
static bool is_another_folder(const struct guarded_source *source)
{
    if (source->old.folder == 0 || source->new.folder == 0)
        return source->has_overlooked_file;
    return source->old.folder != source->new.folder;
}

static bool is_under_a_tenth(uint64_t part, uint64_t whole)
{
    return part <= UINT64_MAX / 10 && part * 10 < whole;
}

/* NULL if there is none. */
static const char *describe_loss(const struct guarded_source *source)
{
    const struct tally *old = &source->old;
    const struct tally *new = &source->new;
    if ((old->files > 0 && new->files == 0) || (old->bytes > 0 && new->bytes == 0))
        return "has lost all its content";
    if (is_under_a_tenth(new->files, old->files) && is_under_a_tenth(new->bytes, old->bytes))
        return "has lost nearly all its content";
    if (old->bytes > 0 && is_another_folder(source) && 2 * source->known_files < old->files)
        return "is another folder than last time, and lacks most of that one's names";
    return NULL;
}

/* A mount point is the likelier cause than the path above it, and is watched later. */
bool loss_guard_check(const struct loss_guard *guard)
{
    for (size_t at = BUFFER_COUNT(&guard->sources, struct guarded_source); at-- > 0;) {
        const struct guarded_source *source =
            &BUFFER_ITEMS(&guard->sources, struct guarded_source)[at];
        const char *loss = describe_loss(source);
        if (loss)
            return job_fail(guard->job, HARC_WOULD_LOSE, source->path,
                            "%s, so nothing is added: the last snapshot has %" PRIu64
                            " file%s of %" PRIu64 " bytes there, and this one would have %" PRIu64
                            " of %" PRIu64 " bytes",
                            loss, source->old.files, source->old.files == 1 ? "" : "s",
                            source->old.bytes, source->new.files, source->new.bytes);
    }
    return true;
}

void loss_guard_free(struct loss_guard *guard)
{
    table_free(&guard->places);
    buffer_free(&guard->sources);
    arena_free(&guard->arena);
}
