/* Adds a snapshot to the end of an archive. What lies there already is never cut off, since even an
 * unfinished snapshot may be a finished one whose end is damaged. */
#include "ops/append.h"

#include "base/fdio.h"
#include "formats/harc/parity/healed_view.h"
#include "formats/harc/snapshot/snapshot_sink.h"

#include <errno.h>
#include <unistd.h>

static bool check_keys(const struct locked_archive *archive, const harc_write_options *options)
{
    struct job *job = archive->input.job;
    const char *name = archive->input.name;
    const bool is_encrypted = archive->container->archive.seal != NULL;
    if (!is_encrypted && seal_is_wanted(options))
        return job_fail(job, HARC_INVALID, name,
                        "is not encrypted, and a snapshot cannot be on its own: 'harc repair' "
                        "writes an encrypted copy with all its snapshots");
    if (is_encrypted && (options->flags & (HARC_WRITE_DECRYPT | HARC_WRITE_REPRODUCIBLE)))
        return job_fail(job, HARC_INVALID, name,
                        "is encrypted, so its snapshots can be neither plain nor reproducible");
    if (is_encrypted && options->recipient_count > 0)
        job_note(job, name, "keeps the key and the recipients that it was made with");
    return true;
}

static bool check_ending(const struct locked_archive *archive)
{
    struct container *container = archive->container;
    const struct index *index = container_index(container);
    const bool is_in_place =
        !container->archive.is_shifted && healed_view_is_in_place(&archive->input);
    if (!index || index->rows.is_salvaged || !is_in_place || !container->archive.signed_well)
        return job_fail(archive->input.job, HARC_DAMAGED, archive->input.name,
                        "is too damaged to add to: repair the archive first");
    if (container->shown.number >= MAX_SNAPSHOT_NUMBER)
        return job_fail(archive->input.job, HARC_OVER_LIMIT, archive->input.name,
                        "has used up the numbers for snapshots");
    return true;
}

static bool check_first_snapshot(struct job *job, const char *name,
                                 const harc_write_options *options)
{
    harc_read_options reading;
    if (!take_struct(job, &reading, sizeof reading, options->read_options, "harc_read_options"))
        return false;
    if (seal_is_required(&reading) && !seal_is_wanted(options))
        return job_fail(job, HARC_INVALID, name,
                        "does not exist yet, and would not be encrypted: name its recipient too, "
                        "with --recipient");
    return true;
}

bool append_open(struct append *append, struct job *job, const harc_stream *stream,
                 const harc_write_options *options)
{
    if (stream->kind != HARC_STREAM_PATH || !stream->name)
        return job_fail(job, HARC_INVALID, stream->name,
                        "a snapshot can be added only to a file that has a path");
    append->archive =
        locked_archive_open(job, stream->name, options->read_options, ACCESS_TO_CHANGE);
    if (job_failed(job))
        return false;
    if (!append->archive)
        return check_first_snapshot(job, stream->name, options);
    if (!check_keys(append->archive, options))
        return false;
    return check_ending(append->archive);
}

struct target *append_open_target(struct append *append)
{
    const struct input *input = &append->archive->input;
    const int fd = append->archive->fd;
    size_t got;
    if (!fd_read_at(fd, append->signature, sizeof append->signature, 0, &got)) {
        job_report_errno(input->job, errno, input->name, "read");
        return NULL;
    }
    if (lseek(fd, (off_t)input->opened_size, SEEK_SET) < 0) {
        job_report_errno(input->job, errno, input->name, "seek");
        return NULL;
    }
    const harc_stream stream = {
        .struct_size = sizeof stream, .kind = HARC_STREAM_FD, .fd = fd, .name = input->name};
    struct target *target = target_open(input->job, &stream, false);
    if (!target)
        return NULL;
    struct output *output = target_output(target);
    output->will_sync = true;
    output->is_in_place = true;
    output->is_readable = true;
    output->position = input->opened_size;
    output->flushed = input->opened_size;
    append->stage = APPEND_WRITING;
    return target;
}

struct sink *append_open_sink(struct append *append, struct output *output,
                              const harc_write_options *options)
{
    struct container *container = append->archive->container;
    struct frame_writer frames = {
        .output = output, .stage = AMONG_FRAMES, .id = container->archive.id};
    if (!locked_archive_copy_settings(append->archive, &frames))
        return NULL;
    frames.parity_percent = parity_percent_for(options, frames.parity_percent);
    return snapshot_sink_open(&frames, options, container);
}

bool append_commit(struct append *append, struct output *output)
{
    if (!output_barrier(output))
        return false;
    if (!locked_archive_check_path(append->archive))
        return false;
    append->stage = APPEND_COMMITTED;
    return true;
}

/* If this fails, the archive ends in an unfinished snapshot, as it would after a kill. */
static bool take_back(const struct append *append)
{
    const int fd = append->archive->fd;
    const off_t size = (off_t)append->archive->input.opened_size;
    if (lseek(fd, 0, SEEK_END) == size)
        return true;
    if (ftruncate(fd, size) != 0)
        return false;
    return fd_write_at(fd, append->signature, sizeof append->signature, 0);
}

void append_free(struct append *append)
{
    if (append->stage == APPEND_WRITING && !take_back(append))
        job_problem_errno(append->archive->input.job, errno, append->archive->input.name,
                          "take the unfinished snapshot back");
    locked_archive_free(append->archive);
}
