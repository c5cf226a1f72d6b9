/* Looks at the end of an archive, without its key and without reporting damage. */
#include "api/write/replaced_history.h"

#include "formats/foreign/foreign.h"
#include "formats/harc/read.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static uint64_t look_at_end(struct job *job, int fd, uint64_t origin, const char *name)
{
    if (lseek(fd, (off_t)origin, SEEK_SET) < 0) {
        job_report_errno(job, errno, name, "seek");
        return 0;
    }
    const harc_stream stream = {.kind = HARC_STREAM_FD, .fd = fd, .name = name};
    struct job look;
    struct input input;
    job_init(&look, NULL, 1);
    const uint64_t last =
        input_open(&input, &look, &stream) ? container_history_end(&input, &look) : 0;
    const harc_status result = job_status(&look);
    input_close(&input);
    job_destroy(&look);
    if (result == HARC_IO_ERROR || result == HARC_NO_MEMORY)
        job_report_failure(job, result, name, "cannot tell whether it holds snapshots: %s",
                           harc_status_text(result));
    return last;
}

/* This spares most files the search for frames. */
static bool may_have_history(int fd, const char *name)
{
    uint8_t bytes[HARC_SIGNATURE_BYTES];
    const ssize_t got = read(fd, bytes, sizeof bytes);
    return got < 0 || (got == sizeof bytes && (container_has_signature(bytes, sizeof bytes) ||
                                               !foreign_format_of_name(name)));
}

uint64_t find_replaced_history(struct job *job, const harc_stream *out, uint64_t write_flags)
{
    struct stat status;
    if (!(write_flags & HARC_WRITE_REPLACE) || out->kind != HARC_STREAM_PATH || !out->name)
        return 0;
    if (lstat(out->name, &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    const int fd = open(out->name, O_RDONLY | O_CLOEXEC);
    if (fd < 0 && errno != EACCES)
        job_report_errno(job, errno, out->name, "tell whether it holds snapshots");
    const uint64_t last =
        fd >= 0 && may_have_history(fd, out->name) ? look_at_end(job, fd, 0, out->name) : 0;
    fd_drop(fd);
    return last;
}

uint64_t find_history_in(struct job *job, struct input *input)
{
    if (input->folder)
        return container_history_end(input, job);
    const bool is_in_file = input->stream.fd >= 0 && input->seekable && !input->spooled;
    return is_in_file ? look_at_end(job, input->stream.fd, input->origin, input->name) : 0;
}

bool check_replaces_no_history(struct job *job, const char *name, uint64_t last_snapshot)
{
    if (last_snapshot == 0)
        return !job_failed(job);
    return job_fail(job, HARC_INVALID, name,
                    "holds several snapshots, and is not replaced: add to it, or remove it first");
}
