/* Tells when a snapshot carries over a path that an earlier one was given, and that is gone from
 * disk. */
#ifndef API_GONE_PATHS_H
#define API_GONE_PATHS_H

#include "base/batch.h"
#include "base/job.h"

/* Start with the job. */
struct gone_paths {
    struct job *job;
    const char *directory; /* Where the walk's relative paths start, or NULL. */
    struct buffer top;     /* The last entry that lay in no other. */
    struct buffer gone;    /* The last path that was gone. */
    uint64_t count;
};

/* To be shown each entry that is carried over, in order. */
void gone_paths_check(void *gone_paths, const struct item *carried);

/* Tells how many there were besides those that were named. */
void gone_paths_finish(const struct gone_paths *paths);

void gone_paths_free(struct gone_paths *paths);

#endif
