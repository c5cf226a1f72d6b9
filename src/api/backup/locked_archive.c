/* Opens a container for a change. */
#include "api/backup/locked_archive.h"

#include "api/folders.h"
#include "disk/archive_lock.h"
#include "io/fdio.h"

#include <errno.h>
#include <stdlib.h>

bool locked_archive_open_container(struct locked_archive *archive)
{
    archive->container = container_open(&archive->input, archive->job, &archive->options,
                                        &archive->key, OPEN_TO_CHANGE);
    return archive->container != NULL;
}

static bool open_container(struct locked_archive *archive, struct job *job, const char *path)
{
    const harc_stream stream = {.kind = archive->fd < 0 ? HARC_STREAM_PATH : HARC_STREAM_FD,
                                .fd = archive->fd,
                                .name = path};
    if (!input_open(&archive->input, job, &stream))
        return false;
    if (!split_container_refuse(job, path))
        return false;
    if (!archive->input.seekable ||
        container_recognise(&archive->input, job, false) != IS_CONTAINER)
        return job_fail(
            job, HARC_NOT_ARCHIVE, path,
            "is not a harc archive, and only those have snapshots: 'harc convert' makes one");
    return locked_archive_open_container(archive);
}

static bool open_folder(struct locked_archive *archive, struct job *job, const harc_stream *stream,
                        enum archive_access access)
{
    const enum folder_opening opening = access == ACCESS_TO_WRITE_FOLDER ? TO_MAKE_OR_CHANGE_FOLDER
                                        : access == ACCESS_TO_CHANGE     ? TO_CHANGE_FOLDER
                                                                         : TO_READ_FOLDER;
    if (!input_open_folder(&archive->input, job, stream, opening))
        return false;
    if (access == ACCESS_TO_LOOK_AT_FOLDER)
        return container_need_list(&archive->input, job);
    return access == ACCESS_TO_WRITE_FOLDER || locked_archive_open_container(archive);
}

static bool open_archive(struct locked_archive *archive, struct job *job, const harc_stream *stream,
                         const harc_read_options *options, enum archive_access access)
{
    if (!take_struct(job, &archive->options, sizeof archive->options, options, "harc_read_options"))
        return false;
    if (access == ACCESS_TO_WRITE_FOLDER || names_folder(stream))
        return open_folder(archive, job, stream, access);
    if (!refuse_url(job, stream))
        return false;
    if (access == ACCESS_TO_CHANGE) {
        archive->fd = archive_open_locked(job, stream->name);
        if (archive->fd < 0)
            return false;
    }
    return open_container(archive, job, stream->name);
}

struct locked_archive *locked_archive_open(struct job *job, const harc_stream *stream,
                                           const harc_read_options *options,
                                           enum archive_access access)
{
    struct locked_archive *archive = job_alloc(job, sizeof *archive);
    if (!archive)
        return NULL;
    archive->job = job;
    archive->fd = -1;
    if (open_archive(archive, job, stream, options, access))
        return archive;
    locked_archive_free(archive);
    return NULL;
}

bool locked_archive_check_path(const struct locked_archive *archive)
{
    return archive_is_at(archive->fd, archive->input.name) ||
           job_fail(archive->job, HARC_CHANGED, archive->input.name,
                    "was moved, removed or replaced meanwhile");
}

/* Through a symlink it is the file behind it that is replaced. */
struct target *locked_archive_open_successor(struct locked_archive *archive, uint64_t size,
                                             const char *purpose)
{
    struct job *job = archive->job;
    archive->real_path = realpath(archive->input.name, NULL);
    if (!archive->real_path) {
        job_report_errno(job, errno, archive->input.name, "find");
        return NULL;
    }
    const harc_stream stream = {.struct_size = sizeof stream, .name = archive->real_path};
    struct target *target = target_open(job, &stream, true);
    if (target && target_check_room(target, size, purpose))
        return target;
    target_free(target);
    return NULL;
}

/* The long sync comes first, so that little time passes between the checks and the rename. */
bool locked_archive_replace(struct locked_archive *archive, struct target *successor)
{
    const struct input *input = &archive->input;
    if (!fd_sync(target_output(successor)->fd))
        return job_fail_errno(archive->job, errno, input->name, "write");
    if (!locked_archive_check_path(archive))
        return false;
    if (!check_no_other_writer(archive->job, archive->fd, input->name, input->opened_size))
        return false;
    return target_commit_over(successor, &archive->fd);
}

void locked_archive_free(struct locked_archive *archive)
{
    if (!archive)
        return;
    container_free(archive->container);
    seal_free(archive->key);
    input_close(&archive->input);
    fd_drop(archive->fd);
    free(archive->real_path);
    free(archive);
}
