/* Refuses a set of shards that has one missing or twice, or that is not of one tree. */
#include "formats/harc/copy/shard_set.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_NAMED = 8 };

struct shard_list {
    const struct merge_input *first;
    const struct merge_input **by_index;
    uint32_t found;
};

static bool add_shard(struct job *job, struct shard_list *shards, const struct merge_input *input)
{
    const struct shard_label *label = &input->shard;
    const char *name = merge_input_name(input);
    const struct merge_input *first = shards->first;
    if (label->count != first->shard.count)
        return job_fail(job, HARC_INVALID, name,
                        "is one of %" PRIu32 " shards, but %s is one of %" PRIu32
                        ", so nothing was merged",
                        label->count, merge_input_name(first), first->shard.count);
    if (label->tree_digest != first->shard.tree_digest)
        return job_fail(job, HARC_INVALID, name,
                        "was made from a different tree than %s, so nothing was merged: the files "
                        "changed meanwhile, or the tasks had different paths or flags",
                        merge_input_name(first));
    const struct merge_input *twin = shards->by_index[label->index];
    if (twin)
        return job_fail(job, HARC_INVALID, name,
                        "shard %" PRIu32 "/%" PRIu32
                        " is given twice, here and as %s, so nothing was merged",
                        label->index, label->count, merge_input_name(twin));
    shards->by_index[label->index] = input;
    shards->found++;
    return true;
}

static void report_missing(struct job *job, const struct shard_list *shards)
{
    const uint32_t count = shards->first->shard.count;
    const uint32_t missing = count - shards->found;
    char list[MOST_NAMED * sizeof ", 65535/65536"];
    size_t length = 0;
    size_t named = 0;
    for (uint32_t index = 0; index < count && named < MOST_NAMED; index++) {
        if (shards->by_index[index])
            continue;
        length += (size_t)snprintf(list + length, sizeof list - length, "%s%" PRIu32 "/%" PRIu32,
                                   named ? ", " : "", index, count);
        named++;
    }
    if (missing == 1)
        job_report_failure(job, HARC_NOT_FOUND, NULL, "shard %s is missing, so nothing was merged",
                           list);
    else
        job_report_failure(job, HARC_NOT_FOUND, NULL,
                           "%" PRIu32 " shards are missing, so nothing was merged: %s%s", missing,
                           list, missing > named ? "..." : "");
}

static int compare_indexes(const void *first, const void *second)
{
    const struct merge_input *a = first;
    const struct merge_input *b = second;
    return (a->shard.index > b->shard.index) - (a->shard.index < b->shard.index);
}

enum shard_set shard_set_check(struct job *job, struct merge_input *inputs, size_t count)
{
    struct shard_list shards = {0};
    for (size_t at = 0; at < count && !shards.first; at++)
        if (inputs[at].shard.count > 0)
            shards.first = &inputs[at];
    if (!shards.first)
        return SHARDS_AND_OTHERS;
    shards.by_index = (const struct merge_input **)calloc(shards.first->shard.count,
                                                          sizeof(const struct merge_input *));
    if (!shards.by_index) {
        job_no_memory(job);
        return SHARDS_REFUSED;
    }
    for (size_t at = 0; at < count && !job_failed(job); at++)
        if (inputs[at].shard.count > 0)
            add_shard(job, &shards, &inputs[at]);
    if (!job_failed(job) && shards.found < shards.first->shard.count)
        report_missing(job, &shards);
    free((void *)shards.by_index);
    if (job_failed(job))
        return SHARDS_REFUSED;
    if (shards.found < count)
        return SHARDS_AND_OTHERS;
    qsort(inputs, count, sizeof *inputs, compare_indexes);
    return SHARDS_ONLY;
}
