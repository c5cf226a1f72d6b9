/* A folder that is written to. */
#ifndef API_FOLDER_TARGET_H
#define API_FOLDER_TARGET_H

#include "api/backup/locked_archive.h"

/* Zeroed, there is none. */
struct folder_target {
    struct locked_archive *archive;
    uint64_t replaced_history; /* As find_replaced_history() gives it. */
};

/* Makes the folder if need be, and waits for its lock, unless this is a dry run. It refuses an
 * archive that the options neither add to nor replace. NULL if the job failed. The caller frees
 * `archive` in any case. */
struct target *folder_target_open(struct folder_target *folder, struct job *job,
                                  const harc_stream *stream, const harc_write_options *options);

/* As container_writer_open(), for a target that may or may not be that folder. */
struct snapshot_writer *folder_target_open_writer(const struct folder_target *folder,
                                                  struct target *target,
                                                  const harc_write_options *options,
                                                  struct container *base);

/* Fails the job if the input is that folder. */
bool folder_target_spares(const struct folder_target *folder, const struct input *input);

#endif
