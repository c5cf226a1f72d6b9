/* The file, descriptor or callback that an archive is written to. */
#ifndef DISK_TARGET_H
#define DISK_TARGET_H

#include "disk/audience.h"
#include "io/input.h"
#include "io/output.h"

struct target;

/* A path is written under a temporary name, unless it is a device or a named pipe. Without
 * `replace`, a file that exists is refused. NULL if the job failed. */
struct target *target_open(struct job *job, const harc_stream *stream, bool replace);

/* For an archive that is a folder, whose writer completes the output and commits it. `name` is NULL
 * if a dry run finds none. */
struct target *target_open_folder(struct job *job, const char *name);

/* A target that is only looked at, so that a dry run refuses and leaves out what a real one would.
 * Nothing may be written to its output. */
struct target *target_open_dry(struct job *job, const harc_stream *stream, bool replace);

struct output *target_output(struct target *target);

/* To be called before anything is written that only `audience` may read. */
void target_limit_readers(struct target *target, struct audience audience);

/* Fails the job if writing the target would destroy the input, or one of its volumes. */
bool check_output_is_not_input(const struct target *target, const struct input *input);

/* The same for a file that is known by its status. */
bool check_output_is_not_file(const struct target *target, const struct stat *status,
                              const char *name);

/* Whether `name` in `folder`, which has `status`, is the target or the file that it will replace.
 */
bool target_is(const struct target *target, struct identity folder, const char *name,
               const struct stat *status);

/* The name that the target will have in `folder`, or NULL if it lies elsewhere. */
const char *target_name_in(const struct target *target, struct identity folder);

/* Fails the job if the target's file system has less room. `purpose` says what needs it. */
bool target_check_room(const struct target *target, uint64_t bytes, const char *purpose);

/* Syncs the file and gives it its name. It holds the writers' lock until that name is synced too.
 * If only the rename fails, the file stays under a temporary name. */
bool target_commit(struct target *target);

/* The same, for a caller that has the file open which is replaced. If that is in the way, *old_fd
 * is closed, and set to -1. */
bool target_commit_over(struct target *target, int *old_fd);

/* Removes a file that was not committed. NULL is fine. */
void target_free(struct target *target);

#endif
