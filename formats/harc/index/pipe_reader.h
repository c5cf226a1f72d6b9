/* Reads the groups of a streamed archive from a pipe, with their blocks. */
#ifndef HARC_PIPE_READER_H
#define HARC_PIPE_READER_H

#include "formats/harc/index/located.h"

struct pipe_reader;

/* `frames` must outlive it. NULL if the job failed. */
struct pipe_reader *pipe_reader_open(struct frame_reader *frames);

/* NULL is fine. */
void pipe_reader_free(struct pipe_reader *pipe);

enum pipe_outcome {
    PIPE_GAVE_GROUP,
    PIPE_HAS_ENDED, /* Its index has been checked, or the job failed. */
    PIPE_IS_DAMAGED /* A header is lost or out of place, and only the index can tell what follows.
                     */
};

/* Fills an empty batch. The group's frames are left in its `stored`. */
enum pipe_outcome pipe_read_group(struct pipe_reader *pipe, struct batch *batch,
                                  struct located *located);

/* Follows PIPE_IS_DAMAGED. It copies the rest of the pipe aside, loads the rows, and tells how many
 * of them have been read. False if the job failed. */
bool pipe_load_rest(struct pipe_reader *pipe, struct rows *rows, size_t *rows_read);

/* As the index says, with the withdrawn ones. 0 if that is not known. */
uint64_t pipe_entry_count(const struct pipe_reader *pipe);

#endif
