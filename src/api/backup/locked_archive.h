/* A container at a path that is open for a change, under the writers' lock. */
#ifndef API_LOCKED_ARCHIVE_H
#define API_LOCKED_ARCHIVE_H

#include "disk/target.h"
#include "formats/harc/write.h"

struct locked_archive {
    struct job *job;
    int fd;
    harc_read_options options;
    struct input input;
    struct seal *key;
    struct container *container;
    char *real_path; /* Once it has a successor. */
};

/* The last two open no container, and the last makes the folder if need be. */
enum archive_access {
    ACCESS_TO_CHANGE,
    ACCESS_TO_LOOK,
    ACCESS_TO_LOOK_AT_FOLDER,
    ACCESS_TO_WRITE_FOLDER
};

/* NULL if there is no such file, or if the job failed. With ACCESS_TO_LOOK it takes no lock, and a
 * file that is missing fails the job. */
struct locked_archive *locked_archive_open(struct job *job, const harc_stream *stream,
                                           const harc_read_options *options,
                                           enum archive_access access);

/* For a folder that has none yet. False if the job failed. */
bool locked_archive_open_container(struct locked_archive *archive);

/* Fails the job if another program has put another file at the path. */
bool locked_archive_check_path(const struct locked_archive *archive);

/* Opens the file that is to take the archive's place, if there is room for `size` bytes. `purpose`
 * says what needs it. NULL if the job failed. */
struct target *locked_archive_open_successor(struct locked_archive *archive, uint64_t size,
                                             const char *purpose);

/* Puts that file in its place, unless another writer has changed the archive. Nothing may be read
 * afterwards. False if the job failed. */
bool locked_archive_replace(struct locked_archive *archive, struct target *successor);

/* NULL is fine. */
void locked_archive_free(struct locked_archive *archive);

#endif
