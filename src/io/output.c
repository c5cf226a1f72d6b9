/* Where bytes are written: a descriptor or a callback. */
#include "io/output.h"

#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { FLUSH_STEP = 16 << 20, POLL_STEP = 4 << 20 };

static const uint8_t zeros[32 << 10];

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
    *got = size;
    if (output->read_back)
        return output->read_back(output->context, data, size, offset);
    if (!copy)
        return fd_read_at(output->fd, data, size, offset, got);
    pthread_mutex_lock(&copy->lock);
    const uint64_t left = offset < copy->spool.size ? copy->spool.size - offset : 0;
    *got = left < size ? (size_t)left : size;
    const bool is_read = *got == 0 || spool_read(&copy->spool, output->job, data, *got, offset);
    pthread_mutex_unlock(&copy->lock);
    return is_read;
}

static bool fail_to_write(const struct output *output)
{
    return job_fail_errno(output->job, errno, output->name, "write");
}

static bool set_appending(const struct output *output, bool appends)
{
    return fcntl(output->fd, F_SETFL, appends ? O_APPEND : 0) == 0;
}

bool output_go_on_in_place(struct output *output, uint64_t size, uint64_t position)
{
    output->will_sync = true;
    output->is_in_place = true;
    output->is_readable = true;
    output->file_size = size;
    output->position = position;
    output->flushed = position;
    return set_appending(output, true) || fail_to_write(output);
}

bool output_replace_start(struct output *output, const void *data, size_t size)
{
    if (!set_appending(output, false))
        return fail_to_write(output);
    if (!fd_write_at(output->fd, data, size, 0))
        return fail_to_write(output);
    return set_appending(output, output->is_in_place) || fail_to_write(output);
}

static bool refuse_other_writer(struct job *job, const char *name)
{
    return job_fail(job, HARC_CHANGED, name,
                    "another writer, whom the lock did not stop, has changed it meanwhile");
}

bool check_no_other_writer(struct job *job, int fd, const char *name, uint64_t due_size)
{
    uint64_t size;
    if (!fd_fresh_size(fd, &size))
        return job_fail_errno(job, errno, name, "write");
    return size == due_size || refuse_other_writer(job, name);
}

static bool append(struct output *output, const void *data, size_t size)
{
    const uint64_t due_end = output->file_size + size;
    const bool is_written = fd_write(output->fd, data, size);
    const int error = errno;
    const off_t end = lseek(output->fd, 0, SEEK_CUR);
    if (end > (off_t)output->file_size && end <= (off_t)due_end)
        output->file_size = (uint64_t)end;
    if (!is_written)
        return job_fail_errno(output->job, error, output->name, "write");
    if (end < 0) {
        output->file_size = due_end;
        return fail_to_write(output);
    }
    return output->file_size == due_end || refuse_other_writer(output->job, output->name);
}

static bool write_in_place(struct output *output, const void *data, size_t size)
{
    if (!check_no_other_writer(output->job, output->fd, output->name, output->file_size))
        return false;
    /* Where the file system can, the zeros come without a write. */
    const uint64_t gap = output->position - output->file_size;
    if (gap > 0 && fallocate(output->fd, 0, (off_t)output->file_size, (off_t)gap) == 0)
        output->file_size = output->position;
    else if (gap > 0 && !append(output, zeros, (size_t)gap))
        return false;
    return size == 0 || append(output, data, size);
}

static bool write_bytes(struct output *output, const void *data, size_t size)
{
    if (output->is_in_place)
        return write_in_place(output, data, size);
    const bool is_written =
        output->write ? write_by_callback(output, data, size) : fd_write(output->fd, data, size);
    return is_written || fail_to_write(output);
}

bool output_write(struct output *output, const void *data, size_t size)
{
    if (!write_bytes(output, data, size))
        return false;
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
        return fail_to_write(output);
    return job_poll(output->job);
}

bool output_zeros(struct output *output, uint64_t size)
{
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
