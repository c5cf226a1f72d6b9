/* Finds and reports how one thing on disk differs from an entry. */
#ifndef DISK_COMPARE_DIFFERENCE_H
#define DISK_COMPARE_DIFFERENCE_H

#include "base/owners.h"
#include "disk/node.h"

struct comparison {
    struct job *job;
    uint64_t flags;
    const harc_entry *entry;
    struct owner owner; /* What the entry's names mean on this system. */
    bool skips_time;
    atomic_bool *noted_foreign_xattr; /* Shared by all the comparisons of a job. */
};

/* These report each difference, and return whether there was none. */

bool same_type(const struct comparison *comparison, const struct stat *status);

/* In all but the type and a file's content and size. */
bool same_metadata(const struct comparison *comparison, const struct node *node,
                   const struct stat *status);

#endif
