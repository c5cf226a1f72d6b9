/* What an input needs of a file on a server, or of a folder. */
#ifndef IO_REMOTE_H
#define IO_REMOTE_H

#include "base/job.h"

/* Its functions fail the job when they return false. */
struct remote {
    const char *name; /* For messages. It holds no secret. */
    uint64_t size;    /* If there is a read_at. */
    bool is_encoded;  /* The server says that it has compressed the file. The bytes are as it sent
                         them. */

    /* For a server that gives ranges, else NULL. Several threads may call these at once, and the
     * range must lie within the file. */
    bool (*read_at)(struct remote *remote, struct job *job, void *data, size_t size,
                    uint64_t offset);
    /* These two are NULL where a read costs no request. */
    void (*expect)(struct remote *remote, uint64_t offset, uint64_t size);
    void (*limit_read_ahead)(struct remote *remote, uint64_t end);

    uint64_t (*next_held)(struct remote *remote, uint64_t offset); /* Or NULL. */

    /* For any other server, else NULL. *got is short only at the end. */
    bool (*read)(struct remote *remote, struct job *job, void *data, size_t size, size_t *got);

    void (*close)(struct remote *remote);
};

#endif
