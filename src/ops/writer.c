/* An archive that is being written, of any format, and the ways to add to it. */
#include "base/shard_label.h"
#include "disk/disk.h"
#include "formats/harc/container.h"
#include "ops/encryption.h"
#include "ops/original.h"
#include "ops/parity_options.h"
#include "ops/preset.h"
#include "ops/queue.h"
#include "ops/survivors.h"
#include "ops/transfer.h"

#include <stdlib.h>
#include <string.h>

static const uint64_t WRITE_FLAGS = ((HARC_WRITE_DECRYPT << 1) - 1) | HARC_WRITE_NO_PARITY;
static const uint64_t WALK_FLAGS = (HARC_WALK_MEASURE << 1) - 1;

struct harc_writer {
    struct job job;
    harc_write_options options;
    struct target *target;
    struct foreign_module foreign;
    struct flow flow;
    struct queue queue;
    struct shard_label shard;
    bool has_walked;
    bool is_copy; /* Its bytes are all written, and did not come from the sink. */
    bool finished;
};

/* NULL for harc's own, or if the job failed. */
static const char *format_of(harc_writer *writer, const harc_stream *stream)
{
    const char *typed = writer->options.format;
    if (typed)
        return strcmp(typed, "harc") == 0 ? NULL : foreign_format(&writer->job, typed);
    if (stream->kind != HARC_STREAM_PATH || !stream->name)
        return NULL;
    if (foreign_ending_is_unwritable(stream->name))
        job_report_failure(&writer->job, HARC_INVALID, stream->name,
                           "cannot write the format that this ending stands for: use one such as "
                           ".harc, .tar.gz or .zip, or name a format with --format");
    return foreign_format_of_name(stream->name);
}

static void start(harc_writer *writer, const harc_stream *out, const harc_write_options *given)
{
    struct job *job = &writer->job;
    const harc_write_options *options = &writer->options;
    harc_stream stream;
    if (!take_struct(job, &writer->options, sizeof *options, given, "harc_write_options") ||
        !take_struct(job, &stream, sizeof stream, out, "harc_stream") ||
        !check_flags(job, options->flags, WRITE_FLAGS))
        return;
    const char *format = format_of(writer, &stream);
    if (!encryption_check_options(job, stream.name, format, options))
        return;
    if (!check_parity(job, stream.name, format, options))
        return;
    if (job_failed(job) || !preset_apply(&writer->options, job, format))
        return;
    writer->queue.block_size = options->block_size;
    const struct foreign *foreign =
        format ? foreign_load(&writer->foreign, job, stream.name) : NULL;
    if (job_failed(job) ||
        !(writer->target = target_open(job, &stream, options->flags & HARC_WRITE_REPLACE)))
        return;
    struct output *output = target_output(writer->target);
    writer->flow = (struct flow){.job = job, .writing = options, .output = output};
    writer->flow.sink = foreign ? foreign->open_sink(output, format, options)
                                : container_open_sink(output, options);
}

harc_status harc_writer_open(harc_writer **result, const harc_stream *out,
                             const harc_write_options *options, const harc_monitor *monitor)
{
    *result = NULL;
    harc_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return report_no_memory(monitor);
    (void)copy_sized_struct(&writer->options, sizeof writer->options, options);
    job_init(&writer->job, monitor, writer->options.threads);
    queue_init(&writer->queue, &writer->job);
    start(writer, out, options);
    if (!job_failed(&writer->job)) {
        *result = writer;
        return HARC_OK;
    }
    const harc_status status = job_status(&writer->job);
    harc_writer_free(writer);
    return status;
}

static bool is_open(harc_writer *writer)
{
    return !job_failed(&writer->job) &&
           ((!writer->finished && !writer->is_copy) ||
            job_fail(&writer->job, HARC_INVALID, NULL, "the archive is already finished"));
}

/* Writes the entries that came from memory. */
static bool flush(harc_writer *writer)
{
    if (!is_open(writer))
        return false;
    if (writer->queue.batches.size || writer->queue.data)
        pipeline_run(&writer->flow, &writer->queue.source);
    return !job_failed(&writer->job);
}

/* All the walks of one writer make up one shard, with one digest. */
static bool take_shard(harc_writer *writer, struct walk_plan *plan)
{
    const harc_walk_options *options = &plan->options;
    struct shard_label *shard = &writer->shard;
    if (!check_shard(&writer->job, options->shard_index, options->shard_count))
        return false;
    if (writer->has_walked &&
        (shard->index != options->shard_index || shard->count != options->shard_count))
        return job_fail(&writer->job, HARC_INVALID, NULL,
                        "the paths of one archive must all be added for the same shard");
    writer->has_walked = true;
    shard->index = options->shard_index;
    shard->count = options->shard_count;
    plan->tree_digest = &shard->tree_digest;
    writer->flow.sink->shard = shard;
    return true;
}

harc_status harc_add_paths(harc_writer *writer, const char *const *paths, size_t count,
                           const harc_walk_options *options)
{
    struct job *job = &writer->job;
    struct walk_plan plan = {.paths = paths, .count = count, .target = writer->target};
    if (!flush(writer) ||
        !take_struct(job, &plan.options, sizeof plan.options, options, "harc_walk_options") ||
        !check_flags(job, plan.options.flags, WALK_FLAGS) || !take_shard(writer, &plan))
        return job_status(job);
    if (writer->options.flags & HARC_WRITE_REPRODUCIBLE) {
        plan.reproducible = true;
        plan.options.flags |= HARC_WALK_NO_OWNERS | HARC_WALK_NO_XATTRS;
    }
    struct flow flow = writer->flow;
    if (plan.options.flags & HARC_WALK_MEASURE)
        flow.content_size = walk_measure(job, &plan);
    if (!job_failed(job))
        pipeline_run(&flow, walk_open(job, &plan));
    return job_status(job);
}

static bool take_entry(struct job *job, harc_entry *entry, const harc_entry *given,
                       const void *data)
{
    if (!take_struct(job, entry, sizeof *entry, given, "harc_entry"))
        return false;
    const char *flaw = entry_flaw(entry);
    if (entry->type != HARC_FILE)
        entry->size = 0;
    if (entry->type != HARC_SYMLINK && entry->type != HARC_HARDLINK)
        entry->link = NULL;
    if (!flaw && entry->size && !data)
        flaw = "it has a size, but no data";
    return !flaw || job_fail(job, HARC_INVALID, entry->path, "cannot be added: %s", flaw);
}

harc_status harc_add_memory(harc_writer *writer, const harc_entry *entry, const void *data)
{
    harc_entry own;
    if (is_open(writer) && take_entry(&writer->job, &own, entry, data) &&
        queue_add(&writer->queue, &own, data) && queue_is_due(&writer->queue))
        flush(writer);
    return job_status(&writer->job);
}

static bool begin_archive(harc_writer *writer, const harc_reader *reader)
{
    const int fd = reader->input.stream.fd;
    return flush(writer) && (fd < 0 || target_spares(writer->target, fd, reader->input.name));
}

/* An archive that lacks files for want of a plugin would pass for a full copy. */
static harc_status end_archive(harc_writer *writer, harc_reader *reader)
{
    const harc_status status = job_status(&writer->job);
    if (status > HARC_PARTIAL)
        job_stop(&writer->job, status);
    reader_lend(reader, &reader->job);
    return status;
}

static struct flow archive_flow(const harc_writer *writer)
{
    struct flow flow = writer->flow;
    flow.rebatches = writer->options.block_size != 0;
    return flow;
}

harc_status harc_add_archive(harc_writer *writer, harc_reader *reader,
                             const harc_selection *selection)
{
    if (begin_archive(writer, reader))
        transfer(reader, selection, TRANSFER_CONTENT, archive_flow(writer));
    return end_archive(writer, reader);
}

harc_status harc_add_survivors(harc_writer *writer, harc_reader *reader)
{
    if (begin_archive(writer, reader))
        transfer_survivors(reader, archive_flow(writer));
    return end_archive(writer, reader);
}

harc_status harc_repair(harc_writer *writer, harc_reader *reader)
{
    struct output *output = target_output(writer->target);
    if (!begin_archive(writer, reader))
        return end_archive(writer, reader);
    if (output->position == 0 && !writer->foreign.formats && original_suits(&writer->options))
        writer->is_copy = original_write(reader, output);
    if (!writer->is_copy && !job_failed(&writer->job))
        transfer_survivors(reader, archive_flow(writer));
    return end_archive(writer, reader);
}

harc_status harc_writer_finish(harc_writer *writer)
{
    struct job *job = &writer->job;
    const bool is_copy = writer->is_copy;
    writer->is_copy = false;
    if (flush(writer)) {
        const uint64_t before = writer->flow.output->position;
        writer->finished = true;
        if (!is_copy)
            writer->flow.sink->finish(writer->flow.sink);
        const harc_progress last = {.archive_bytes = writer->flow.output->position - before,
                                    .fraction = 1};
        if (job_advance(job, &last))
            target_commit(writer->target);
    }
    return job_status(job);
}

void harc_writer_free(harc_writer *writer)
{
    if (!writer)
        return;
    writer->queue.source.destroy(&writer->queue.source);
    if (writer->flow.sink)
        writer->flow.sink->destroy(writer->flow.sink);
    target_free(writer->target);
    foreign_unload(&writer->foreign);
    job_destroy(&writer->job);
    free(writer);
}
