/* The folders of a restore. They are made open to their owner alone, and get their own metadata
 * last, when nothing more is put in them. Any thread may use these functions, with its own handle.
 * Those that return false have reported why. */
#ifndef DISK_RESTORE_FOLDERS_H
#define DISK_RESTORE_FOLDERS_H

#include "base/table.h"
#include "disk/restore/deferred_dirs.h"

/* How this run found a folder. */
enum folder_history {
    FOLDER_MADE = 1,   /* It was not there. */
    FOLDER_EMPTY,      /* It was there, and held nothing. */
    FOLDER_IN_USE,     /* It held things that may be the user's. */
    FOLDER_UNFINISHED, /* A run that was killed left it without its metadata. */
    FOLDER_UNTOUCHED   /* It has its entry's metadata, so no name came or went since it got that. */
};

/* Start with the policy and an initialised lock. */
struct folders {
    struct policy *policy;
    pthread_mutex_t lock;
    struct table states;
    struct deferred_dirs deferred;

    /* The entries of folders above the selection, which wait to see whether they are needed. */
    struct deferred_dirs described;
    struct table described_ids;
    struct buffer description; /* The one that was last read back. */
};

/* Makes the destination and what is above it, opens it, and notes its state. */
bool folders_open_root(struct folders *folders, struct root *root, const char *directory);

/* Makes the folders above `path`, and tells of the one that holds it. */
bool folders_make_parents(struct folders *folders, struct dir_handle *dir, const char *path,
                          enum folder_history *parent);

/* Makes the folder of an entry whose parents were made. Something else that has the name gives way
 * if `replace` is set. */
bool folders_make(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                  struct owner owner, bool replace);

/* Takes the entry of a folder above the selection, without its xattrs. The folder is made only if
 * something is put in it, and one that exists keeps its own metadata. */
bool folders_describe(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                      struct owner owner);

/* Whether this run made a folder at `path`. */
bool folders_made(struct folders *folders, const char *path);

/* For a path where something else has taken a folder's place. */
bool folders_forget(struct folders *folders, const char *path);

void folders_free(struct folders *folders);

#endif
