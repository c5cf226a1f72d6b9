/* The paths that a walk was given: checked, named as the archive will name them, and sorted. */
#ifndef DISK_WALK_OPERANDS_H
#define DISK_WALK_OPERANDS_H

#include "disk/disk.h"

struct operand {
    const char *path; /* On disk. It ends with the name. */
    const char *name; /* In the archive. */
    bool follow;      /* Typed as "link/", which means the folder behind the link. */
};

/* Zeroed, it is empty. */
struct operands {
    struct operand *each; /* In the order of path_compare() on their names. */
    size_t count;
    struct arena arena;
};

/* False once it has failed the job. */
bool operands_init(struct operands *operands, struct job *job, const struct walk_plan *plan,
                   struct dir_handle *dir);
void operands_free(struct operands *operands);

#endif
