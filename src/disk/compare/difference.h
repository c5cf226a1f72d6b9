/* Finds and reports how one thing on disk differs from an entry. */
#ifndef DISK_COMPARE_DIFFERENCE_H
#define DISK_COMPARE_DIFFERENCE_H

#include "base/batch.h"
#include "disk/node.h"
#include "disk/owners.h"

struct comparison {
    struct job *job;
    uint64_t flags;
    const harc_entry *entry;
    struct owner owner; /* What the entry's names mean on this system. */
    bool skips_time;
};

/* These report each difference, and return whether there was none. */

bool same_type(const struct comparison *comparison, const struct stat *status);

/* In all but the type and a file's content and size. */
bool same_metadata(const struct comparison *comparison, const struct node *node,
                   const struct stat *status);

#define NO_DIFFERENCE UINT64_MAX

/* Sets *offset to the first byte of the piece that differs in the file, or to NO_DIFFERENCE. What
 * lies past the file's end does not count. False, with errno set, if it cannot be read. */
bool find_difference(int fd, uint64_t size, const struct batch *batch, const struct item *item,
                     uint64_t *offset);

#endif
