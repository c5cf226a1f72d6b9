/* Checks the inputs of a merge, and chooses the version to write. */
#include "formats/harc/merge/merge.h"

#include "formats/harc/merge/copy.h"
#include "formats/harc/merge/shard_set.h"
#include "formats/harc/write/frame_writer.h"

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
static bool fits_version_1(const struct merging *merging, const harc_write_options *options)
{
    for (size_t at = 0; at < merging->count; at++)
        if (merging->inputs[at].container->shown.kind != SNAPSHOT_PLAIN)
            return false;
    return !merging->names.drops_content && !seal_is_wanted(options);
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

bool container_merge(struct output *output, const harc_write_options *options,
                     struct container *const *containers, size_t count)
{
    struct job *job = output->job;
    struct merging merging = {
        .job = job, .inputs = calloc(count, sizeof *merging.inputs), .count = count};
    if (!merging.inputs)
        return job_no_memory(job);
    for (size_t at = 0; at < count; at++)
        merging.inputs[at].container = containers[at];
    struct merge_output *merged = NULL;
    if (resolve(&merging) && fits_version_1(&merging, options))
        merged = plain_output_open(output, choose_parity(&merging, options));
    else
        job_report_failure(job, HARC_UNSUPPORTED, output->name, "would need format 2");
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
