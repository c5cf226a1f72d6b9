/* Opens a container for a change. */
#include "ops/locked_archive.h"

#include "base/fdio.h"
#include "disk/archive_lock.h"
#include "ops/parity_options.h"

#include <stdlib.h>

static bool open_container(struct locked_archive *archive, struct job *job, const char *path)
{
    const harc_stream stream = {.kind = archive->fd < 0 ? HARC_STREAM_PATH : HARC_STREAM_FD,
                                .fd = archive->fd,
                                .name = path};
    if (!input_open(&archive->input, job, &stream))
        return false;
    if (!archive->input.seekable || container_recognise(&archive->input, false) != IS_CONTAINER)
        return job_fail(
            job, HARC_NOT_ARCHIVE, path,
            "is not a harc archive, and only those have snapshots: 'harc convert' makes one");
    archive->container = container_open(&archive->input, &archive->options);
    if (!archive->container)
        return false;
    archive->container->archive.is_about_to_change = true;
    return container_select(archive->container, 0);
}

static bool open_archive(struct locked_archive *archive, struct job *job, const char *path,
                         const harc_read_options *options, enum archive_access access)
{
    if (!take_struct(job, &archive->options, sizeof archive->options, options, "harc_read_options"))
        return false;
    if (access == ACCESS_TO_CHANGE) {
        archive->fd = archive_open_locked(job, path);
        if (archive->fd < 0)
            return false;
    }
    return open_container(archive, job, path);
}

struct locked_archive *locked_archive_open(struct job *job, const char *path,
                                           const harc_read_options *options,
                                           enum archive_access access)
{
    struct locked_archive *archive = calloc(1, sizeof *archive);
    if (!archive) {
        job_no_memory(job);
        return NULL;
    }
    archive->fd = -1;
    if (open_archive(archive, job, path, options, access))
        return archive;
    locked_archive_free(archive);
    return NULL;
}

bool locked_archive_copy_settings(struct locked_archive *archive, struct frame_writer *frames)
{
    struct container *container = archive->container;
    frames->parity_percent = parity_percent_of(container);
    if (job_failed(archive->input.job))
        return false;
    if (!container->archive.seal)
        return true;
    frames->seal = seal_copy(container->archive.seal, archive->input.job);
    return frames->seal != NULL;
}

bool locked_archive_check_path(const struct locked_archive *archive)
{
    return archive_is_at(archive->fd, archive->input.name) ||
           job_fail(archive->input.job, HARC_CHANGED, archive->input.name,
                    "was moved, removed or replaced meanwhile");
}

void locked_archive_free(struct locked_archive *archive)
{
    if (!archive)
        return;
    container_free(archive->container);
    input_close(&archive->input);
    fd_drop(archive->fd);
    free(archive);
}
