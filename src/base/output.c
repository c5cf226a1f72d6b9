/* Where bytes are written: a descriptor or a callback. */
#include "base/output.h"

#include "base/fdio.h"

#include <errno.h>
#include <fcntl.h>

enum { FLUSH_STEP = 16 << 20, POLL_STEP = 4 << 20 };

static bool write_by_callback(const struct output *output, const uint8_t *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        const int64_t count = output->write(output->context, data + done, size - done);
        if (count == 0)
            errno = ENOSPC;
        if (count <= 0)
            return false;
        done += (size_t)count;
    }
    return true;
}

static void start_flush(struct output *output)
{
    /* Only a hint: the final fsync() reports any error. */
    (void)sync_file_range(output->fd, (off_t)output->flushed,
                          (off_t)(output->position - output->flushed), SYNC_FILE_RANGE_WRITE);
    output->flushed = output->position;
}

static bool add_to_copy(const struct output *output, const void *data, size_t size)
{
    pthread_mutex_lock(&output->copy->lock);
    const bool is_added = spool_append(&output->copy->spool, output->job, data, size);
    pthread_mutex_unlock(&output->copy->lock);
    return is_added;
}

bool output_read_at(const struct output *output, void *data, size_t size, uint64_t offset,
                    size_t *got)
{
    struct output_copy *copy = output->copy;
    if (!copy)
        return fd_read_at(output->fd, data, size, offset, got);
    pthread_mutex_lock(&copy->lock);
    const uint64_t left = offset < copy->spool.size ? copy->spool.size - offset : 0;
    *got = left < size ? (size_t)left : size;
    const bool is_read = *got == 0 || spool_read(&copy->spool, output->job, data, *got, offset);
    pthread_mutex_unlock(&copy->lock);
    return is_read;
}

bool output_replace_start(struct output *output, const void *data, size_t size)
{
    return fd_write_at(output->fd, data, size, 0) ||
           job_fail_errno(output->job, errno, output->name, "write");
}

bool output_write(struct output *output, const void *data, size_t size)
{
    const bool written =
        output->write ? write_by_callback(output, data, size) : fd_write(output->fd, data, size);
    if (!written)
        return job_fail_errno(output->job, errno, output->name, "write");
    output->position += size;
    if (output->will_sync && output->position - output->flushed >= FLUSH_STEP)
        start_flush(output);
    return !output->copy || add_to_copy(output, data, size);
}

bool output_barrier(struct output *output)
{
    if (!output->is_in_place)
        return true;
    if (!fd_sync(output->fd))
        return job_fail_errno(output->job, errno, output->name, "write");
    return job_poll(output->job);
}

bool output_zeros(struct output *output, uint64_t size)
{
    static const uint8_t zeros[32 << 10];
    while (size > 0) {
        const size_t step = size < sizeof zeros ? (size_t)size : sizeof zeros;
        if (!output_write(output, zeros, step))
            return false;
        size -= step;
        if (size % POLL_STEP < step && !job_poll(output->job))
            return false;
    }
    return true;
}
