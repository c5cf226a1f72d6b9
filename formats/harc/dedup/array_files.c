/* Keeps the latest array file under each of several hashes, each of which leaves out a part of the
 * path. */
#include "formats/harc/dedup/array_files.h"

#include "base/hash.h"
#include "codec/trial.h"
#include "formats/harc/index/entry_iterator.h"
#include "text/path.h"

#include <string.h>

enum {
    MOST_FILES = 1 << 15,
    MOST_NUMBERS = 4,
    MOST_LIKENESSES = MOST_NUMBERS + 3,
    SIZE_BITS = 4,
    SIZE_SLACK = 128
};

static const char DIGITS[] = "0123456789";

/* The hash of a path without the one number that starts at `number`, or without all if that is
 * NULL.
 */
static uint64_t hash_without(const char *path, const char *number)
{
    uint64_t hash = 0;
    while (*path) {
        const size_t text = number ? (path < number ? (size_t)(number - path) : strlen(path))
                                   : strcspn(path, DIGITS);
        hash = hash_seeded(path, text, hash + 1);
        path += text + strspn(path + text, DIGITS);
    }
    return hash;
}

/* Two paths share one of these if they differ in one of their last numbers, or only in numbers, or
 * only in the name of their folder, or only in their own. */
static size_t list_likenesses(const char *path, uint64_t likenesses[MOST_LIKENESSES])
{
    size_t count = 0;
    for (size_t at = strlen(path); at-- > 1 && count < MOST_NUMBERS;)
        if (strchr(DIGITS, path[at]) && !strchr(DIGITS, path[at - 1]))
            likenesses[count++] = hash_without(path, path + at);
    likenesses[count++] = hash_without(path, NULL);
    const char *name = path_base(path);
    size_t above = name > path ? (size_t)(name - path) - 1 : 0;
    while (above > 0 && path[above - 1] != '/')
        above--;
    likenesses[count++] = hash_seeded(name, strlen(name), hash_bytes(path, above));
    likenesses[count++] = hash_bytes(path, (size_t)(name - path));
    return count;
}

struct file_key {
    uint64_t of_path;
    uint64_t of_size; /* Its highest bits. */
};

static struct file_key key_of(uint64_t of_path, uint64_t size)
{
    unsigned dropped = 0;
    while (size >> dropped >> SIZE_BITS != 0)
        dropped++;
    return (struct file_key){of_path, size >> dropped << dropped};
}

static size_t file_count(const struct array_files *files)
{
    return BUFFER_COUNT(&files->files, struct array_file *);
}

static const struct array_file *latest_with(const struct array_files *files, struct file_key key)
{
    const uint64_t place = table_get(&files->latest, &key, sizeof key);
    return place ? BUFFER_ITEMS(&files->files, struct array_file *)[place - 1] : NULL;
}

static struct array_file *add_file(struct array_files *files, struct job *job, const char *path,
                                   const struct array_file *given)
{
    struct array_file *file = arena_copy(&files->arena, given, sizeof *given);
    bool is_added =
        file && buffer_append(&files->files, (const void *)&file, sizeof(struct array_file *));
    uint64_t likenesses[MOST_LIKENESSES];
    for (size_t at = list_likenesses(path, likenesses); is_added && at-- > 0;) {
        const struct file_key key = key_of(likenesses[at], file->size);
        const struct array_file *rival = latest_with(files, key);
        if (!rival || rival->stored_at <= file->stored_at)
            is_added = table_set(&files->latest, &key, sizeof key, file_count(files));
    }
    if (is_added && !files->arena.failed)
        return file;
    job_no_memory(job);
    return NULL;
}

void array_files_trim(struct array_files *files)
{
    const bool has_old_files = files->has_old_files;
    if (file_count(files) < MOST_FILES)
        return;
    array_files_free(files);
    *files = (struct array_files){.has_old_files = has_old_files};
}

struct array_file *array_files_add(struct array_files *files, struct job *job,
                                   const harc_entry *entry)
{
    return add_file(files, job, entry->path,
                    &(struct array_file){.size = entry->size, .stored_at = UINT64_MAX});
}

/* Other codecs get some arrays too, and make little of them. */
static bool may_hold_arrays(const struct extent *extent)
{
    const struct block *block = extent->block;
    return extent->length >= LEAST_BASED_BLOCK &&
           (strcmp(block->codec, ARRAY_CODEC) == 0 ||
            (block->stored > block->decoded / 2 && strcmp(block->codec, "store") != 0));
}

void array_files_add_old(struct array_files *files, struct job *job, const struct index *index)
{
    if (files->has_old_files)
        return;
    files->has_old_files = true;
    struct entry_iterator entries = {.frames = {.archive = index->archive, .job = job},
                                     .rows = &index->rows};
    struct array_file file = {0};
    for (const struct record *record; (record = iterator_next(&entries));) {
        const struct item *item = record->item;
        if (item->first)
            file = (struct array_file){0};
        for (size_t at = 0; at < record->extent_count; at++) {
            const struct block *block = record->extents[at].block;
            if (may_hold_arrays(&record->extents[at]) && block->offset > file.stored_at)
                file.stored_at = block->offset;
            if (block->base.block)
                file.has_found_base = true;
        }
        if (!item->last || !item_is_stored(item) || file.stored_at == 0)
            continue;
        array_files_trim(files);
        file.size = item->entry.size;
        file.old_path = arena_string(&files->arena, item->entry.path);
        add_file(files, job, item->entry.path, &file);
    }
    iterator_free(&entries);
}

static bool is_listed(const struct array_file *const *list, size_t count,
                      const struct array_file *file)
{
    for (size_t at = 0; at < count; at++)
        if (list[at] == file)
            return true;
    return false;
}

size_t array_files_like(const struct array_files *files, const harc_entry *entry,
                        const struct array_file *like[MOST_LIKE_FILES])
{
    const uint64_t sizes[] = {entry->size - entry->size / SIZE_SLACK,
                              entry->size + entry->size / SIZE_SLACK};
    uint64_t likenesses[MOST_LIKENESSES];
    const size_t ways = list_likenesses(entry->path, likenesses);
    size_t count = 0;
    for (size_t at = 0; at < 2 * ways && count < MOST_LIKE_FILES; at++) {
        const struct array_file *file =
            latest_with(files, key_of(likenesses[at / 2], sizes[at % 2]));
        const bool is_last_version =
            file && file->old_path && strcmp(file->old_path, entry->path) == 0;
        if (file && !is_last_version && !is_listed(like, count, file))
            like[count++] = file;
    }
    return count;
}

bool place_extents(struct job *job, uint64_t at, const struct extent *extents, size_t count,
                   struct buffer *out)
{
    for (size_t number = 0; number < count; number++) {
        const struct placed_extent placed = {at, extents[number]};
        if (!buffer_append(out, &placed, sizeof placed))
            return job_no_memory(job);
        at += placed.extent.length;
    }
    return true;
}

static void place_old_piece(struct catalog *catalog, const struct record *record,
                            struct buffer *out)
{
    const size_t first = BUFFER_COUNT(out, struct placed_extent);
    place_extents(catalog->job, record->item->offset, record->extents, record->extent_count, out);
    for (size_t at = first; at < BUFFER_COUNT(out, struct placed_extent); at++) {
        struct extent *extent = &BUFFER_ITEMS(out, struct placed_extent)[at].extent;
        const struct known_block *known = catalog_old_block(catalog, extent->block);
        extent->block = known ? &known->block : NULL;
    }
}

static void locate_old(const char *path, struct catalog *catalog, uint64_t start, uint64_t end,
                       struct buffer *out)
{
    struct index *index = catalog->last;
    struct job *job = catalog->job;
    const struct held_record last = index_follow_links(index, job, index_find(index, job, path));
    while (last.group && last.record->item->entry.type == HARC_FILE && start < end) {
        const struct held_record piece = index_find_piece(index, job, &last, start);
        if (!piece.group)
            break;
        const struct item *item = piece.record->item;
        if (item->hole_count == 0)
            place_old_piece(catalog, piece.record, out);
        start = item->offset + item->span;
        index_release_group(index, piece.group);
    }
    index_release_group(index, last.group);
}

bool array_file_locate(const struct array_file *file, struct catalog *catalog, uint64_t start,
                       uint64_t end, struct buffer *out)
{
    if (file->old_path) {
        locate_old(file->old_path, catalog, start, end, out);
        return !job_failed(catalog->job);
    }
    const struct placed_extent *placed = BUFFER_ITEMS(&file->extents, struct placed_extent);
    const size_t count = BUFFER_COUNT(&file->extents, struct placed_extent);
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (placed[middle].at + placed[middle].extent.length <= start)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < count && placed[low].at < end; low++)
        if (!buffer_append(out, &placed[low], sizeof *placed))
            return job_no_memory(catalog->job);
    return true;
}

void array_files_free(struct array_files *files)
{
    for (size_t at = 0; at < file_count(files); at++)
        buffer_free(&BUFFER_ITEMS(&files->files, struct array_file *)[at]->extents);
    buffer_free(&files->files);
    table_free(&files->latest);
    arena_free(&files->arena);
}
