/* Opens and finishes an archive of any format, and adds to it from disk, memory or a stream. */
#include "api/write/writer.h"

#include "api/folders.h"
#include "api/modules.h"
#include "api/write/preset.h"
#include "api/write/protection.h"
#include "api/write/replaced_history.h"
#include "disk/disk.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const uint64_t WRITE_FLAGS =
    ((HARC_WRITE_KEEP_ORDER << 1) - 1) | HARC_WRITE_APPEND | HARC_WRITE_DEDUP | HARC_WRITE_REREAD |
    HARC_WRITE_NO_PARITY | HARC_WRITE_ACCEPT_LOSS | HARC_WRITE_NO_SCRUB | HARC_WRITE_RANDOM_ACCESS |
    HARC_WRITE_ONLY_ADDED | HARC_WRITE_DRY_RUN;
static const uint64_t WALK_FLAGS =
    HARC_WALK_NO_HOLES | HARC_WALK_ANY_PATHS | ((HARC_WALK_EXCLUDE_CACHES << 1) - 1);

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
                           ".harc, .tar.gz or .zip, or name a format");
    return foreign_format_of_name(stream->name);
}

bool writer_open_sink(harc_writer *writer)
{
    writer->is_encrypted = container_writer_is_encrypted(writer->container);
    if (!writer->flow.sink)
        writer->flow.sink = container_open_sink(writer->container, &writer->options);
    return writer->flow.sink != NULL;
}

static void open_folder(harc_writer *writer, const harc_stream *stream)
{
    writer->target = folder_target_open(&writer->folder, &writer->job, stream, &writer->options);
    writer->replaced_history = writer->folder.replaced_history;
}

/* The archive that a snapshot is added to, or NULL. */
static struct container *base_of(const harc_writer *writer)
{
    const struct locked_archive *folder = writer->folder.archive;
    if (folder)
        return container_folder_snapshots(&folder->input) > 0 ? folder->container : NULL;
    return writer->append.archive ? writer->append.archive->container : NULL;
}

static void open_target(harc_writer *writer, const harc_stream *stream)
{
    const uint64_t flags = writer->options.flags;
    if (names_folder(stream)) {
        open_folder(writer, stream);
        return;
    }
    if (!(flags & HARC_WRITE_APPEND)) {
        writer->replaced_history = find_replaced_history(&writer->job, stream, flags);
        if (!job_failed(&writer->job))
            writer->target = target_open(&writer->job, stream, flags & HARC_WRITE_REPLACE);
        return;
    }
    if (!append_open(&writer->append, &writer->job, stream, &writer->options))
        return;
    if (writer->append.archive)
        writer->target = append_open_target(&writer->append);
    else
        writer->target = target_open(&writer->job, stream, false);
}

static bool is_dry_run(const harc_writer *writer)
{
    return writer->options.flags & HARC_WRITE_DRY_RUN;
}

static void start_dry_run(harc_writer *writer, const harc_stream *stream)
{
    struct job *job = &writer->job;
    const harc_write_options *options = &writer->options;
    const bool appends = options->flags & HARC_WRITE_APPEND;
    if (names_folder(stream))
        open_folder(writer, stream);
    else if (appends)
        append_open(&writer->append, job, stream, options);
    else
        writer->replaced_history = find_replaced_history(job, stream, options->flags);
    if (!job_failed(job) && !writer->target)
        writer->target =
            target_open_dry(job, stream, appends || (options->flags & HARC_WRITE_REPLACE));
    if (!writer->target)
        return;
    writer->flow.output = target_output(writer->target);
    writer->flow.sink =
        appends ? container_open_dry_sink(job, options, base_of(writer)) : &writer->nowhere;
}

static bool note_archive_path(harc_writer *writer, const harc_stream *stream)
{
    char descriptor[32] = "";
    if (stream->kind == HARC_STREAM_FD)
        snprintf(descriptor, sizeof descriptor, "/proc/self/fd/%d", stream->fd);
    const char *path = stream->kind == HARC_STREAM_PATH && stream->name ? stream->name : descriptor;
    return buffer_set_text(&writer->archive_path, path, strlen(path)) ||
           job_no_memory(&writer->job);
}

static void open_container(harc_writer *writer)
{
    writer->container = folder_target_open_writer(&writer->folder, writer->target, &writer->options,
                                                  base_of(writer));
    if (writer->container)
        writer_open_sink(writer);
}

/* A backup is private from the start. So is a folder. One that exists and is encrypted shows
 * nothing. */
static void guard_privacy(harc_writer *writer)
{
    if (writer->folder.archive || (writer->append.archive && writer->is_encrypted))
        return;
    privacy_init(&writer->privacy, writer->target);
    writer->flow.inspector = &writer->privacy.filter;
    if ((writer->options.flags & HARC_WRITE_APPEND) && !writer->append.archive)
        target_limit_readers(writer->target, PRIVATE_AUDIENCE);
}

/* `format` is NULL for harc's own. */
static void start_writing(harc_writer *writer, const harc_stream *stream, const char *format)
{
    struct job *job = &writer->job;
    const harc_write_options *options = &writer->options;
    const struct foreign *foreign = format ? load_foreign_module(job, stream->name) : NULL;
    if (!job_failed(job))
        open_target(writer, stream);
    if (!writer->target || job_failed(job))
        return;
    struct output *output = target_output(writer->target);
    writer->flow.output = output;
    writer->is_encrypted = foreign && options_ask_for_encryption(options);
    if (foreign)
        writer->flow.sink = foreign->open_sink(output, format, options);
    else
        open_container(writer);
    guard_privacy(writer);
}

static void start(harc_writer *writer, const harc_stream *out, const harc_write_options *given)
{
    struct job *job = &writer->job;
    const harc_write_options *options = &writer->options;
    harc_stream stream;
    if (!take_struct(job, &writer->options, sizeof *options, given, "harc_write_options"))
        return;
    if (!take_struct(job, &stream, sizeof stream, out, "harc_stream"))
        return;
    if (!check_flags(job, options->flags, WRITE_FLAGS))
        return;
    const char *format = format_of(writer, &stream);
    if (!check_protection(job, stream.name, format, options))
        return;
    if (format && (options->flags & (HARC_WRITE_APPEND | HARC_WRITE_DEDUP)))
        job_report_failure(job, HARC_INVALID, stream.name,
                           "only a harc archive has snapshots and stores content once, not a %s",
                           format);
    if (format && names_folder(&stream))
        job_report_failure(job, HARC_INVALID, stream.name,
                           "is a folder, which only a harc archive can be, not a %s", format);
    const bool is_tar = format && strncmp(format, "tar", strlen("tar")) == 0;
    if (options->tar_format && !is_tar)
        job_report_failure(job, HARC_INVALID, stream.name,
                           "only a tar has a tar format, not a %s archive",
                           format ? format : "harc");
    if ((options->flags & HARC_WRITE_APPEND) &&
        (options->edits || (options->flags & HARC_WRITE_KEEP_ORDER)))
        job_report_failure(
            job, HARC_INVALID, stream.name,
            "a snapshot that is added has its entries as they are, in their own order");
    if (!(options->flags & HARC_WRITE_APPEND) &&
        (options->tag_count > 0 || (options->flags & HARC_WRITE_ONLY_ADDED)))
        job_report_failure(job, HARC_INVALID, stream.name,
                           "only a snapshot that is added has tags, or paths to leave behind");
    if ((options->flags & HARC_WRITE_APPEND) && options->scrub_percent > 100)
        job_report_failure(job, HARC_INVALID, stream.name, "no more than 100%% can be scrubbed");
    if (!names_folder(&stream) && !refuse_url(job, &stream))
        return;
    if (!editor_init(&writer->editor, job, options, is_tar))
        return;
    if (!preset_apply(&writer->options, job, format))
        return;
    writer->queue.block_size = options->block_size;
    writer->flow = (struct flow){.job = job, .writing = options};
    if (editor_is_needed(options))
        writer->flow.editor = &writer->editor;
    if (is_dry_run(writer))
        start_dry_run(writer, &stream);
    else if (note_archive_path(writer, &stream))
        start_writing(writer, &stream, format);
    writer->gone_paths.job = job;
    if (base_of(writer) && !job_failed(job))
        container_sink_watch_carried(writer->flow.sink, gone_paths_check, &writer->gone_paths);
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
    if (writer->finished || writer->is_copy)
        return job_fail(&writer->job, HARC_INVALID, NULL, "the archive is already finished");
    return check_replaces_no_history(&writer->job, writer->flow.output->name,
                                     writer->replaced_history);
}

/* Writes the entries that came from memory. */
static bool flush(harc_writer *writer)
{
    if (!is_open(writer))
        return false;
    if (writer->queue.batches.size || writer->queue.data) {
        writer->has_input = true;
        pipeline_run(&writer->flow, &writer->queue.source);
    }
    return !job_failed(&writer->job);
}

/* The entries that stay of the last snapshot are written during the walk, and so cannot be replaced
 * after it. */
static bool takes_input(harc_writer *writer)
{
    if (writer->has_walked && (writer->options.flags & HARC_WRITE_APPEND))
        return job_fail(&writer->job, HARC_INVALID, NULL,
                        "the paths of a snapshot must be added last, in one call");
    return is_open(writer);
}

bool writer_prepare_input(harc_writer *writer)
{
    if (!takes_input(writer))
        return false;
    return flush(writer);
}

static bool plan_for_snapshot(harc_writer *writer, struct walk_plan *plan)
{
    if (writer->options.flags & HARC_WRITE_APPEND) {
        if (plan->options.shard_count > 0)
            return job_fail(&writer->job, HARC_INVALID, NULL,
                            "a snapshot cannot be a shard: create the shards, and merge them");
        plan->options.flags &= ~(uint64_t)HARC_WALK_SKIP_MISSING;
        plan->is_for_backup = true;
        writer->gone_paths.directory = plan->options.directory;
    }
    plan->is_unchanged = is_dry_run(writer) ? NULL : container_sink_has_unchanged;
    plan->unchanged_context = writer->flow.sink;
    return container_sink_begin_walk(writer->flow.sink, plan->paths, plan->count,
                                     plan->options.flags, plan->omissions);
}

/* A shard lacks more than rules can say, and rules would not fit names that were changed. The
 * bytes of a reproducible archive must not depend on how its files were chosen. */
static bool records_omissions(const harc_writer *writer, const struct walk_plan *plan)
{
    const harc_edits *edits = &writer->editor.edits;
    return writer->container && plan->options.shard_count == 0 && !edits->rename &&
           !edits->prefix && (!plan->reproducible || (writer->options.flags & HARC_WRITE_APPEND));
}

static bool check_markers(struct job *job, const harc_walk_options *options)
{
    for (size_t at = 0; at < options->marker_count; at++) {
        const char *name = options->markers[at];
        if (!*name || strchr(name, '/') || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
            return job_fail(job, HARC_INVALID, NULL, "a marker is a name in a folder, not '%s'",
                            name);
    }
    return true;
}

static bool take_order(harc_writer *writer, struct walk_plan *plan)
{
    plan->keeps_order = (writer->options.flags & HARC_WRITE_KEEP_ORDER) != 0;
    return plan->keeps_order || !plan->options.directories ||
           job_fail(&writer->job, HARC_INVALID, NULL,
                    "paths that have folders of their own must keep their order");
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
    if (!writer_prepare_input(writer))
        return job_status(job);
    if (!take_struct(job, &plan.options, sizeof plan.options, options, "harc_walk_options"))
        return job_status(job);
    if (!check_flags(job, plan.options.flags, WALK_FLAGS))
        return job_status(job);
    if (!check_markers(job, &plan.options) || !take_order(writer, &plan))
        return job_status(job);
    if (!take_shard(writer, &plan))
        return job_status(job);
    plan.spells_names = writer->editor.edits.rename != NULL;
    if (writer->options.flags & HARC_WRITE_REPRODUCIBLE) {
        plan.reproducible = true;
        plan.options.flags |= HARC_WALK_NO_OWNERS | HARC_WALK_NO_XATTRS | HARC_WALK_NO_HOLES;
    }
    plan.opens_no_file = is_dry_run(writer);
    if (records_omissions(writer, &plan)) {
        plan.omissions = &writer->omissions;
        plan.archive_path =
            writer->archive_path.size > 0 ? buffer_text(&writer->archive_path) : NULL;
    }
    const bool is_snapshot = writer->container || (writer->options.flags & HARC_WRITE_APPEND);
    if (is_snapshot && !plan_for_snapshot(writer, &plan))
        return job_status(job);
    if (plan.options.flags & (HARC_WALK_NO_OWNERS | HARC_WALK_NO_XATTRS))
        writer->privacy.entries_are_whole = false;
    writer->has_input = true;
    struct flow flow = writer->flow;
    if (plan.options.flags & HARC_WALK_MEASURE)
        flow.content_size = walk_measure(job, &plan);
    if (!job_failed(job))
        pipeline_run(&flow, walk_open(job, &plan));
    return job_status(job);
}

static bool check_entry(struct job *job, harc_entry *entry, const void *data)
{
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
    struct job *job = &writer->job;
    harc_entry own;
    if (!takes_input(writer))
        return job_status(job);
    if (!take_struct(job, &own, sizeof own, entry, "harc_entry"))
        return job_status(job);
    if (!check_entry(job, &own, data))
        return job_status(job);
    if (!queue_add(&writer->queue, &own, data))
        return job_status(job);
    if (queue_is_due(&writer->queue))
        flush(writer);
    return job_status(job);
}

static void add_input(harc_writer *writer, const harc_entry *entry, struct input *input)
{
    if (!check_output_is_not_input(writer->target, input))
        return;
    /* A file in /proc has content, though its size is 0. */
    if (input->stream.fd >= 0 && input->size == 0)
        input->seekable = false;
    if (writer->flow.inspector)
        target_limit_readers(writer->target, PRIVATE_AUDIENCE);
    struct stream_source source;
    stream_source_init(&source, input, &writer->job, entry);
    source.is_marked = writer->options.flags & HARC_WRITE_APPEND;
    struct flow flow = writer->flow;
    flow.content_size = input->seekable ? input->size : 0;
    writer->has_input = true;
    pipeline_run(&flow, &source.source);
}

harc_status harc_add_stream(harc_writer *writer, const harc_entry *entry, const harc_stream *in)
{
    struct job *job = &writer->job;
    harc_entry own;
    harc_stream stream;
    if (!writer_prepare_input(writer))
        return job_status(job);
    if (!take_struct(job, &own, sizeof own, entry, "harc_entry"))
        return job_status(job);
    if (!take_struct(job, &stream, sizeof stream, in, "harc_stream"))
        return job_status(job);
    own.type = HARC_FILE;
    own.size = 0;
    if (!check_entry(job, &own, NULL))
        return job_status(job);
    if (is_dry_run(writer))
        return harc_add_memory(writer, &own, NULL);
    struct input input;
    if (input_open(&input, job, &stream))
        add_input(writer, &own, &input);
    input_close(&input);
    return job_status(job);
}

static void commit(harc_writer *writer)
{
    const struct locked_archive *folder = writer->folder.archive;
    const bool is_new =
        folder ? container_folder_is_empty(&folder->input) : !writer->append.archive;
    const bool is_committed = folder   ? container_writer_commit(writer->container)
                              : is_new ? target_commit(writer->target)
                                       : append_commit(&writer->append);
    if (is_committed && is_new && (writer->options.flags & HARC_WRITE_APPEND))
        job_warn(&writer->job, HARC_NOT_FOUND, target_output(writer->target)->name,
                 "did not exist, so this is a new archive");
}

harc_status harc_writer_finish(harc_writer *writer)
{
    struct job *job = &writer->job;
    const bool is_copy = writer->is_copy;
    writer->is_copy = false;
    if (!flush(writer))
        return job_status(job);
    const uint64_t before = writer->flow.output->position;
    writer->finished = true;
    if (!is_copy && writer->flow.sink->finish)
        writer->flow.sink->finish(writer->flow.sink);
    gone_paths_finish(&writer->gone_paths);
    if (job_status(job) > HARC_PARTIAL)
        job_stop(job, job_status(job));
    const harc_progress last = {.archive_bytes = writer->flow.output->position - before,
                                .fraction = 1};
    if (job_advance(job, &last) && !is_dry_run(writer))
        commit(writer);
    if (!job_failed(job) && !is_copy && writer->container)
        writer->snapshot = container_writer_result(writer->container);
    return job_status(job);
}

const harc_snapshot *harc_writer_snapshot(const harc_writer *writer)
{
    return writer->snapshot.number != 0 ? &writer->snapshot : NULL;
}

void harc_writer_free(harc_writer *writer)
{
    if (!writer)
        return;
    writer->queue.source.destroy(&writer->queue.source);
    if (writer->flow.sink && writer->flow.sink->destroy)
        writer->flow.sink->destroy(writer->flow.sink);
    container_writer_free(writer->container);
    append_free(&writer->append);
    editor_free(&writer->editor);
    buffer_free(&writer->archive_path);
    buffer_free(&writer->omissions);
    gone_paths_free(&writer->gone_paths);
    target_free(writer->target);
    locked_archive_free(writer->folder.archive);
    job_destroy(&writer->job);
    free(writer);
}
