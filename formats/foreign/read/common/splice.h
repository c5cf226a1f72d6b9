/* An input that is put together from ranges of another and from bytes in memory. With it,
 * libarchive can be shown a simpler archive than the one on disk, without copying any content. */
#ifndef FOREIGN_READ_SPLICE_H
#define FOREIGN_READ_SPLICE_H

#include "base/wire.h"
#include "io/input.h"

/* Zeroed, it may be started or freed. */
struct splice {
    struct job *job;
    struct input input; /* It grows with each addition. */
    struct input *source;
    struct buffer extents;
    struct buffer memory;
};

/* Makes it empty. `source` must be seekable. */
void splice_start(struct splice *splice, struct input *source, struct job *job);
void splice_free(struct splice *splice);

/* These fail the job if memory runs out. The second frees `bytes`. */
void splice_add_range(struct splice *splice, uint64_t offset, uint64_t size);
void splice_add_bytes(struct splice *splice, struct buffer *bytes);

#endif
