/* Joins harc archives into one. */
#include "api/folders.h"
#include "api/read/reader.h"
#include "api/write/folder_target.h"
#include "api/write/protection.h"
#include "api/write/replaced_history.h"
#include "disk/target.h"
#include "formats/foreign/foreign.h"
#include "formats/harc/copy.h"

#include <stdlib.h>
#include <string.h>

static const uint64_t MERGE_FLAGS = HARC_WRITE_REPLACE | HARC_WRITE_DECRYPT | HARC_WRITE_NO_PARITY;

struct merge_request {
    struct job job;
    harc_write_options options;
    harc_stream stream;
    struct folder_target folder;
    harc_reader *const *inputs;
    size_t count;
};

static bool check_options(struct merge_request *request)
{
    struct job *job = &request->job;
    const harc_write_options *options = &request->options;
    const char *name = request->stream.name;
    const bool has_path = request->stream.kind == HARC_STREAM_PATH && name;
    const bool is_foreign = options->format ? strcmp(options->format, "harc") != 0
                                            : has_path && (foreign_format_of_name(name) ||
                                                           foreign_ending_is_unwritable(name));
    if (request->count == 0)
        return job_fail(job, HARC_INVALID, name, "there is nothing to merge");
    if (is_foreign || options->tar_format)
        return job_fail(job, HARC_INVALID, name,
                        "a merge writes only harc archives: merge first, and convert the result");
    if (options->codec || options->codec_rule_count > 0 || options->block_size != 0 ||
        options->preset != HARC_PRESET_DEFAULT || options->edits || (options->flags & ~MERGE_FLAGS))
        return job_fail(job, HARC_INVALID, name,
                        "a merge copies blocks and entries as they are, so it takes no options "
                        "for them");
    return check_protection(job, name, NULL, options);
}

/* The index comes last, so a pipe is copied aside. */
static void open_input(const struct merge_request *request, size_t number,
                       const struct target *target, struct reader_call *call)
{
    struct job *job = call->job;
    const struct input *input = &call->reader->input;
    for (size_t at = 0; at < number; at++)
        if (request->inputs[at] == call->reader)
            job_report_failure(job, HARC_INVALID, input->name, "one reader is given twice");
    if (!folder_target_spares(&request->folder, input) ||
        !check_output_is_not_input(target, input) || !reader_make_seekable(call))
        return;
    if (!reader_container(call))
        job_report_failure(job, HARC_NOT_ARCHIVE, input->name,
                           "is not a harc archive, and only those can be merged: an archive of "
                           "another format needs harc convert first");
}

static void merge_into(struct merge_request *request, struct target *target)
{
    struct job *job = &request->job;
    struct chosen_snapshot *chosen = job_alloc(job, request->count * sizeof *chosen);
    if (!chosen)
        return;
    for (size_t at = 0; at < request->count && job_poll(job); at++) {
        struct reader_call call = reader_begin_for(request->inputs[at], job);
        privacy_of_copy(target, &call.reader->input, request->options.flags);
        open_input(request, at, target, &call);
        chosen[at] = (struct chosen_snapshot){call.container, call.snapshot};
    }
    struct snapshot_writer *writer =
        job_failed(job)
            ? NULL
            : folder_target_open_writer(&request->folder, target, &request->options, NULL);
    if (writer && container_merge(writer, &request->options, chosen, request->count))
        (void)(request->folder.archive ? container_writer_commit(writer) : target_commit(target));
    container_writer_free(writer);
    for (size_t at = 0; at < request->count; at++)
        container_free(chosen[at].container);
    free(chosen);
}

static struct target *open_target(struct merge_request *request)
{
    struct job *job = &request->job;
    const harc_stream *stream = &request->stream;
    const uint64_t flags = request->options.flags;
    if (names_folder(stream)) {
        struct target *target =
            folder_target_open(&request->folder, job, stream, &request->options);
        (void)check_replaces_no_history(job, stream->name, request->folder.replaced_history);
        return target;
    }
    if (!refuse_url(job, stream) ||
        !check_replaces_no_history(job, stream->name, find_replaced_history(job, stream, flags)))
        return NULL;
    return target_open(job, stream, flags & HARC_WRITE_REPLACE);
}

static void merge(struct merge_request *request, const harc_stream *out,
                  const harc_write_options *options)
{
    struct job *job = &request->job;
    if (!take_struct(job, &request->options, sizeof *options, options, "harc_write_options"))
        return;
    if (!take_struct(job, &request->stream, sizeof *out, out, "harc_stream"))
        return;
    if (!check_options(request))
        return;
    struct target *target = open_target(request);
    if (target && !job_failed(job))
        merge_into(request, target);
    target_free(target);
    locked_archive_free(request->folder.archive);
}

harc_status harc_merge(const harc_stream *out, harc_reader *const *inputs, size_t count,
                       const harc_write_options *options, const harc_monitor *monitor)
{
    struct merge_request request = {.inputs = inputs, .count = count};
    struct job *job = &request.job;
    (void)copy_sized_struct(&request.options, sizeof request.options, options);
    job_init(job, monitor, request.options.threads);
    merge(&request, out, options);
    return job_destroy(job);
}
