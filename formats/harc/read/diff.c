/* Tells what differs between two snapshots. Content is decoded only where headers cannot tell. */
#include "formats/harc/read/container.h"

#include "base/hash.h"
#include "formats/harc/index/digests.h"
#include "text/path.h"

#include <inttypes.h>
#include <string.h>

enum { OLDER, NEWER, COMPARE_STEP = 1 << 20 };

struct comparison {
    struct job *job;
    struct index *indexes[2];
    struct digests digests[2];
    struct buffer bytes;
    change_visitor *visit;
    void *context;
};

/* For files of one size. What cannot be read is reported, and counts as different. */
static bool bytes_are_equal(struct comparison *comparison, struct member *const files[2],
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
static bool content_is_equal(struct comparison *comparison, const struct entry_digest *older,
                             const struct entry_digest *newer)
{
    if (older->kind != newer->kind)
        return false;
    if (older->cuts == newer->cuts &&
        (older->hashes != newer->hashes || older->extents == newer->extents))
        return older->hashes == newer->hashes;
    struct member *const files[2] = {
        member_open_number(comparison->indexes[OLDER], comparison->job, older->file_number),
        member_open_number(comparison->indexes[NEWER], comparison->job, newer->file_number)};
    const bool is_equal =
        files[OLDER] && files[NEWER] && bytes_are_equal(comparison, files, newer->path);
    member_close(files[OLDER]);
    member_close(files[NEWER]);
    return is_equal;
}

static void tell(const struct comparison *comparison, const char *path, harc_change change)
{
    if (!job_failed(comparison->job) && comparison->visit(comparison->context, path, change) != 0)
        job_stop(comparison->job, HARC_CANCELLED);
}

static void compare_digests(struct comparison *comparison)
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

static bool read_snapshots(struct comparison *comparison, struct container *container,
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
    struct comparison comparison = {.job = job, .visit = visit, .context = context};
    if (read_snapshots(&comparison, container, older, newer))
        compare_digests(&comparison);
    for (size_t side = OLDER; side <= NEWER; side++) {
        digests_free(&comparison.digests[side]);
        index_free(comparison.indexes[side]);
    }
    buffer_free(&comparison.bytes);
}
