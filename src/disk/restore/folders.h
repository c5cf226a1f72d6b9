/* The folders of a restore. They are made open to their owner alone, and get their own metadata
 * last, when nothing more is put in them. Any thread may use these functions, with its own handle.
 * Those that return false have reported why. */
#ifndef DISK_RESTORE_FOLDERS_H
#define DISK_RESTORE_FOLDERS_H

#include "disk/restore/deferred_dirs.h"

/* Start with the policy and an initialised lock. */
struct folders {
    struct policy *policy;
    pthread_mutex_t lock;
    struct table states;
    struct deferred_dirs deferred;
};

/* Makes the destination and what is above it, opens it, and notes its state. */
bool folders_open_root(struct folders *folders, struct root *root, const char *directory);

/* Makes the folders above `path`. *fresh says that its own held nothing before this run. */
bool folders_reach(struct folders *folders, struct dir_handle *dir, const char *path, bool *fresh);

/* Makes the folder of an entry whose parents were reached. Something else that has the name gives
 * way if `replace` is set. */
bool folders_make(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                  struct owner owner, bool replace);

/* Whether this run made a folder at `path`. */
bool folders_made(struct folders *folders, const char *path);

/* For a path where something else has taken a folder's place. */
bool folders_forget(struct folders *folders, const char *path);

void folders_free(struct folders *folders);

#endif
