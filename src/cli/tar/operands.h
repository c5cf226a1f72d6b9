/* The names on tar's command line and in its lists, each with the options that stood before it. */
#ifndef CLI_TAR_OPERANDS_H
#define CLI_TAR_OPERANDS_H

#include "cli/args/args.h"
#include "cli/tar/matching.h"

struct tar_operand {
    const char *name;       /* Without slashes at its end. */
    const char *directory;  /* NULL for the current one. Operands after one -C share the pointer. */
    size_t exclude_count;   /* When creating, only so many of the excludes apply to it. */
    struct tar_rules rules; /* As a member's name. */
};

/* Zeroed, it is empty. */
struct tar_operands {
    struct buffer each; /* Of struct tar_operand. */
    struct tar_patterns excludes;
    const char *last_directory;
    bool were_given; /* There was a name or a list, if only an empty one. */
    /* An option for the names that follow it, where none does, or NULL. */
    const struct flag *trailing_option;
    struct arena arena;
};

/* Reads the lists too. On failure it says why. */
bool tar_operands_gather(struct tar_operands *operands, const struct args *args);

static inline size_t tar_operands_count(const struct tar_operands *operands)
{
    return BUFFER_COUNT(&operands->each, struct tar_operand);
}

static inline struct tar_operand *tar_operands_items(const struct tar_operands *operands)
{
    return BUFFER_ITEMS(&operands->each, struct tar_operand);
}

void tar_operands_free(struct tar_operands *operands);

#endif
