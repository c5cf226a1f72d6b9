/* Finds and reads a zip's central directory. */
#ifndef FOREIGN_READ_ZIP_DIRECTORY_H
#define FOREIGN_READ_ZIP_DIRECTORY_H

#include "formats/foreign/read/zip/record.h"
#include "io/volumes.h"

/* Zeroed, it is empty. */
struct zip_directory {
    struct buffer bytes;
    struct buffer records; /* In the order of their offsets, which are positions in the input. */
    uint64_t start;        /* Of the directory itself. */
};

/* False if the input, which must be seekable, has no sound directory, or if the job failed.
 * `volumes` are those that the input was joined from, if any. */
bool zip_directory_read(struct zip_directory *directory, struct input *input, struct job *job,
                        const struct volumes *volumes);
void zip_directory_free(struct zip_directory *directory);

/* Whether a seekable input is a zip from its first byte to its last. */
bool zip_is_whole(const struct input *input, struct job *job);

/* 0 unless the input is the last volume of a split zip. */
uint64_t zip_count_earlier_volumes(const struct input *input, struct job *job);

#endif
