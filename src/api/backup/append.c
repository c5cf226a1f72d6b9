/* Adds a snapshot to the end of an archive. What lies there already is never cut off, since even an
 * unfinished snapshot may be a finished one whose end is damaged. */
#include "api/backup/append.h"

#include "disk/archive_lock.h"
#include "io/fdio.h"

#include <errno.h>
#include <unistd.h>

static void release_name(struct append *append)
{
    if (append->has_reservation)
        fd_drop(append->reservation);
    append->has_reservation = false;
}

/* Whoever had the name before may have made the archive. */
static bool open_or_reserve(struct append *append, struct job *job, const harc_stream *stream,
                            const harc_read_options *options)
{
    append->archive = locked_archive_open(job, stream, options, ACCESS_TO_CHANGE);
    if (append->archive || job_failed(job))
        return !job_failed(job);
    append->reservation = archive_reserve_name(job, stream->name);
    append->has_reservation = append->reservation >= 0;
    append->archive = locked_archive_open(job, stream, options, ACCESS_TO_CHANGE);
    if (append->archive)
        release_name(append);
    return !job_failed(job);
}

bool append_open(struct append *append, struct job *job, const harc_stream *stream,
                 const harc_write_options *options)
{
    if (stream->kind != HARC_STREAM_PATH || !stream->name)
        return job_fail(job, HARC_INVALID, stream->name,
                        "a snapshot can be added only to a file that has a path");
    if (!(options->flags & HARC_WRITE_DRY_RUN))
        open_or_reserve(append, job, stream, options->read_options);
    else if (access(stream->name, F_OK) == 0 || errno != ENOENT)
        append->archive = locked_archive_open(job, stream, options->read_options, ACCESS_TO_LOOK);
    if (job_failed(job))
        return false;
    return container_check_addition(append->archive ? append->archive->container : NULL, job,
                                    stream->name, options);
}

static void open_in_place(struct append *append)
{
    const struct input *input = &append->archive->input;
    const harc_stream stream = {.struct_size = sizeof stream,
                                .kind = HARC_STREAM_FD,
                                .fd = append->archive->fd,
                                .name = input->name};
    append->target = target_open(append->archive->job, &stream, false);
    if (!append->target)
        return;
    const uint64_t size = input->opened_size;
    const uint64_t first_free = container_next_offset(append->archive->container);
    output_go_on_in_place(target_output(append->target), size,
                          size > first_free ? size : first_free);
    append->stage = APPEND_IN_PLACE;
}

static void copy_archive(const struct input *input, struct output *output)
{
    struct buffer step = {0};
    if (!buffer_reserve(&step, USUAL_BLOCK))
        job_no_memory(output->job);
    while (output->position < input->opened_size && job_poll(output->job)) {
        const uint64_t left = input->opened_size - output->position;
        const size_t size = left < USUAL_BLOCK ? (size_t)left : USUAL_BLOCK;
        size_t got;
        if (!input_read_at(input, output->job, step.data, size, output->position, &got, false))
            break;
        if (got < size)
            job_report_failure(output->job, HARC_CHANGED, input->name, "has shrunk meanwhile");
        else
            output_write(output, step.data, size);
    }
    buffer_free(&step);
}

static void open_copy(struct append *append)
{
    const struct input *input = &append->archive->input;
    append->target = locked_archive_open_successor(append->archive, input->opened_size,
                                                   "adding its second snapshot");
    if (!append->target)
        return;
    copy_archive(input, target_output(append->target));
    append->stage = APPEND_TO_COPY;
}

struct target *append_open_target(struct append *append)
{
    if (container_is_safe_in_place(append->archive->container, append->archive->job))
        open_in_place(append);
    else
        open_copy(append);
    return append->target;
}

bool append_commit(struct append *append)
{
    if (append->stage == APPEND_TO_COPY)
        return locked_archive_replace(append->archive, append->target);
    if (!output_barrier(target_output(append->target)))
        return false;
    if (!locked_archive_check_path(append->archive))
        return false;
    append->stage = APPEND_COMMITTED;
    return true;
}

/* If this fails, the archive ends in an unfinished snapshot, as it would after a kill. So it does
 * if another writer has added to it, whose bytes must stay. */
static bool take_back(const struct append *append)
{
    struct output *output = target_output(append->target);
    const uint64_t old_size = append->archive->input.opened_size;
    uint64_t size;
    if (output->file_size == old_size)
        return true;
    if (!fd_fresh_size(output->fd, &size))
        return false;
    if (size != output->file_size)
        return true;
    if (ftruncate(output->fd, (off_t)old_size) != 0)
        return false;
    return container_restore_signature(append->archive->container, output);
}

void append_free(struct append *append)
{
    if (append->stage == APPEND_IN_PLACE && !take_back(append))
        job_problem_errno(append->archive->job, errno, append->archive->input.name,
                          "take the unfinished snapshot back");
    locked_archive_free(append->archive);
    release_name(append);
}
