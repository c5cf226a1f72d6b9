/* The ways to add another archive's entries to a writer: all, some, or what is whole of them. */
#include "api/backup/parity_options.h"
#include "api/read/transfer.h"
#include "api/write/original.h"
#include "api/write/replaced_history.h"
#include "api/write/survivors.h"
#include "api/write/writer.h"
#include "formats/harc/sink/snapshot_sink.h"

static bool begin(harc_writer *writer, harc_reader *reader)
{
    if (!writer_prepare_input(writer))
        return false;
    if (writer->flow.inspector)
        privacy_of_copy(writer->target, &reader->input, writer->options.flags);
    return target_spares(writer->target, reader->input.stream.fd, reader->input.name);
}

/* An archive that lacks files for want of a plugin would pass for a full copy. */
static harc_status end(harc_writer *writer, harc_reader *reader)
{
    const harc_status status = job_status(&writer->job);
    if (status > HARC_PARTIAL)
        job_stop(&writer->job, status);
    writer->has_input = true;
    reader->refuses_encrypted = false;
    reader_lend(reader, &reader->job);
    return status;
}

static bool is_new_container(const harc_writer *writer)
{
    return writer->sink_kind != SINK_FOREIGN && !writer->has_input && !writer->append.archive;
}

/* Nothing that was encrypted is written in the clear unless the options say so. */
static bool keep_secret(harc_writer *writer, harc_reader *reader)
{
    struct job *job = &writer->job;
    const uint64_t flags = writer->options.flags;
    if (writer->is_encrypted || (flags & HARC_WRITE_DECRYPT))
        return true;
    const struct container *container = reader_container(reader, job);
    if (container && container->archive.seal && is_new_container(writer) &&
        !(flags & HARC_WRITE_REPRODUCIBLE)) {
        struct seal *seal = seal_copy(container->archive.seal, job);
        return seal ? writer_open_sink(writer, seal) : false;
    }
    reader->refuses_encrypted = true;
    return !job_failed(job);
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
    if (!begin(writer, reader))
        return end(writer, reader);
    if (keep_secret(writer, reader))
        transfer(reader, selection, TRANSFER_CONTENT, archive_flow(writer));
    return end(writer, reader);
}

/* A rewrite keeps the blocks and the metadata as they are, but for one codec. */
static bool can_rewrite(const harc_write_options *options)
{
    const uint64_t changes_entries = HARC_WRITE_REPRODUCIBLE | HARC_WRITE_ALL_TYPES;
    return options->codec_rule_count == 0 && options->preset == HARC_PRESET_DEFAULT &&
           options->block_size == 0 && !options->edits && !(options->flags & changes_entries);
}

/* NULL if the writer does not encrypt, or if the job failed. */
static struct seal *copy_own_seal(harc_writer *writer)
{
    return writer->is_encrypted ? seal_copy(snapshot_sink_seal(writer->flow.sink), &writer->job)
                                : NULL;
}

static void rewrite_survivors(harc_writer *writer, harc_reader *reader)
{
    const struct container *container = reader->container;
    struct frame_writer frames = {.output = target_output(writer->target),
                                  .seal = copy_own_seal(writer)};
    frames.parity_percent =
        parity_percent_for(&writer->options, container->shown.kind == SNAPSHOT_INDEXED
                                                 ? container->history.parity_percent
                                                 : DEFAULT_PARITY_PERCENT);
    /* The sink may have asked the output for a copy of its bytes, which the rewrite will do in its
     * turn. */
    writer->flow.sink->destroy(writer->flow.sink);
    writer->flow.sink = NULL;
    writer->is_copy = true;
    if (!job_failed(&writer->job))
        rewrite_surviving_snapshots(reader, &frames, writer->options.codec);
}

/* A repaired archive is to be as safe as the damaged one was. */
static void keep_parity(harc_writer *writer, struct container *container)
{
    harc_write_options *options = &writer->options;
    const bool is_chosen = options->parity_percent > 0 || (options->flags & HARC_WRITE_NO_PARITY);
    if (is_chosen || !is_new_container(writer))
        return;
    const uint32_t percent = parity_percent_of(container, &writer->job);
    if (percent <= DEFAULT_PARITY_PERCENT || job_failed(&writer->job))
        return;
    options->parity_percent = percent;
    struct seal *seal = copy_own_seal(writer);
    if (!job_failed(&writer->job))
        writer_open_sink(writer, seal);
}

static void add_survivors(harc_writer *writer, harc_reader *reader)
{
    struct job *job = &writer->job;
    if (!survivors_prepare(reader, job))
        return;
    /* Damage that this first look meets is met again, and reported then. */
    job->is_silent = true;
    struct container *container =
        keep_secret(writer, reader) ? reader_container(reader, job) : NULL;
    if (container)
        keep_parity(writer, container);
    job->is_silent = false;
    const bool wants_all = container && reader->snapshot == 0;
    const bool may_rewrite = wants_all && is_new_container(writer) && can_rewrite(&writer->options);
    if (may_rewrite &&
        (container->shown.kind != SNAPSHOT_PLAIN || container->history.unfinished.number != 0))
        rewrite_survivors(writer, reader);
    else if (wants_all && container->snapshot_count > 1)
        job_report_failure(job, HARC_INVALID, reader->input.name,
                           "has several snapshots, which only a new harc archive with at most "
                           "another codec can keep: name one with --snapshot");
    else if (!job_failed(job))
        transfer_survivors(reader, archive_flow(writer));
}

harc_status harc_add_survivors(harc_writer *writer, harc_reader *reader)
{
    if (begin(writer, reader))
        add_survivors(writer, reader);
    return end(writer, reader);
}

/* As when a repair is run again. It keeps all snapshots, so none that is later gets lost. */
static bool renews_history(harc_writer *writer, const harc_reader *reader)
{
    return writer->replaced_history != 0 && is_new_container(writer) && reader->snapshot == 0 &&
           find_history_in(&writer->job, &reader->input) >= writer->replaced_history;
}

harc_status harc_repair(harc_writer *writer, harc_reader *reader)
{
    if (renews_history(writer, reader))
        writer->replaced_history = 0;
    if (!begin(writer, reader))
        return end(writer, reader);
    if (is_new_container(writer) && reader->snapshot == 0 && original_suits(&writer->options))
        writer->is_copy = original_write(reader, target_output(writer->target));
    if (!writer->is_copy && !job_failed(&writer->job))
        add_survivors(writer, reader);
    writer->job.stage = (struct stage){0};
    return end(writer, reader);
}
