/* Tells what differs between two snapshots. Content is decoded only where headers cannot tell. */
#include "formats/harc/index/container.h"

#include "base/hash.h"
#include "formats/harc/index/entry_iterator.h"
#include "text/path.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { OLDER, NEWER, COMPARE_STEP = 1 << 20 };

/* An entry as hashes, from its headers alone. */
struct entry_digest {
    uint64_t number; /* First, for compare_first_members(). */
    const char *path;
    bool is_whole;
    uint64_t metadata;

    /* A hard link has these of its file. */
    uint64_t file_number;
    uint64_t kind;    /* Its type, its size, a symlink's text, and a device's numbers. */
    uint64_t cuts;    /* Where its pieces and holes lie in the file. */
    uint64_t hashes;  /* Of its pieces. */
    uint64_t extents; /* Where its pieces lie in the archive. */
};

/* Zeroed, it is empty. */
struct digests {
    struct entry_digest *each; /* In the order of a walk, with only the last entry of each path. */
    size_t count;
    struct buffer list;
    struct arena arena;
};

static uint64_t add_text(uint64_t hash, const char *text)
{
    return text ? hash_seeded(text, strlen(text) + 1, hash) : hash_seeded("", 1, hash);
}

static uint64_t add_pair(uint64_t hash, uint64_t first, uint64_t second)
{
    const uint64_t pair[] = {first, second};
    return hash_seeded(pair, sizeof pair, hash);
}

static uint64_t hash_metadata(const harc_entry *entry, uint64_t hash)
{
    hash = add_pair(hash, entry->mode, entry->type);
    hash = add_pair(hash, entry->uid, entry->gid);
    hash = add_pair(hash, (uint64_t)entry->mtime, entry->mtime_nsec);
    const char *const texts[] = {entry->user, entry->group, entry->link, entry->acl,
                                 entry->default_acl};
    for (size_t at = 0; at < sizeof texts / sizeof *texts; at++)
        hash = add_text(hash, texts[at]);
    for (size_t at = 0; at < entry->xattr_count; at++) {
        hash = add_text(hash, entry->xattrs[at].name);
        hash = hash_seeded(entry->xattrs[at].value, entry->xattrs[at].size, hash);
    }
    return hash;
}

static void add_piece(struct entry_digest *digest, const struct record *record, uint64_t seed)
{
    const struct item *item = record->item;
    const harc_entry *entry = &item->entry;
    digest->is_whole = item_is_stored(item) && item->last;
    digest->kind = add_pair(seed, entry->type, item->offset + item->span);
    digest->kind = add_pair(digest->kind, entry->device_major, entry->device_minor);
    digest->kind = add_text(digest->kind, entry->link);
    digest->cuts = add_pair(digest->cuts, item->offset, item->length);
    if (item->hole_count > 0)
        digest->cuts =
            hash_seeded(item->holes, item->hole_count * sizeof *item->holes, digest->cuts);
    digest->hashes = add_pair(digest->hashes, record->hash, 0);
    for (size_t at = 0; at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        digest->extents = add_pair(digest->extents, extent->block->offset,
                                   (uint64_t)extent->offset << 32 | extent->length);
    }
}

static void take_content_of_target(const struct digests *digests, struct entry_digest *link,
                                   uint64_t number)
{
    const struct entry_digest *target =
        bsearch(&number, digests->each, digests->count, sizeof *target, compare_first_members);
    link->is_whole = target && target->is_whole;
    if (!target)
        return;
    link->file_number = target->file_number;
    link->kind = target->kind;
    link->cuts = target->cuts;
    link->hashes = target->hashes;
    link->extents = target->extents;
}

/* False if memory runs out. */
static bool add_record(struct digests *digests, const struct record *record, uint64_t seed)
{
    const harc_entry *entry = &record->item->entry;
    if (record->item->first || !digests->each) {
        const struct entry_digest digest = {.path = arena_string(&digests->arena, entry->path),
                                            .number = record->number,
                                            .metadata = hash_metadata(entry, seed),
                                            .file_number = record->number,
                                            .cuts = seed,
                                            .hashes = seed,
                                            .extents = seed};
        if (!digest.path || !buffer_append(&digests->list, &digest, sizeof digest))
            return false;
        digests->each = BUFFER_ITEMS(&digests->list, struct entry_digest);
        digests->count++;
    }
    struct entry_digest *digest = &digests->each[digests->count - 1];
    if (entry->type == HARC_HARDLINK)
        take_content_of_target(digests, digest, record->link_number);
    else
        add_piece(digest, record, seed);
    return true;
}

static int compare_paths(const void *first, const void *second)
{
    const struct entry_digest *a = first;
    const struct entry_digest *b = second;
    const int order = path_compare(a->path, b->path);
    return order ? order : (a->number > b->number) - (a->number < b->number);
}

static void keep_last_of_each_path(struct digests *digests)
{
    struct entry_digest *each = digests->each;
    if (digests->count > 0)
        qsort(each, digests->count, sizeof *each, compare_paths);
    size_t kept = 0;
    for (size_t at = 0; at < digests->count; at++) {
        if (!each[at].is_whole)
            continue;
        if (kept > 0 && strcmp(each[kept - 1].path, each[at].path) == 0)
            kept--;
        each[kept++] = each[at];
    }
    digests->count = kept;
}

/* Only digests with the same seed can be compared. False if the job failed. */
static bool digests_read(struct digests *digests, struct index *index, struct job *job,
                         uint64_t seed)
{
    struct entry_iterator entries = {
        .frames = {.archive = index->archive, .job = job},
        .rows = &index->rows,
        .refusal = "some headers of a snapshot are lost: repair the archive first"};
    for (const struct record *record; (record = iterator_next(&entries));)
        if (!add_record(digests, record, seed))
            job_no_memory(job);
    iterator_free(&entries);
    keep_last_of_each_path(digests);
    return !job_failed(job);
}

static void digests_free(struct digests *digests)
{
    buffer_free(&digests->list);
    arena_free(&digests->arena);
}

struct snapshot_diff {
    struct job *job;
    struct index *indexes[2];
    struct digests digests[2];
    struct buffer bytes;
    change_visitor *visit;
    void *context;
};

/* For files of one size. What cannot be read is reported, and counts as different. */
static bool bytes_are_equal(struct snapshot_diff *comparison, struct indexed_member *const files[2],
                            const char *path)
{
    buffer_clear(&comparison->bytes);
    uint8_t *bytes = buffer_extend(&comparison->bytes, (size_t)2 * COMPARE_STEP);
    if (!bytes)
        return job_no_memory(comparison->job);
    size_t got = COMPARE_STEP;
    for (uint64_t offset = 0; got == COMPARE_STEP && job_poll(comparison->job); offset += got) {
        for (size_t side = OLDER; side <= NEWER; side++) {
            const struct member_range range = member_read(
                files[side], comparison->job, offset, bytes + side * COMPARE_STEP, COMPARE_STEP);
            got = range.got;
            if (range.fault == HARC_OK)
                continue;
            if (!job_failed(comparison->job))
                job_problem(comparison->job, range.fault, path,
                            "cannot be compared, as its content cannot be read");
            return false;
        }
        if (memcmp(bytes, bytes + COMPARE_STEP, got) != 0)
            return false;
    }
    return true;
}

/* Hashes that differ prove a change. Equal ones prove nothing, but equal extents do. */
static bool content_is_equal(struct snapshot_diff *comparison, const struct entry_digest *older,
                             const struct entry_digest *newer)
{
    if (older->kind != newer->kind)
        return false;
    if (older->cuts == newer->cuts &&
        (older->hashes != newer->hashes || older->extents == newer->extents))
        return older->hashes == newer->hashes;
    struct indexed_member *const files[2] = {
        member_open_number(comparison->indexes[OLDER], comparison->job, older->file_number),
        member_open_number(comparison->indexes[NEWER], comparison->job, newer->file_number)};
    const bool is_equal =
        files[OLDER] && files[NEWER] && bytes_are_equal(comparison, files, newer->path);
    member_close(files[OLDER]);
    member_close(files[NEWER]);
    return is_equal;
}

static void tell(const struct snapshot_diff *comparison, const char *path, harc_change change)
{
    if (!job_failed(comparison->job) && comparison->visit(comparison->context, path, change) != 0)
        job_stop(comparison->job, HARC_CANCELLED);
}

static void compare_digests(struct snapshot_diff *comparison)
{
    const struct digests *older = &comparison->digests[OLDER];
    const struct digests *newer = &comparison->digests[NEWER];
    size_t in_older = 0;
    size_t in_newer = 0;
    while ((in_older < older->count || in_newer < newer->count) && !job_failed(comparison->job)) {
        int order = in_older < older->count ? -1 : 1;
        if (in_older < older->count && in_newer < newer->count)
            order = path_compare(older->each[in_older].path, newer->each[in_newer].path);
        if (order < 0)
            tell(comparison, older->each[in_older].path, HARC_CHANGE_REMOVED);
        else if (order > 0)
            tell(comparison, newer->each[in_newer].path, HARC_CHANGE_ADDED);
        else if (!content_is_equal(comparison, &older->each[in_older], &newer->each[in_newer]))
            tell(comparison, newer->each[in_newer].path, HARC_CHANGE_CONTENT);
        else if (older->each[in_older].metadata != newer->each[in_newer].metadata)
            tell(comparison, newer->each[in_newer].path, HARC_CHANGE_METADATA);
        if (order <= 0)
            in_older++;
        if (order >= 0)
            in_newer++;
    }
}

static bool find_before(struct history *history, struct job *job, const struct snapshot *newer,
                        struct snapshot *older)
{
    if (!history_complete(history, job))
        return false;
    for (size_t back = 0; back < history_known(history); back++) {
        *older = *history_at(history, back);
        if (older->number < newer->number)
            return true;
    }
    return job_fail(job, HARC_NOT_FOUND, history->archive->input->name,
                    "has no snapshot before number %" PRIu64 " to compare it with", newer->number);
}

static bool read_snapshots(struct snapshot_diff *comparison, struct container *container,
                           int64_t older, int64_t newer)
{
    struct history *history = &container->history;
    struct snapshot snapshots[2];
    if (!history_find(history, comparison->job, newer, &snapshots[NEWER]))
        return false;
    const bool has_older =
        older == 0 ? find_before(history, comparison->job, &snapshots[NEWER], &snapshots[OLDER])
                   : history_find(history, comparison->job, older, &snapshots[OLDER]);
    if (!has_older)
        return false;
    /* Nobody can make two different entries hash alike under a seed that they do not know. */
    const uint64_t seed = random_seed();
    for (size_t side = OLDER; side <= NEWER; side++) {
        comparison->indexes[side] =
            index_open(&container->store, comparison->job, &snapshots[side], USUAL_HEADER_MEMORY);
        if (!comparison->indexes[side] || comparison->indexes[side]->rows.is_salvaged)
            return job_fail(comparison->job, HARC_DAMAGED, container->archive.input->name,
                            "the table of snapshot %" PRIu64 " cannot be read",
                            snapshots[side].number);
        if (!digests_read(&comparison->digests[side], comparison->indexes[side], comparison->job,
                          seed))
            return false;
    }
    return true;
}

void container_diff(struct container *container, struct job *job, int64_t older, int64_t newer,
                    change_visitor *visit, void *context)
{
    struct snapshot_diff comparison = {.job = job, .visit = visit, .context = context};
    if (read_snapshots(&comparison, container, older, newer))
        compare_digests(&comparison);
    for (size_t side = OLDER; side <= NEWER; side++) {
        digests_free(&comparison.digests[side]);
        index_free(comparison.indexes[side]);
    }
    buffer_free(&comparison.bytes);
}
