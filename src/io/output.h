/* Where bytes are written: a descriptor or a callback. */
#ifndef IO_OUTPUT_H
#define IO_OUTPUT_H

#include "io/spool.h"

/* All the bytes of an output, kept aside so that they can be read back. */
struct output_copy {
    pthread_mutex_t lock;
    struct spool spool;
};

/* Its functions fail the job when they return false. */
struct output {
    struct job *job;
    const char *name;
    int fd; /* Used if `write` is NULL. */
    int64_t (*write)(void *context, const void *data, size_t size);
    /* NULL, or reads any range of what was written. It fails the job if it returns false. */
    bool (*read_back)(void *context, void *data, size_t size, uint64_t offset);
    void *context;
    struct folder_writer *folder; /* For an archive that is a folder, else NULL. */
    bool will_sync;   /* Start writing to the device early, so that the sync has little left. */
    bool is_in_place; /* See output_go_on_in_place(). */
    bool is_readable; /* The descriptor can be read too, and the output starts where its file does.
                       */
    struct output_copy *copy; /* Or NULL. */
    uint64_t position;
    uint64_t flushed;
    uint64_t file_size; /* In place: as this output has left it. */
};

/* Makes the output go on at `position` in a file of `size` bytes that has its name already. Up to
 * 32 KiB of zeros come between the two. A lock may not reach another machine, so each write fails
 * if another writer has changed the size, and none can overwrite that writer's bytes. */
bool output_go_on_in_place(struct output *output, uint64_t size, uint64_t position);

/* Fails the job if the open file has another size than it should. */
bool check_no_other_writer(struct job *job, int fd, const char *name, uint64_t due_size);

bool output_write(struct output *output, const void *data, size_t size);
bool output_zeros(struct output *output, uint64_t size);

/* For an output that is changed in place, waits until all that was written is on the device. */
bool output_barrier(struct output *output);

/* Overwrites the first bytes of the output's file. */
bool output_replace_start(struct output *output, const void *data, size_t size);

/* Reads what has been written to an output that is readable or has a copy. Any thread may call it.
 * When it returns false, either errno is set or the job has failed. */
bool output_read_at(const struct output *output, void *data, size_t size, uint64_t offset,
                    size_t *got);

#endif
