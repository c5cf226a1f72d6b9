/* The paths that a walk was given: checked, named as the archive will name them, and ordered. */
#ifndef DISK_WALK_OPERANDS_H
#define DISK_WALK_OPERANDS_H

#include "disk/disk.h"

struct operand {
    size_t number; /* Its place among the plan's paths. */
    const char *typed;
    const char *path; /* On disk. It ends with the name. */
    const char *name; /* In the archive. */
    bool is_folder;
    bool follow; /* Typed as "link/", which means the folder behind the link. */
};

/* Zeroed, it is empty. */
struct operands {
    struct operand
        *each; /* In the order of path_compare() on their names, unless the plan keeps its own. */
    size_t count;
    struct arena arena;
};

/* False once it has failed the job. */
bool operands_init(struct operands *operands, struct job *job, const struct walk_plan *plan,
                   struct dir_handle *dir);
void operands_free(struct operands *operands);

/* Spells the operand's name, or one beneath it, so that it begins as the operand was typed. False
 * if memory runs out. */
bool operand_spell(const struct operand *operand, const char *name, struct buffer *spelling);

#endif
