/* The ways to add another archive's entries to a writer: all, some, or what is whole of them. */
#include "api/read/reader.h"
#include "api/read/transfer.h"
#include "api/write/replaced_history.h"
#include "api/write/survivors.h"
#include "api/write/writer.h"
#include "formats/harc/copy.h"

#include <string.h>

/* Whether the options leave everything about the new archive's bytes open. */
static bool options_allow_exact_copy(const harc_write_options *options)
{
    return !options->codec && options->codec_rule_count == 0 && options->parity_percent == 0 &&
           options->preset == HARC_PRESET_DEFAULT && options->block_size == 0 && !options->edits &&
           !options_ask_for_encryption(options) &&
           (options->flags & ~(uint64_t)HARC_WRITE_REPLACE) == 0;
}

static bool heals_whole(harc_reader *reader)
{
    struct reader_call call = reader_begin_for(reader, &reader->job);
    call.search_all = true;
    if (!reader_make_seekable(&call) || !reader_is_container(&call))
        return false;
    reader->is_container = true;
    return container_copy_healed(&reader->input, &reader->job, NULL);
}

/* Whole frames may hold what is wrong, as from a faulty codec. That is for salvage to leave out.
 * Content whose codec is missing cannot be checked, and passes. */
static bool content_is_sound(harc_reader *reader)
{
    struct reader_call call = reader_begin_for(reader, &reader->job);
    reader_test(&call, NULL);
    reader_end(&call);
    return !job_failed(&reader->job) && reader->job.damage_reports == reader->job.healed_reports;
}

enum original { ORIGINAL_LOST, ORIGINAL_WITHOUT_KEY, ORIGINAL_CHECKED };

static enum original judge_original(harc_reader *reader, struct stage whole)
{
    reader->job.stage = stage_part(whole, 0, 0.3);
    if (!heals_whole(reader))
        return ORIGINAL_LOST;
    reader->job.stage = stage_part(whole, 0.3, 0.7);
    if (!options_required_key(&reader->options) &&
        container_says_encrypted(&reader->input, &reader->job))
        return ORIGINAL_WITHOUT_KEY;
    return content_is_sound(reader) ? ORIGINAL_CHECKED : ORIGINAL_LOST;
}

static bool copy_healed(harc_reader *reader, struct output *output)
{
    struct job *job = output->job;
    const char *name = reader->input.name;
    if (!container_copy_healed(&reader->input, job, output))
        return job_fail(job, HARC_IO_ERROR, name, "gave other bytes when it was read again");
    if (job->healed_reports > 0)
        job_note(job, name, "all of the damage was healed: the output has the original bytes");
    return true;
}

/* The monitor is told of the entries as if they had been written one by one. */
static void count_entries(harc_reader *reader, const struct output *output)
{
    const struct request request = {.content = false};
    struct sink nowhere = {0};
    struct reader_call call = reader_begin_for(reader, output->job);
    pipeline_run(&(struct flow){.job = output->job, .sink = &nowhere, .output = output},
                 reader_source(&call, &request));
    reader_end(&call);
}

/* False, with nothing written, if the archive is not such a one. The output's job gets the
 * messages, and may fail either way. It copies a pipe to a temporary file. */
static bool original_write(harc_reader *reader, struct output *output)
{
    struct job *trial = &reader->job;
    const struct stage whole = {0};
    job_restart(trial);
    trial->is_silent = true;
    const enum original original = judge_original(reader, whole);
    trial->is_silent = false;
    trial->stage = whole;
    /* The copy, or the salvage in its place, goes on from where the trial stopped. */
    if (trial->progress.fraction > 0) {
        output->job->stage = stage_part(whole, trial->progress.fraction, 1);
        output->job->progress.fraction = trial->progress.fraction;
    }
    if (job_failed(trial))
        job_stop(output->job, job_status(trial));
    if (job_failed(trial) || original == ORIGINAL_LOST)
        return false;
    if (copy_healed(reader, output) && original == ORIGINAL_CHECKED)
        count_entries(reader, output);
    return true;
}

static bool begin(harc_writer *writer, harc_reader *reader)
{
    if (!writer_prepare_input(writer))
        return false;
    if (writer->options.flags & HARC_WRITE_DRY_RUN)
        return job_fail(&writer->job, HARC_INVALID, NULL, "a dry run cannot add an archive");
    if (writer->flow.inspector)
        privacy_of_copy(writer->target, &reader->input, writer->options.flags);
    return folder_target_spares(&writer->folder, &reader->input) &&
           check_output_is_not_input(writer->target, &reader->input);
}

/* An archive that lacks files for want of a plugin would pass for a full copy. */
static harc_status end(harc_writer *writer)
{
    const harc_status status = job_status(&writer->job);
    if (status > HARC_PARTIAL)
        job_stop(&writer->job, status);
    writer->has_input = true;
    return status;
}

static bool is_new_container(const harc_writer *writer)
{
    return writer->container && !writer->has_input && !writer->append.archive &&
           writer->flow.output->position == 0;
}

/* A sink that has had no input makes way for one with a key, or for a rewrite. */
static void close_sink(harc_writer *writer)
{
    writer->flow.sink->destroy(writer->flow.sink);
    writer->flow.sink = NULL;
}

/* Nothing that was encrypted is written in the clear unless the options say so. */
static bool keep_secret(harc_writer *writer, struct reader_call *call)
{
    struct job *job = &writer->job;
    const uint64_t flags = writer->options.flags;
    if (writer->is_encrypted || (flags & HARC_WRITE_DECRYPT))
        return true;
    const struct container *container = reader_container(call);
    if (container && container_is_encrypted(container) && is_new_container(writer) &&
        !(flags & HARC_WRITE_REPRODUCIBLE)) {
        close_sink(writer);
        return container_writer_take_key(writer->container, container) && writer_open_sink(writer);
    }
    call->refuses_encrypted = true;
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
    struct reader_call call = reader_begin_for(reader, &writer->job);
    if (begin(writer, reader) && keep_secret(writer, &call))
        transfer(&call, selection, TRANSFER_CONTENT, archive_flow(writer));
    reader_end(&call);
    return end(writer);
}

/* A rewrite keeps the blocks and the metadata as they are, but for one codec. */
static bool can_rewrite(const harc_write_options *options)
{
    const uint64_t changes_entries = HARC_WRITE_REPRODUCIBLE | HARC_WRITE_ALL_TYPES;
    return options->codec_rule_count == 0 && options->preset == HARC_PRESET_DEFAULT &&
           options->block_size == 0 && !options->edits && !(options->flags & changes_entries);
}

static void copy_snapshots(harc_writer *writer, struct container *container)
{
    const char *codec = writer->options.codec;
    close_sink(writer);
    writer->is_copy = true;
    struct rewrite *rewrite = rewrite_for_copy(container, &writer->job,
                                               codec && strcmp(codec, "auto") != 0 ? codec : NULL);
    if (rewrite)
        (void)rewrite_run(rewrite, writer->container);
    rewrite_free(rewrite);
}

static void add_snapshots(harc_writer *writer, struct reader_call *call)
{
    struct job *job = &writer->job;
    struct container *container = reader_container(call);
    const bool may_rewrite = is_new_container(writer) && can_rewrite(&writer->options);
    if (container && may_rewrite && container_has_more_than_entries(container))
        copy_snapshots(writer, container);
    else if (container && container_snapshot_count(container) > 1)
        job_report_failure(job, HARC_INVALID, call->reader->input.name,
                           "has several snapshots. They are copied only into a new harc archive, "
                           "in which nothing but the codec, the parity and the key may differ");
    else if (!job_failed(job))
        transfer(call, NULL, TRANSFER_CONTENT, archive_flow(writer));
}

harc_status harc_add_snapshots(harc_writer *writer, harc_reader *reader)
{
    struct reader_call call = reader_begin_for(reader, &writer->job);
    if (begin(writer, reader) && reader_make_seekable(&call) && keep_secret(writer, &call))
        add_snapshots(writer, &call);
    reader_end(&call);
    return end(writer);
}

static void rewrite_survivors(harc_writer *writer, struct reader_call *call)
{
    close_sink(writer);
    writer->is_copy = true;
    rewrite_surviving_snapshots(call, writer->container, writer->flow.output,
                                writer->options.codec);
}

static void add_survivors(harc_writer *writer, harc_reader *reader)
{
    struct job *job = &writer->job;
    struct reader_call call = reader_begin_for(reader, job);
    call.search_all = true;
    if (!container_find_lost_list(&reader->input, job) || !reader_make_seekable(&call))
        return;
    /* Damage that this first look meets is met again, and reported then. */
    job->is_silent = true;
    struct container *container = keep_secret(writer, &call) ? reader_container(&call) : NULL;
    if (container && is_new_container(writer))
        container_writer_take_parity(writer->container, container);
    job->is_silent = false;
    const bool wants_all = container && reader->snapshot == 0;
    const bool may_rewrite = wants_all && is_new_container(writer) && can_rewrite(&writer->options);
    const bool rewrites = may_rewrite && container_has_more_than_entries(container);
    reader_end(&call);
    if (rewrites)
        rewrite_survivors(writer, &call);
    else if (wants_all && reader->snapshot_count > 1)
        job_report_failure(
            job, HARC_INVALID, reader->input.name,
            "has several snapshots, which are kept only if nothing but the codec, the parity "
            "and the key change: name one snapshot");
    else if (!job_failed(job))
        transfer_survivors(&call, archive_flow(writer));
    reader_end(&call);
}

harc_status harc_add_survivors(harc_writer *writer, harc_reader *reader)
{
    if (begin(writer, reader))
        add_survivors(writer, reader);
    return end(writer);
}

/* As when a repair is run again. It keeps all snapshots, so none that is later gets lost. */
static bool renews_history(harc_writer *writer, harc_reader *reader)
{
    return writer->replaced_history != 0 && is_new_container(writer) && reader->snapshot == 0 &&
           find_history_in(&writer->job, &reader->input) >= writer->replaced_history;
}

harc_status harc_repair(harc_writer *writer, harc_reader *reader)
{
    if (renews_history(writer, reader))
        writer->replaced_history = 0;
    if (!begin(writer, reader))
        return end(writer);
    const bool are_files = !writer->folder.archive && !reader->input.folder;
    if (are_files && is_new_container(writer) && reader->snapshot == 0 &&
        options_allow_exact_copy(&writer->options))
        writer->is_copy = original_write(reader, target_output(writer->target));
    if (!writer->is_copy && !job_failed(&writer->job))
        add_survivors(writer, reader);
    writer->job.stage = (struct stage){0};
    return end(writer);
}
