/* Checks the inputs of a merge, and copies them into one snapshot. Shards among them must make up
 * one tree, with none missing or twice. */
#include "formats/harc/copy.h"
#include "formats/harc/index/container.h"

#include "formats/harc/copy/copier.h"
#include "formats/harc/copy/names.h"
#include "formats/harc/v1/table.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct merge_input {
    struct container *container;
    struct snapshot snapshot;
    struct rows rows;
    struct shard_label shard;
};

static inline const char *merge_input_name(const struct merge_input *input)
{
    return input->container->archive.input->name;
}

enum shard_set {
    SHARDS_REFUSED,   /* The job has failed. */
    SHARDS_ONLY,      /* The inputs are all the shards of one tree, and now lie in their order. */
    SHARDS_AND_OTHERS /* Some inputs are no shards, and any that are make up a whole tree. */
};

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

static enum shard_set shard_set_check(struct job *job, struct merge_input *inputs, size_t count)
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

struct merging {
    struct job *job;
    struct snapshot_writer *writer;
    struct merge_input *inputs;
    size_t count;
    struct names names;
    struct copier copier;
};

static bool read_label(struct merge_input *input, struct frame_reader *reader)
{
    const struct snapshot *snapshot = &input->snapshot;
    if (snapshot->kind == SNAPSHOT_PLAIN)
        return v1_shard_label_fetch(reader, snapshot, &input->shard);
    struct summary summary;
    if (!summary_fetch_either(reader, snapshot, &summary))
        return false;
    input->shard = summary.shard;
    return true;
}

/* Unless the caller chooses, no file is less protected than it was. */
static bool open_input(struct merging *merging, struct merge_input *input)
{
    struct frame_reader reader = {.archive = &input->container->archive, .job = merging->job};
    const bool is_whole = rows_load(&input->rows, &reader, &input->snapshot) &&
                          !input->rows.is_salvaged && read_label(input, &reader);
    frame_reader_free(&reader);
    if (!is_whole)
        return job_fail(merging->job, HARC_DAMAGED, merge_input_name(input), "%s",
                        copy_refusal(COPY_TO_MERGE));
    merging->copier.row_count += input->rows.count;
    return container_writer_take_parity(merging->writer, input->container);
}

static void read_names(struct merging *merging, const struct merge_input *input)
{
    struct entry_iterator entries = {
        .frames = {.archive = &input->container->archive, .job = merging->job},
        .rows = &input->rows,
        .refusal = copy_refusal(COPY_TO_MERGE)};
    for (const struct record *record; (record = iterator_next_entry(&entries));)
        names_add(&merging->names, record->item);
    iterator_free(&entries);
}

/* The shards of one tree have no name in common, so their headers are read only once. */
static bool resolve(struct merging *merging)
{
    struct names *names = &merging->names;
    for (size_t at = 0; at < merging->count; at++)
        if (!job_poll(merging->job) || !open_input(merging, &merging->inputs[at]))
            return false;
    if (shard_set_check(merging->job, merging->inputs, merging->count) != SHARDS_AND_OTHERS)
        return !job_failed(merging->job);
    for (names->input = 0; names->input < merging->count; names->input++)
        read_names(merging, &merging->inputs[names->input]);
    for (names->input = 0; names->input < merging->count && names->has_hard_links; names->input++) {
        const struct merge_input *input = &merging->inputs[names->input];
        copier_survey(&merging->copier, &input->container->archive, &input->rows);
    }
    return !job_failed(merging->job);
}

static bool take_first_key(const struct merging *merging)
{
    struct snapshot_writer *writer = merging->writer;
    for (size_t at = 0; at < merging->count && !writer->frames.seal; at++) {
        const struct merge_input *input = &merging->inputs[at];
        if (!container_writer_take_key(writer, input->container))
            return false;
        if (writer->frames.seal && merging->count > 1)
            job_note(merging->job, writer->frames.output->name,
                     "takes the key of %s: whoever can open that can open it",
                     merge_input_name(input));
    }
    return true;
}

/* Its time is the latest that an input has, so that the bytes depend on the inputs alone. */
static void begin_snapshot(const struct merging *merging)
{
    struct snapshot merged = {.number = 1};
    enum snapshot_layout layout = merging->copier.moves_files ? LAYOUT_REFERENCES : LAYOUT_STREAMED;
    for (size_t at = 0; at < merging->count; at++) {
        const struct snapshot *snapshot = &merging->inputs[at].snapshot;
        if (snapshot->has_time && (!merged.has_time || snapshot->time > merged.time)) {
            merged.has_time = true;
            merged.time = snapshot->time;
        }
        if (!merging->inputs[at].rows.is_streamed)
            layout = LAYOUT_REFERENCES;
    }
    snapshot_begin(merging->writer, &merged, layout);
}

static bool merge(struct merging *merging, uint64_t flags)
{
    struct names *names = &merging->names;
    if (!resolve(merging))
        return false;
    if (!(flags & HARC_WRITE_DECRYPT) && !take_first_key(merging))
        return false;
    begin_snapshot(merging);
    for (names->input = 0; names->input < merging->count; names->input++) {
        const struct merge_input *input = &merging->inputs[names->input];
        if (!copier_copy(&merging->copier, merging->writer, &input->container->archive,
                         &input->rows))
            return false;
        live_blocks_free(&merging->copier.live);
    }
    if (!snapshot_finish(merging->writer))
        return false;
    return copier_report_end(&merging->copier, merging->writer);
}

bool container_merge(struct snapshot_writer *writer, const harc_write_options *options,
                     const struct chosen_snapshot *chosen, size_t count)
{
    struct job *job = writer->job;
    struct merging merging = {.job = job,
                              .writer = writer,
                              .inputs = calloc(count, sizeof *merging.inputs),
                              .count = count,
                              .names = {.job = job},
                              .copier = {.job = job,
                                         .purpose = COPY_TO_MERGE,
                                         .fate_of = names_fate_of,
                                         .edit = names_edit,
                                         .context = &merging.names}};
    if (!merging.inputs)
        return job_no_memory(job);
    for (size_t at = 0; at < count; at++) {
        struct merge_input *input = &merging.inputs[at];
        input->container = chosen[at].container;
        history_find(&input->container->history, job, chosen[at].snapshot, &input->snapshot);
    }
    const bool is_merged = !job_failed(job) && merge(&merging, options->flags);
    for (size_t at = 0; at < count; at++)
        rows_free(&merging.inputs[at].rows);
    live_blocks_free(&merging.copier.live);
    names_free(&merging.names);
    free(merging.inputs);
    return is_merged;
}
