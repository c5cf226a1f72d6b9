/* Decides from a name alone whether a walk takes it: by the excludes, and by the caller's `choose`.
 * Any thread may ask. */
#ifndef DISK_WALK_CHOICE_H
#define DISK_WALK_CHOICE_H

#include "disk/walk/operands.h"
#include "text/path.h"

struct name_judge {
    struct job *job;
    const harc_walk_options *options;
    struct globs excludes;
};

/* `name` is the operand's, or lies beneath it. If memory runs out, it fails the job. */
harc_choice name_judge_ask(const struct name_judge *judge, const struct operand *operand,
                           const char *name);

#endif
