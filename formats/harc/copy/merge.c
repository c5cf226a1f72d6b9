/* Checks the inputs of a merge, and copies them into one snapshot. */
#include "formats/harc/copy.h"

#include "formats/harc/copy/copier.h"
#include "formats/harc/copy/names.h"
#include "formats/harc/copy/shard_set.h"
#include "formats/harc/v1/table.h"

#include <stdlib.h>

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
