/* Follows some paths through all the snapshots. It reads only the groups that can hold them. */
#include "formats/harc/index/container.h"

#include "base/hash.h"
#include "formats/harc/index/digests.h"
#include "text/path.h"

#include <stdlib.h>

struct version_tracker {
    struct job *job;
    struct buffer *versions;
    struct arena *arena;
    uint64_t before; /* The number of the snapshot before the present one. */
    uint64_t present;
};

static void end_version(const struct version_tracker *tracker, const struct entry_digest *digest)
{
    harc_path_version *versions = BUFFER_ITEMS(tracker->versions, harc_path_version);
    versions[digest->version].last_snapshot = tracker->before;
}

static void track(void *context, const struct entry_digest *older, struct entry_digest *newer,
                  harc_change change)
{
    const struct version_tracker *tracker = context;
    if (!change) {
        newer->version = older->version;
        return;
    }
    if (older)
        end_version(tracker, older);
    if (!newer)
        return;
    const harc_path_version version = {.struct_size = sizeof version,
                                       .path = arena_string(tracker->arena, newer->path),
                                       .first_snapshot = tracker->present,
                                       .type = newer->type,
                                       .size = newer->size,
                                       .mtime = newer->mtime,
                                       .mtime_nsec = newer->mtime_nsec};
    newer->version = BUFFER_COUNT(tracker->versions, harc_path_version);
    if (!version.path || !buffer_append(tracker->versions, &version, sizeof version))
        job_no_memory(tracker->job);
}

/* Moves to the next row from *at on that can hold a wanted path. */
static const struct row *next_row(const struct rows *rows, const struct prefixes *prefixes,
                                  size_t *at)
{
    while (*at < rows->count)
        if (bounds_admit(&rows->each[(*at)++].bounds, prefixes))
            return &rows->each[*at - 1];
    return NULL;
}

static bool share_groups(const struct rows *a, const struct rows *b,
                         const struct prefixes *prefixes)
{
    for (size_t in_a = 0, in_b = 0;;) {
        const struct row *of_a = next_row(a, prefixes, &in_a);
        const struct row *of_b = next_row(b, prefixes, &in_b);
        if (!of_a || !of_b || of_a->offset != of_b->offset)
            return !of_a && !of_b;
    }
}

/* Leaves in `older` the digests that stand for the snapshot. */
static void advance(struct version_tracker *tracker, struct container *container,
                    const struct snapshot *snapshot, const struct digest_scope *scope,
                    struct digests *older)
{
    struct digests newer = {0};
    tracker->present = snapshot->number;
    if (digests_open(&newer, &container->store, tracker->job, snapshot)) {
        const bool is_same =
            older->index && !older->links_outside &&
            share_groups(&older->index->rows, &newer.index->rows, &scope->prefixes);
        if (!is_same && digests_read(&newer, tracker->job, scope)) {
            digests_compare(tracker->job, older, &newer, track, tracker);
            digests_free(older);
            *older = newer;
            newer = (struct digests){0};
        }
    }
    digests_free(&newer);
    tracker->before = snapshot->number;
}

static int compare_versions(const void *first, const void *second)
{
    const harc_path_version *a = first;
    const harc_path_version *b = second;
    const int order = path_compare(a->path, b->path);
    return order
               ? order
               : (a->first_snapshot > b->first_snapshot) - (a->first_snapshot < b->first_snapshot);
}

bool container_list_versions(struct container *container, struct job *job,
                             const struct request *request, struct buffer *versions,
                             struct arena *arena)
{
    struct history *history = &container->history;
    struct version_tracker tracker = {.job = job, .versions = versions, .arena = arena};
    struct digest_scope scope = {.request = request, .seed = random_seed()};
    if (!prefixes_init(&scope.prefixes, arena, request))
        return job_no_memory(job);
    if (!history_complete(history, job))
        return false;
    struct digests digests = {0};
    for (size_t back = history_known(history); back-- > 0 && job_poll(job);)
        advance(&tracker, container, history_at(history, back), &scope, &digests);
    for (size_t at = 0; at < digests.count && !job_failed(job); at++)
        end_version(&tracker, &digests.each[at]);
    digests_free(&digests);
    if (versions->size > 0)
        qsort(versions->data, BUFFER_COUNT(versions, harc_path_version), sizeof(harc_path_version),
              compare_versions);
    return !job_failed(job);
}

struct snapshot_search {
    struct job *job;
    struct prefixes prefixes;
    struct table shown_groups; /* By their offsets. */
    path_finder *find;
    void *context;
};

/* False once the search is over. */
static bool search_snapshot(struct snapshot_search *search, struct index *index)
{
    bool goes_on = true;
    size_t next = 0;
    for (const struct row *row; goes_on && job_poll(search->job) &&
                                (row = next_row(&index->rows, &search->prefixes, &next));) {
        if (table_get(&search->shown_groups, &row->offset, sizeof row->offset))
            continue;
        if (!table_set(&search->shown_groups, &row->offset, sizeof row->offset, 1))
            return job_no_memory(search->job);
        struct indexed_group *group = index_get_group(index, search->job, next - 1);
        for (size_t at = 0; group && goes_on && at < group->batch.count; at++) {
            const struct item *item = &group->batch.items[at];
            if (item->last && item_is_stored(item))
                goes_on = search->find(search->context, item->entry.path, index->snapshot.number);
        }
        index_release_group(index, group);
    }
    return goes_on;
}

void container_search_other_snapshots(struct container *container, struct job *job, int64_t shown,
                                      const struct request *request, path_finder *find,
                                      void *context)
{
    struct history *history = &container->history;
    struct arena arena = {0};
    struct snapshot_search search = {.job = job, .find = find, .context = context};
    struct snapshot skipped;
    bool goes_on = history_find(history, job, shown, &skipped) &&
                   (prefixes_init(&search.prefixes, &arena, request) || job_no_memory(job)) &&
                   history_complete(history, job);
    for (size_t back = 0; goes_on && back < history_known(history); back++) {
        const struct snapshot *snapshot = history_at(history, back);
        if (snapshot->number == skipped.number)
            continue;
        struct index *index = index_open(&container->store, job, snapshot, USUAL_HEADER_MEMORY);
        goes_on = index && search_snapshot(&search, index);
        index_free(index);
    }
    table_free(&search.shown_groups);
    arena_free(&arena);
}
