/* Buffers a zip's bytes, and changes them in its file or, for a pipe, in a spool. */
#include "formats/foreign/write/zip_output.h"

#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FLUSH_SIZE = 256 << 10 };

static enum zip_access find_access(const struct output *output, uint64_t *origin)
{
    struct stat status;
    if (output->write || fstat(output->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return ZIP_APPEND_ONLY;
    const int flags = fcntl(output->fd, F_GETFL);
    const off_t position = lseek(output->fd, 0, SEEK_CUR);
    if (flags < 0 || (flags & O_APPEND) || position < 0)
        return ZIP_APPEND_ONLY;
    *origin = (uint64_t)position;
    return (flags & O_ACCMODE) == O_RDWR ? ZIP_REWRITABLE_AND_READABLE : ZIP_REWRITABLE;
}

void zip_output_start(struct zip_output *out, struct output *output, bool will_reorder)
{
    out->output = output;
    out->access = find_access(output, &out->origin);
    if (will_reorder && out->access != ZIP_REWRITABLE_AND_READABLE)
        out->access = ZIP_SPOOLED;
}

void zip_output_free(struct zip_output *out)
{
    buffer_free(&out->pending);
    spool_free(&out->spool);
}

uint64_t zip_output_position(const struct zip_output *out)
{
    return (out->access == ZIP_SPOOLED ? out->spool.size : out->output->position) +
           out->pending.size;
}

static bool pass_on(struct zip_output *out, const uint8_t *data, size_t size)
{
    return out->access == ZIP_SPOOLED ? spool_append(&out->spool, out->output->job, data, size)
                                      : output_write(out->output, data, size);
}

bool zip_output_flush(struct zip_output *out)
{
    if (out->pending.failed)
        return job_no_memory(out->output->job);
    const bool written = pass_on(out, out->pending.data, out->pending.size);
    buffer_clear(&out->pending);
    return written;
}

bool zip_output_flush_if_due(struct zip_output *out)
{
    return (out->pending.size < FLUSH_SIZE && !out->pending.failed) || zip_output_flush(out);
}

bool zip_output_write(struct zip_output *out, const uint8_t *data, size_t size)
{
    if (size >= FLUSH_SIZE)
        return zip_output_flush(out) && pass_on(out, data, size);
    buffer_append(&out->pending, data, size);
    return zip_output_flush_if_due(out);
}

bool zip_output_write_spool(struct zip_output *out, const struct spool *spool, uint64_t offset,
                            uint64_t size)
{
    struct job *job = out->output->job;
    for (uint64_t done = 0; done < size; done += FLUSH_SIZE) {
        const size_t step = (size_t)MIN(size - done, FLUSH_SIZE);
        uint8_t *room = buffer_extend(&out->pending, step);
        if (!room)
            return job_no_memory(job);
        if (!spool_read(spool, job, room, step, offset + done))
            return false;
        if (!zip_output_flush_if_due(out) || !job_poll(job))
            return false;
    }
    return true;
}

bool zip_output_can_rewrite(const struct zip_output *out)
{
    return out->access == ZIP_REWRITABLE || out->access == ZIP_REWRITABLE_AND_READABLE;
}

bool zip_output_rewrite(const struct zip_output *out, const void *data, size_t size,
                        uint64_t offset)
{
    return fd_write_at(out->output->fd, data, size, out->origin + offset) ||
           job_fail_errno(out->output->job, errno, out->output->name, "write");
}

bool zip_output_read(const struct zip_output *out, void *data, size_t size, uint64_t offset)
{
    size_t got = 0;
    const bool read = fd_read_at(out->output->fd, data, size, out->origin + offset, &got);
    return (read && got == size) ||
           job_fail_errno(out->output->job, read ? EIO : errno, out->output->name, "read back");
}

/* In the three functions below, the empty `pending` has room for a step. */

static bool put_aside(struct zip_output *out, struct stretch range)
{
    for (uint64_t done = 0; done < range.size; done += FLUSH_SIZE) {
        const size_t step = (size_t)MIN(range.size - done, FLUSH_SIZE);
        if (!zip_output_read(out, out->pending.data, step, range.start + done))
            return false;
        if (!spool_append(&out->spool, out->output->job, out->pending.data, step))
            return false;
    }
    return true;
}

/* It goes from the end, since the range may overlap its new place, which is never earlier. */
static bool move(struct zip_output *out, struct stretch range, uint64_t to)
{
    for (uint64_t left = to == range.start ? 0 : range.size; left > 0;) {
        const size_t step = (size_t)MIN(left, FLUSH_SIZE);
        left -= step;
        if (!zip_output_read(out, out->pending.data, step, range.start + left))
            return false;
        if (!zip_output_rewrite(out, out->pending.data, step, to + left))
            return false;
        if (!job_poll(out->output->job))
            return false;
    }
    return true;
}

static bool put_back_first(struct zip_output *out)
{
    for (uint64_t done = 0; done < out->spool.size; done += FLUSH_SIZE) {
        const size_t step = (size_t)MIN(out->spool.size - done, FLUSH_SIZE);
        if (!spool_read(&out->spool, out->output->job, out->pending.data, step, done))
            return false;
        if (!zip_output_rewrite(out, out->pending.data, step, done))
            return false;
    }
    return true;
}

static bool reorder_in_file(struct zip_output *out, const struct stretch *ranges, size_t count,
                            size_t leading)
{
    if (!buffer_reserve(&out->pending, FLUSH_SIZE))
        return job_no_memory(out->output->job);
    for (size_t at = 0; at < leading; at++)
        if (!put_aside(out, ranges[at]))
            return false;
    uint64_t to = zip_output_position(out);
    for (size_t at = count; at > leading; at--) {
        to -= ranges[at - 1].size;
        if (!move(out, ranges[at - 1], to))
            return false;
    }
    return put_back_first(out);
}

bool zip_output_reorder(struct zip_output *out, const struct stretch *ranges, size_t count,
                        size_t leading)
{
    if (!zip_output_flush(out))
        return false;
    if (out->access != ZIP_SPOOLED)
        return reorder_in_file(out, ranges, count, leading);
    out->access = ZIP_APPEND_ONLY;
    for (size_t at = 0; at < count; at++)
        if (!zip_output_write_spool(out, &out->spool, ranges[at].start, ranges[at].size))
            return false;
    return true;
}
