/* Tells whether parity heals all of an archive, by the frames' own checks. It needs no key. */
#ifndef HARC_PARITY_VERDICT_H
#define HARC_PARITY_VERDICT_H

#include "io/input.h"
#include "io/output.h"

enum parity_verdict {
    VERDICT_WHOLE,         /* It has parity, and input_read_at() now gives it without a flaw. */
    VERDICT_BEYOND_PARITY, /* Some damage is left. */
    VERDICT_NO_PARITY,     /* Or the job failed. */
};

/* Starts healing, and reads all of a seekable input. Unless `copy` is NULL, it gains each frame
 * that has passed its checks. */
enum parity_verdict parity_judge(struct input *input, struct job *job, struct output *copy);

#endif
