/* Tells how the entries of two snapshots differ. Content is decoded only where headers cannot tell.
 */
#include "formats/harc/index/digests.h"

#include "text/path.h"

#include <string.h>

enum { OLDER, NEWER, COMPARE_STEP = 1 << 20 };

struct digest_comparison {
    struct job *job;
    const struct digests *sides[2];
    struct buffer bytes;
};

/* For files of one size. What cannot be read is reported, and counts as different. */
static bool bytes_are_equal(struct digest_comparison *comparison,
                            struct indexed_member *const files[2], const char *path)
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
static bool content_is_equal(struct digest_comparison *comparison, const struct entry_digest *older,
                             const struct entry_digest *newer)
{
    if (older->kind != newer->kind)
        return false;
    if (older->cuts == newer->cuts &&
        (older->hashes != newer->hashes || older->extents == newer->extents))
        return older->hashes == newer->hashes;
    struct indexed_member *const files[2] = {
        member_open_number(comparison->sides[OLDER]->index, comparison->job, older->file_number),
        member_open_number(comparison->sides[NEWER]->index, comparison->job, newer->file_number)};
    const bool is_equal =
        files[OLDER] && files[NEWER] && bytes_are_equal(comparison, files, newer->path);
    member_close(files[OLDER]);
    member_close(files[NEWER]);
    return is_equal;
}

static harc_change change_between(struct digest_comparison *comparison,
                                  const struct entry_digest *older,
                                  const struct entry_digest *newer)
{
    if (!older || !newer)
        return older ? HARC_CHANGE_REMOVED : HARC_CHANGE_ADDED;
    if (!content_is_equal(comparison, older, newer))
        return HARC_CHANGE_CONTENT;
    return older->metadata != newer->metadata ? HARC_CHANGE_METADATA : 0;
}

void digests_compare(struct job *job, const struct digests *older, struct digests *newer,
                     digest_visitor *visit, void *context)
{
    struct digest_comparison comparison = {.job = job, .sides = {older, newer}};
    size_t in_older = 0;
    size_t in_newer = 0;
    while ((in_older < older->count || in_newer < newer->count) && !job_failed(job)) {
        int order = in_older < older->count ? -1 : 1;
        if (in_older < older->count && in_newer < newer->count)
            order = path_compare(older->each[in_older].path, newer->each[in_newer].path);
        const struct entry_digest *was = order <= 0 ? &older->each[in_older++] : NULL;
        struct entry_digest *now = order >= 0 ? &newer->each[in_newer++] : NULL;
        const harc_change change = change_between(&comparison, was, now);
        if (!job_failed(job))
            visit(context, was, now, change);
    }
    buffer_free(&comparison.bytes);
}
