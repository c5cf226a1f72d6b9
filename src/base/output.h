/* Where bytes are written: a descriptor or a callback. */
#ifndef BASE_OUTPUT_H
#define BASE_OUTPUT_H

#include "base/job.h"

/* Its functions fail the job when they return false. */
struct output {
    struct job *job;
    const char *name;
    int fd; /* Used if `write` is NULL. */
    int64_t (*write)(void *context, const void *data, size_t size);
    void *context;
    bool will_sync;   /* Start writing to the device early, so that the sync has little left. */
    bool is_in_place; /* The file has its name already, so the order of writes matters. */
    uint64_t position;
    uint64_t flushed;
};

bool output_write(struct output *output, const void *data, size_t size);
bool output_zeros(struct output *output, uint64_t size);

/* For an output that is changed in place, waits until all that was written is on the device. */
bool output_barrier(struct output *output);

#endif
