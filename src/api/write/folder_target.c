/* Opens a folder for a writer, and keeps it from what it must not replace. */
#include "api/write/folder_target.h"

#include "api/folders.h"

#include <errno.h>
#include <unistd.h>

static bool is_absent(const harc_stream *stream)
{
    return stream->kind == HARC_STREAM_PATH && access(stream->name, F_OK) != 0 && errno == ENOENT;
}

struct target *folder_target_open(struct folder_target *folder, struct job *job,
                                  const harc_stream *stream, const harc_write_options *options)
{
    const bool appends = options->flags & HARC_WRITE_APPEND;
    const bool is_dry = options->flags & HARC_WRITE_DRY_RUN;
    if (is_dry && is_absent(stream))
        return !appends || container_check_addition(NULL, job, stream->name, options)
                   ? target_open_folder(job, NULL)
                   : NULL;
    folder->archive =
        locked_archive_open(job, stream, options->read_options,
                            is_dry ? ACCESS_TO_LOOK_AT_FOLDER : ACCESS_TO_WRITE_FOLDER);
    if (!folder->archive)
        return NULL;
    struct input *input = &folder->archive->input;
    if (appends) {
        if (container_folder_has_base(input, options, &folder->archive->options) &&
            !locked_archive_open_container(folder->archive))
            return NULL;
        if (!container_check_addition(folder->archive->container, job, input->name, options))
            return NULL;
    } else if (container_folder_snapshots(input) > 0) {
        if (!(options->flags & HARC_WRITE_REPLACE)) {
            job_report_failure(job, HARC_EXISTS, input->name,
                               "already exists, and was not replaced");
            return NULL;
        }
        folder->replaced_history = container_history_end(input, job);
    }
    return target_open_folder(job, input->name);
}

struct snapshot_writer *folder_target_open_writer(const struct folder_target *folder,
                                                  struct target *target,
                                                  const harc_write_options *options,
                                                  struct container *base)
{
    struct output *output = target_output(target);
    return folder->archive
               ? container_writer_open_in_folder(output, options, &folder->archive->input,
                                                 folder->archive->container)
               : container_writer_open(output, options, base);
}

bool folder_target_spares(const struct folder_target *folder, const struct input *input)
{
    return !folder->archive || !is_same_folder(&folder->archive->input, input) ||
           job_fail(folder->archive->job, HARC_INVALID, input->name,
                    "is both an input and the output: give the output another name");
}
