/* The metadata of restored folders, put off until nothing more is made in them. */
#ifndef DISK_RESTORE_DEFERRED_DIRS_H
#define DISK_RESTORE_DEFERRED_DIRS_H

#include "disk/restore/attributes.h"
#include "io/spool.h"

/* Zeroed, it is empty. */
struct deferred_dirs {
    struct buffer pending; /* Where each folder's metadata is in the spool. */
    struct spool spool;
};

/* *deferred_id is 0 for a new folder, or what an earlier call gave for it: the later entry wins.
 * Xattrs are not kept. False once it has failed the job. */
bool deferred_dirs_add(struct deferred_dirs *deferred, struct job *job, const harc_entry *entry,
                       struct owner owner, uint64_t *deferred_id);

/* Reads back what was added. The entry points into `data`. False once it has failed the job. */
bool deferred_dirs_get(const struct deferred_dirs *deferred, struct job *job, uint64_t deferred_id,
                       struct buffer *data, harc_entry *entry, struct owner *owner);

/* For a folder that is gone. 0 is fine. */
void deferred_dirs_cancel(struct deferred_dirs *deferred, uint64_t deferred_id);

/* Sets it all, on the workers, and leaves the list empty. */
void deferred_dirs_apply(struct deferred_dirs *deferred, struct policy *policy,
                         struct dir_handles *workers);

void deferred_dirs_free(struct deferred_dirs *deferred);

#endif
