/* The files with several names that a walk has met. The first name is stored with the content, and
 * the others as hard links to it. They are planned before the content is read, so if it then cannot
 * be, they are withdrawn and tried again at the end of the walk, each in its own right. */
#ifndef DISK_WALK_FIRST_NAMES_H
#define DISK_WALK_FIRST_NAMES_H

#include "base/table.h"
#include "disk/walk/tree.h"

/* With the time and the size, an inode number that was used again is not mistaken. */
struct inode_key {
    struct identity identity;
    int64_t mtime;
    int64_t mtime_nsec;
    int64_t size;
};

struct first_name {
    struct inode_key key;
    const char *name;
    const char *spelling; /* As its visit has it. */
    uint64_t number;      /* Of its entry. */
    uint32_t shard;       /* That takes all the file's names. */
    bool is_lost;         /* Set in the ordered step that follows its load. */
};

/* Zeroed, it is empty. */
struct first_names {
    /* For planning. */
    struct table by_inode;
    struct arena arena;
    size_t retries_taken;

    /* For the ordered step, and for planning once the whole tree has passed that step. */
    struct buffer retries; /* Pointers to visits. */
    struct arena retry_arena;
};

static inline bool has_other_names(const struct stat *status)
{
    return status->st_nlink > 1 && !S_ISDIR(status->st_mode);
}

/* NULL if the file has not been met. */
struct first_name *first_names_find(const struct first_names *names, const struct stat *status);

/* Makes the visit the file's first name, in place of any other. NULL if memory runs out. */
struct first_name *first_names_add(struct first_names *names, const struct visit *visit,
                                   uint32_t shard);

/* For the ordered step. False if memory runs out. */
bool first_names_retry_later(struct first_names *names, const struct visit *visit);

/* These two are for when the whole tree has passed that step. The second gives the next name to try
 * again, or NULL. */
bool first_names_has_retries(const struct first_names *names);
const struct visit *first_names_next_retry(struct first_names *names);

void first_names_free(struct first_names *names);

#endif
