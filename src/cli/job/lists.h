/* The names and globs of a job, gathered from operands, flags and list files. */
#ifndef CLI_JOB_LISTS_H
#define CLI_JOB_LISTS_H

#include "base/arena.h"
#include "base/buffer.h"
#include "cli/args/args.h"

/* Zeroed, it is empty. */
struct list {
    struct buffer items; /* Of const char *. */
    struct arena texts;
};

/* Each of these says why it fails. */

/* The values of a flag that may be repeated. */
bool list_add_values(struct list *list, const struct args *args, const char *name);

/* From --exclude and --exclude-from. */
bool list_add_excludes(struct list *list, const struct args *args);

/* From the operands after the first, and --files-from. `folder` is where they are found on disk,
 * or NULL if they are an archive's members. */
bool list_add_names(struct list *list, const struct args *args, const char *folder);

const char *const *list_items(const struct list *list);
size_t list_count(const struct list *list);
void list_free(struct list *list);

#endif
