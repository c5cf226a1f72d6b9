/* Bytes put aside to be read back later: in memory while they are few, then in a temporary file. */
#ifndef IO_SPOOL_H
#define IO_SPOOL_H

#include "base/buffer.h"
#include "base/job.h"

/* Zeroed, it is empty. Its functions fail the job when they return false. */
struct spool {
    uint64_t size;
    struct buffer tail;   /* The last bytes, not yet in the file. */
    bool stays_in_memory; /* Its user may set this while it is empty. */
    bool has_file;
    int fd;
};

bool spool_append(struct spool *spool, struct job *job, const void *data, size_t size);

/* For a spool of what an archive held, such as paths. It stays in memory if that was encrypted. */
bool spool_append_private(struct spool *spool, struct job *job, const void *data, size_t size);

/* The range must lie within the spool. Several threads may read at once. */
bool spool_read(const struct spool *spool, struct job *job, void *data, size_t size,
                uint64_t offset);

/* Leaves it empty. */
void spool_free(struct spool *spool);

#endif
