/* Refuses a snapshot in which a source has lost its content, as when its disk is not mounted or a
 * dump has failed. The sources are the named paths, and the mount points and streams of either
 * snapshot. Its functions return false if the job failed. */
#ifndef HARC_LOSS_GUARD_H
#define HARC_LOSS_GUARD_H

#include "base/batch.h"
#include "base/job.h"
#include "base/table.h"

#include <time.h>

/* Start with the first two fields. */
struct loss_guard {
    struct job *job;
    struct timespec last_written; /* When the snapshot before was taken. */
    struct table places;          /* In `sources`, from 1, by path. */
    struct buffer sources;
    size_t longest_path;
    struct arena arena;
};

/* It must come before the entries within the path are counted. */
bool loss_guard_watch(struct loss_guard *guard, const char *path);

/* These take each item of the snapshot before, and of the new one. `is_known` says that the one
 * before has its path. */
bool loss_guard_count_old(struct loss_guard *guard, const struct item *item);
void loss_guard_count_new(struct loss_guard *guard, const struct item *item, bool is_known);

bool loss_guard_check(const struct loss_guard *guard);
void loss_guard_free(struct loss_guard *guard);

#endif
