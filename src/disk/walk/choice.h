/* Decides from a name alone whether a walk takes it: by the excludes, and by the caller's `choose`.
 * Any thread may ask a judge. */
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

/* The excludes that name a place on disk, by starting with "/", "./" or "../". They leave it out
 * whether the walk's paths are relative or absolute. Start with the first two fields. */
struct disk_excludes {
    struct job *job;
    const harc_walk_options *options;

    /* The last operand that was asked about, and the excludes as globs for names like its own. */
    const struct operand *operand;
    struct globs globs;
    struct arena arena;
};

/* Makes `globs` those for this operand. False if there are no excludes, or if the job failed. */
bool disk_excludes_turn_to(struct disk_excludes *excludes, const struct operand *operand);

/* `name` is the operand's, or lies beneath it. */
bool disk_excludes_match(struct disk_excludes *excludes, const struct operand *operand,
                         const char *name);

void disk_excludes_free(struct disk_excludes *excludes);

#endif
