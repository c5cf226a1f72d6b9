/* Writes the archive that a command names, as its flags say. */
#ifndef CLI_JOB_WRITING_H
#define CLI_JOB_WRITING_H

#include "cli/job/edits.h"
#include "cli/job/lists.h"
#include "cli/job/passphrase.h"
#include "cli/job/watch.h"

enum writing_goal { WRITING_NEW_ARCHIVE, WRITING_SNAPSHOT };

struct writing {
    harc_writer *writer;
    harc_stream out;
    harc_write_options options;
    struct list rules;
    struct list tags;
    struct edits edits;
    struct passphrase passphrase;
    /* These open the archive to which a snapshot is added. */
    harc_read_options read_options;
    struct passphrase old_passphrase;
    harc_snapshot snapshot; /* The one that was written, once writing_close() has succeeded. */
};

/* For watch_start(). */
enum watch_output writing_output(const char *name);

/* Whether the name is that of a regular file, or of none yet. */
bool writing_is_to_file(const char *name);

/* Whether writing the archive `name` would destroy the file `input`, which it then says. */
bool writing_destroys(const char *name, const char *input);

/* On failure the cause has been told. writing_close() follows either way. */
harc_status writing_open(struct writing *writing, const struct args *args, struct watch *watch,
                         const char *name);

/* The same, but it only fills in `out` and `options`, for a function that needs no writer. */
harc_status writing_prepare(struct writing *writing, const struct args *args, struct watch *watch,
                            const char *name);

/* As writing_open(), but to add a snapshot to the archive if it exists. */
harc_status writing_open_snapshot(struct writing *writing, const struct args *args,
                                  struct watch *watch, const char *name);

/* Completes the archive if `status`, the result so far, allows. Returns the job's result. */
harc_status writing_close(struct writing *writing, harc_status status);

#endif
