/* Checks the inputs of a merge, and chooses the version to write. */
#include "formats/harc/copy/merge.h"

#include "formats/harc/copy/copy.h"
#include "formats/harc/copy/shard_set.h"

#include <stdlib.h>

/* The shards of one tree have no name in common, so their headers are read only once. */
static bool resolve(struct merging *merging)
{
    for (size_t at = 0; at < merging->count; at++)
        if (!job_poll(merging->job) || !merge_input_open(&merging->inputs[at]))
            return false;
    const enum shard_set set = shard_set_check(merging->job, merging->inputs, merging->count);
    if (set == SHARDS_REFUSED)
        return false;
    for (size_t at = 0; at < merging->count; at++) {
        merging->inputs[at].entries_before = merging->entries;
        merging->entries += merging->inputs[at].rows.entries;
    }
    if (set == SHARDS_ONLY)
        return true;
    if (!names_resolve(&merging->names, merging->job, merging->inputs, merging->count))
        return false;
    merging->entries -= merging->names.dropped;
    return true;
}

/* A block of version 1 holds the pieces of one group and nothing else. */
static bool fits_version_1(const struct merging *merging)
{
    for (size_t at = 0; at < merging->count; at++)
        if (merging->inputs[at].container->shown.kind != SNAPSHOT_PLAIN)
            return false;
    return !merging->names.drops_content;
}

/* Unless the caller chooses, no file is less protected than it was. */
static uint32_t choose_parity(const struct merging *merging, const harc_write_options *options)
{
    uint32_t most = DEFAULT_PARITY_PERCENT;
    for (size_t at = 0; at < merging->count; at++)
        if (merging->inputs[at].parity_percent > most)
            most = merging->inputs[at].parity_percent;
    return parity_percent_for(options, most);
}

/* NULL for an archive in the clear, or if the job failed. */
static struct seal *choose_seal(const struct merging *merging, const char *name,
                                const harc_write_options *options)
{
    if (seal_is_wanted(options))
        return seal_create(merging->job, name, options);
    for (size_t at = 0; at < merging->count && !(options->flags & HARC_WRITE_DECRYPT); at++) {
        const struct merge_input *input = &merging->inputs[at];
        if (!input->container->archive.seal)
            continue;
        if (merging->count > 1)
            job_note(merging->job, name, "takes the key of %s: whoever can open that can open it",
                     merge_input_name(input));
        return seal_copy(input->container->archive.seal, merging->job);
    }
    return NULL;
}

/* Its time is the latest that an input has, so that the bytes depend on the inputs alone. */
static struct snapshot describe_snapshot(const struct merging *merging)
{
    struct snapshot merged = {.number = 1};
    for (size_t at = 0; at < merging->count; at++) {
        const struct snapshot *snapshot = &merging->inputs[at].container->shown;
        if (snapshot->has_time && (!merged.has_time || snapshot->time > merged.time)) {
            merged.has_time = true;
            merged.time = snapshot->time;
        }
    }
    return merged;
}

/* NULL if the job failed. */
static struct merge_output *open_output(const struct merging *merging, struct output *output,
                                        const harc_write_options *options)
{
    const struct frame_writer frames = {.output = output,
                                        .seal = choose_seal(merging, output->name, options),
                                        .parity_percent = choose_parity(merging, options)};
    if (!frames.seal && job_failed(merging->job))
        return NULL;
    if (!frames.seal && fits_version_1(merging))
        return plain_output_open(&frames);
    const struct snapshot start = describe_snapshot(merging);
    return snapshot_output_open(&frames, &start);
}

bool container_merge(struct output *output, const harc_write_options *options,
                     struct container *const *containers, size_t count)
{
    struct job *job = output->job;
    struct merging merging = {
        .job = job, .inputs = calloc(count, sizeof *merging.inputs), .count = count};
    if (!merging.inputs)
        return job_no_memory(job);
    for (size_t at = 0; at < count; at++)
        merging.inputs[at] = (struct merge_input){.job = job, .container = containers[at]};
    struct merge_output *merged = resolve(&merging) ? open_output(&merging, output, options) : NULL;
    if (merged) {
        copy_groups(&merging, merged);
        merged->destroy(merged);
    }
    for (size_t at = 0; at < count; at++)
        merge_input_close(&merging.inputs[at]);
    names_free(&merging.names);
    free(merging.inputs);
    return !job_failed(job);
}
