/* Bytes put aside to be read back later. */
#include "io/spool.h"

#include "io/fdio.h"

#include <errno.h>
#include <string.h>

enum { IN_MEMORY = 4 << 20 };

static bool fail(struct job *job)
{
    return job_fail(job, HARC_IO_ERROR, temporary_folder(),
                    "cannot use a temporary file here: %s (set TMPDIR to use another folder)",
                    errno_text(errno).text);
}

static bool append(struct spool *spool, struct job *job, const void *data, size_t size,
                   size_t most_in_memory)
{
    if (spool->tail.size + size <= most_in_memory || spool->stays_in_memory) {
        if (!buffer_append(&spool->tail, data, size))
            return job_no_memory(job);
    } else {
        if (!spool->has_file)
            spool->fd = fd_open_scratch();
        if (spool->fd < 0)
            return fail(job);
        spool->has_file = true;
        if (!fd_write(spool->fd, spool->tail.data, spool->tail.size))
            return fail(job);
        if (!fd_write(spool->fd, data, size))
            return fail(job);
        buffer_clear(&spool->tail);
    }
    spool->size += size;
    return true;
}

bool spool_append(struct spool *spool, struct job *job, const void *data, size_t size)
{
    return append(spool, job, data, size, IN_MEMORY);
}

bool spool_append_private(struct spool *spool, struct job *job, const void *data, size_t size)
{
    return append(spool, job, data, size, job->has_decrypted ? SIZE_MAX : IN_MEMORY);
}

bool spool_read(const struct spool *spool, struct job *job, void *data, size_t size,
                uint64_t offset)
{
    const uint64_t in_file = spool->size - spool->tail.size;
    size_t got = 0;
    if (offset < in_file) {
        const size_t wanted = in_file - offset < size ? (size_t)(in_file - offset) : size;
        errno = EIO;
        if (!fd_read_at(spool->fd, data, wanted, offset, &got) || got != wanted)
            return fail(job);
    }
    if (got < size)
        memcpy((uint8_t *)data + got, spool->tail.data + (offset + got - in_file), size - got);
    return true;
}

void spool_free(struct spool *spool)
{
    buffer_free(&spool->tail);
    if (spool->has_file)
        fd_drop(spool->fd);
    *spool = (struct spool){0};
}
