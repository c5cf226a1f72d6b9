/* Writes an archive so that a failure leaves the old one, and nothing half-made. */
#include "disk/target.h"

#include "disk/temp_file.h"
#include "io/fdio.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { READER_WAIT_MS = 20, RENAME_WAIT_MS = 100, RENAME_TRIES = 20, MEGABYTE = 1000 * 1000 };

struct target {
    struct output output;
    bool replace;
    bool is_dry;
    struct audience audience;
    bool was_open_to_all; /* It is added to, and anyone could read it. */
    bool was_empty;       /* It is a file that the caller has opened, and that held nothing. */
    bool owns_fd;         /* The output is a device or a pipe that was opened here. */

    /* What is written to or will be replaced, and the symlink that leads to that. */
    struct identity overwritten[2];
    size_t overwritten_count;

    /* For a file that is written as a temporary file. */
    const char *base;
    struct root root;
    struct dir_handle dir;
    struct temp_file temp;
    struct identity file;
};

static bool fail(const struct target *target, const char *action)
{
    return job_fail_errno(target->output.job, errno, target->output.name, action);
}

static bool refuse_existing(const struct target *target)
{
    return job_fail(target->output.job, HARC_EXISTS, target->output.name,
                    "already exists, and was not replaced");
}

static void mark_overwritten(struct target *target, const struct stat *status)
{
    target->was_empty |= S_ISREG(status->st_mode) && status->st_size == 0;
    if (S_ISREG(status->st_mode) || S_ISBLK(status->st_mode) || S_ISLNK(status->st_mode))
        target->overwritten[target->overwritten_count++] = identity_of(status);
}

static bool is_overwritten(const struct target *target, const struct stat *status)
{
    for (size_t at = 0; at < target->overwritten_count; at++)
        if (identity_equal(target->overwritten[at], identity_of(status)))
            return true;
    return false;
}

static bool open_directly(struct target *target, const struct stat *status)
{
    struct output *output = &target->output;
    if (S_ISBLK(status->st_mode) && !target->replace)
        return refuse_existing(target);
    if (target->is_dry)
        return true;
    /* Blocking until a pipe has a reader could not be cancelled. */
    const int flags = O_WRONLY | O_NOCTTY | O_CLOEXEC | (S_ISREG(status->st_mode) ? O_APPEND : 0) |
                      (S_ISFIFO(status->st_mode) ? O_NONBLOCK : 0);
    while ((output->fd = open(output->name, flags)) < 0) {
        if (errno != ENXIO || !S_ISFIFO(status->st_mode))
            return fail(target, "open");
        if (!job_poll(output->job))
            return false;
        poll(NULL, 0, READER_WAIT_MS);
    }
    target->owns_fd = true;
    if (isatty(output->fd))
        return job_fail(output->job, HARC_INVALID, output->name, "is a terminal");
    return true;
}

/* It is private until it is whole, since only then is all known that it holds. */
static bool open_temp_file(struct target *target)
{
    const char *path = target->output.name;
    const mode_t mode = S_IRUSR | S_IWUSR;
    struct stat status;
    target->dir.root = &target->root;
    if (!root_open(&target->root, NULL, false))
        return fail(target, "create");
    target->base = dir_enter_parent(&target->dir, path);
    if (target->base && target->is_dry)
        return true;
    if (!target->base || !temp_file_open(&target->temp, &target->dir, mode, mode))
        return fail(target, "create");
    if (fstat(target->temp.fd, &status) != 0)
        return fail(target, "create");
    target->temp.is_durable = true;
    target->file = identity_of(&status);
    target->output.fd = target->temp.fd;
    target->output.will_sync = true;
    target->output.is_readable = true;
    return true;
}

static bool open_path(struct target *target)
{
    const char *path = target->output.name;
    struct stat named;
    struct stat status;
    if (lstat(path, &named) != 0)
        return errno == ENOENT && *path ? open_temp_file(target) : fail(target, "create");
    const bool leads_somewhere = stat(path, &status) == 0;
    if (!leads_somewhere && errno != ENOENT && errno != ELOOP)
        return fail(target, "create");
    if (leads_somewhere) {
        mark_overwritten(target, &status);
        /* A file that the caller has opened has no name to rename over. */
        if (!S_ISREG(status.st_mode) || path_names_descriptor(path))
            return open_directly(target, &status);
    }
    if (S_ISLNK(named.st_mode))
        mark_overwritten(target, &named);
    if (!target->replace)
        return refuse_existing(target);
    return open_temp_file(target);
}

static bool open_stream(struct target *target, const harc_stream *stream)
{
    struct output *output = &target->output;
    if (stream->kind == HARC_STREAM_PATH && stream->name)
        return open_path(target);
    if (stream->kind == HARC_STREAM_CALLBACKS && stream->write) {
        output->write = stream->write;
        output->context = stream->context;
        return true;
    }
    if (stream->kind != HARC_STREAM_FD)
        return job_fail(output->job, HARC_INVALID, NULL,
                        "the output has neither a path, a descriptor nor a write callback");
    struct stat status;
    if (fstat(stream->fd, &status) != 0)
        return fail(target, "write");
    mark_overwritten(target, &status);
    output->fd = stream->fd;
    return true;
}

static struct target *open_target(struct job *job, const harc_stream *stream, bool replace,
                                  bool is_dry)
{
    harc_stream copy;
    if (!stream || !copy_sized_struct(&copy, sizeof copy, stream)) {
        job_report_failure(job, HARC_INVALID, NULL, "the output is not a valid harc_stream");
        return NULL;
    }
    struct target *target = job_alloc(job, sizeof *target);
    if (!target)
        return NULL;
    target->output =
        (struct output){.job = job, .name = copy.name ? copy.name : "the output", .fd = -1};
    target->replace = replace;
    target->is_dry = is_dry;
    if (open_stream(target, &copy))
        return target;
    target_free(target);
    return NULL;
}

struct target *target_open_folder(struct job *job, const char *name)
{
    struct target *target = job_alloc(job, sizeof *target);
    if (!target)
        return NULL;
    struct stat status;
    target->output = (struct output){.job = job, .name = name ? name : "the output", .fd = -1};
    if (name && stat(name, &status) == 0)
        target->overwritten[target->overwritten_count++] = identity_of(&status);
    return target;
}

struct target *target_open(struct job *job, const harc_stream *stream, bool replace)
{
    return open_target(job, stream, replace, false);
}

struct target *target_open_dry(struct job *job, const harc_stream *stream, bool replace)
{
    return open_target(job, stream, replace, true);
}

struct output *target_output(struct target *target)
{
    return &target->output;
}

/* An archive that only some may read was shared with them on purpose. */
static bool is_open_to_all(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && (status.st_mode & S_IROTH);
}

void target_limit_readers(struct target *target, struct audience audience)
{
    const struct output *output = &target->output;
    if (!audience_narrow(&target->audience, audience) || target->base)
        return;
    if (target->was_empty)
        (void)audience_confine(target->audience, output->fd);
    target->was_open_to_all |= output->is_in_place && is_open_to_all(output->fd);
    if (target->was_open_to_all && audience_confine(target->audience, output->fd))
        job_note(output->job, output->name,
                 "now holds what not all may read, so its mode no longer lets them");
}

bool check_output_is_not_input(const struct target *target, const struct input *input)
{
    struct stat status;
    if (input->stream.fd < 0)
        return true;
    if (fstat(input->stream.fd, &status) != 0)
        return job_fail_errno(target->output.job, errno, input->name, "read");
    const size_t count = input->volumes ? BUFFER_COUNT(input->volumes, struct volume_file) : 0;
    bool is_spared = check_output_is_not_file(target, &status, input->name);
    for (size_t at = 1; is_spared && at < count; at++) {
        const char *name = BUFFER_ITEMS(input->volumes, const struct volume_file)[at].name;
        is_spared = stat(name, &status) != 0 || check_output_is_not_file(target, &status, name);
    }
    return is_spared;
}

bool check_output_is_not_file(const struct target *target, const struct stat *status,
                              const char *name)
{
    return !is_overwritten(target, status) ||
           job_fail(target->output.job, HARC_INVALID, name,
                    "is both an input and the output: give the output another name");
}

bool target_is(const struct target *target, struct identity folder, const char *name,
               const struct stat *status)
{
    if (!target->base)
        return (S_ISREG(status->st_mode) || S_ISDIR(status->st_mode)) &&
               is_overwritten(target, status);
    return identity_equal(target->file, identity_of(status)) ||
           (target_name_in(target, folder) && strcmp(name, target->base) == 0);
}

const char *target_name_in(const struct target *target, struct identity folder)
{
    return identity_equal(folder, target->dir.folder.identity) ? target->base : NULL;
}

/* The archive is whole and has its name, so a failure here is only a problem. */
static void sync_folder(const struct target *target)
{
    const int fd = openat(target->dir.fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 ? errno != EACCES : !fd_sync(fd))
        job_problem_errno(target->output.job, errno, target->output.name, "sync its folder");
    fd_drop(fd);
}

bool target_check_room(const struct target *target, uint64_t bytes, const char *purpose)
{
    const uint64_t room = fd_free_space(target->output.fd);
    return bytes <= room ||
           job_fail(target->output.job, HARC_IO_ERROR, target->output.name,
                    "%s needs about %.1f MB of free space beside it, and there is %.1f MB", purpose,
                    (double)bytes / MEGABYTE, (double)room / MEGABYTE);
}

/* SMB deletes the old file once nobody has it open. The lock is gone by then, so the name is taken
 * only if it is free. */
static bool rename_once_old_is_gone(struct target *target, int *old_fd)
{
    fd_drop(*old_fd);
    *old_fd = -1;
    for (int tries = 0; tries < RENAME_TRIES; tries++) {
        if (temp_file_publish(&target->temp, &target->dir, target->base, false))
            return true;
        poll(NULL, 0, RENAME_WAIT_MS);
    }
    return false;
}

static bool publish(struct target *target, int *old_fd)
{
    struct temp_file *temp = &target->temp;
    if (temp_file_publish(temp, &target->dir, target->base, target->replace))
        return true;
    const int error = errno;
    if (error == EEXIST && !target->replace)
        return refuse_existing(target);
    if (!temp->lacks_only_rename)
        return fail(target, "write");
    if ((error == EACCES || error == EBUSY) && rename_once_old_is_gone(target, old_fd))
        return true;
    job_report_failure(target->output.job, HARC_IO_ERROR, target->output.name,
                       "cannot rename the finished archive to this name: %s. It is kept in that "
                       "folder as %s",
                       errno_text(error).text, temp->name);
    temp_file_keep(temp);
    return false;
}

bool target_commit(struct target *target)
{
    int none = -1;
    return target_commit_over(target, &none);
}

bool target_commit_over(struct target *target, int *old_fd)
{
    if (!target->owns_fd && !target->base)
        return true;
    const char *replaced = target->replace ? target->output.name : NULL;
    const char *undone =
        target->base ? audience_admit(target->audience, target->temp.fd, &target->dir, replaced)
                     : NULL;
    if (undone)
        return fail(target, undone);
    if (!fd_sync(target->output.fd))
        return fail(target, "write");
    if (target->owns_fd) {
        target->owns_fd = false;
        return close(target->output.fd) == 0 || fail(target, "write");
    }
    /* The sync may have taken long, and this is the last moment to cancel. */
    if (!job_poll(target->output.job))
        return false;
    /* A snapshot that was added before the name is synced could be lost with it. */
    struct flock lock = writer_lock();
    const int locked = fcntl(target->temp.fd, F_DUPFD_CLOEXEC, 0);
    if (locked < 0)
        return fail(target, "lock");
    (void)fcntl(locked, F_OFD_SETLK, &lock);
    const bool is_published = publish(target, old_fd);
    if (is_published)
        sync_folder(target);
    fd_drop(locked);
    return is_published;
}

void target_free(struct target *target)
{
    if (!target)
        return;
    if (target->owns_fd)
        fd_drop(target->output.fd);
    temp_file_discard(&target->temp, &target->dir);
    dir_close(&target->dir);
    root_close(&target->root);
    free(target);
}
