/* Hashes the entries of a snapshot. */
#include "formats/harc/index/digests.h"

#include "base/hash.h"
#include "formats/harc/index/entry_iterator.h"
#include "text/path.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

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
    digest->type = entry->type;
    digest->size = item->offset + item->span;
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

struct outside_target {
    struct entry_digest *link;
    uint64_t seed;
};

static bool add_piece_of_target(void *context, const struct held_record *piece)
{
    const struct outside_target *target = context;
    add_piece(target->link, piece->record, target->seed);
    return true;
}

static void take_content_from_index(struct digests *digests, struct job *job,
                                    struct entry_digest *link, uint64_t number, uint64_t seed)
{
    struct index *index = digests->index;
    const struct held_record last =
        index_follow_links(index, job, index_find_number(index, job, number));
    digests->links_outside = true;
    link->is_whole = last.group &&
                     index_visit_pieces(index, job, &last, add_piece_of_target,
                                        &(struct outside_target){link, seed}) &&
                     link->is_whole;
    if (last.group)
        link->file_number = last.record->number;
    index_release_group(index, last.group);
}

static void take_content_of_target(struct digests *digests, struct job *job,
                                   struct entry_digest *link, uint64_t number, uint64_t seed)
{
    const struct entry_digest *target =
        bsearch(&number, digests->each, digests->count, sizeof *target, compare_first_members);
    if (!target) {
        take_content_from_index(digests, job, link, number, seed);
        return;
    }
    link->is_whole = target->is_whole;
    link->file_number = target->file_number;
    link->type = target->type;
    link->size = target->size;
    link->kind = target->kind;
    link->cuts = target->cuts;
    link->hashes = target->hashes;
    link->extents = target->extents;
}

/* False if memory runs out. */
static bool add_record(struct digests *digests, struct job *job, const struct record *record,
                       uint64_t seed)
{
    const harc_entry *entry = &record->item->entry;
    if (record->item->first || !digests->each) {
        const struct entry_digest digest = {.path = arena_string(&digests->arena, entry->path),
                                            .number = record->number,
                                            .metadata = hash_metadata(entry, seed),
                                            .mtime = entry->mtime,
                                            .mtime_nsec = entry->mtime_nsec,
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
        take_content_of_target(digests, job, digest, record->link_number, seed);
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

bool digests_open(struct digests *digests, struct block_store *store, struct job *job,
                  const struct snapshot *snapshot)
{
    digests->index = index_open(store, job, snapshot, USUAL_HEADER_MEMORY);
    return (digests->index && !digests->index->rows.is_salvaged) ||
           job_fail(job, HARC_DAMAGED, store->archive->input->name,
                    "the table of snapshot %" PRIu64 " cannot be read", snapshot->number);
}

bool digests_read(struct digests *digests, struct job *job, const struct digest_scope *scope)
{
    const struct request *request = scope->request;
    struct entry_iterator entries = {
        .frames = {.archive = digests->index->archive, .job = job},
        .rows = &digests->index->rows,
        .prefixes = scope->prefixes,
        .refusal = "some headers of a snapshot are lost: repair the archive first"};
    bool is_wanted = true;
    for (const struct record *record; (record = iterator_next(&entries));) {
        const struct item *item = record->item;
        if (item->first && request)
            is_wanted =
                item_is_stored(item) && request->wants(request->wants_context, item->entry.path);
        if (is_wanted && !add_record(digests, job, record, scope->seed))
            job_no_memory(job);
    }
    iterator_free(&entries);
    keep_last_of_each_path(digests);
    return !job_failed(job);
}

void digests_free(struct digests *digests)
{
    index_free(digests->index);
    buffer_free(&digests->list);
    arena_free(&digests->arena);
}
