/* harc's own format, as the ends of an operation. doc/format.md specifies it. */
#ifndef HARC_CONTAINER_H
#define HARC_CONTAINER_H

#include "base/ends.h"
#include "base/input.h"
#include "base/output.h"

/* Nothing is written before the first commit. NULL if the job failed. */
struct sink *container_open_sink(struct output *output, const harc_write_options *options);

enum likeness {
    UNLIKE,
    HOLDS_FRAMES, /* A harc archive lies inside, perhaps as a member of another format. */
    IS_CONTAINER  /* It has the signature, or frames that no archive around it can explain. */
};

/* Looks at the start and, if it can, the end. It reads a pipe only into its head. `anywhere` goes
 * on through all of a seekable input. */
enum likeness container_recognise(struct input *input, bool anywhere);

/* `cache` starts empty, and keeps the table of groups for later sources on the same input. The
 * request must outlive the source. NULL if the job failed. */
struct source *container_open_source(struct input *input, const struct request *request,
                                     struct buffer *cache);

#endif
