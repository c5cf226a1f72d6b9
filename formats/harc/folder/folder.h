/* An archive that lies in a store of objects, as doc/folders.md specifies: its list, and how that
 * is read, authenticated and replaced. Its functions return false or NULL if the job failed. */
#ifndef HARC_FOLDER_FOLDER_H
#define HARC_FOLDER_FOLDER_H

#include "base/table.h"
#include "formats/harc/folder/segment.h"
#include "formats/harc/seal/seal.h"
#include "io/object_store.h"

enum list_state {
    LIST_NONE, /* The folder is empty. */
    LIST_LOST, /* It is missing or damaged, and there are segments. */
    LIST_READ,
    LIST_REBUILT /* From the segments. Nothing authenticates it. */
};

/* Any thread may read through it. Only one may change it. */
struct folder {
    struct object_store *store;
    enum list_state state;
    bool is_locked;
    bool list_needs_repair;
    struct object_tag tag;
    size_t list_size;
    struct buffer stored_list; /* Its payload as it was read, until that is authenticated. */
    struct seal *seal;         /* Or NULL. */

    pthread_mutex_t lock; /* Guards the list's map, and what follows it here. */
    struct folder_list list;
    bool was_pruned; /* A snapshot of the list has gone since that was read. */
};

enum folder_access { FOLDER_TO_READ, FOLDER_TO_CHANGE };

/* Takes the store over, even if it fails. It refuses a folder that holds something else. */
struct folder *folder_open(struct job *job, struct object_store *store, enum folder_access access);

/* NULL is fine. */
void folder_free(struct folder *folder);

/* Fails the job unless there is a list that names a snapshot. */
bool folder_need_snapshot(const struct folder *folder, struct job *job);

/* Due once the archive is unlocked. `seal` is NULL if it is not encrypted. */
bool folder_authenticate(struct folder *folder, struct job *job, const struct seal *seal);

/* For a reader that has met a deleted segment: takes the map of the list that is there now. */
bool folder_refresh(struct folder *folder, struct job *job);

/* Replaces the stored list with `list`, unless another writer has replaced it. */
bool folder_commit(struct folder *folder, struct job *job);

/* Whether so many new bytes are worth what a commit writes. */
bool folder_commit_is_due(const struct folder *folder, uint64_t bytes);

/* Appends the ids of the segments that are stored, whether the list has them or not. */
bool folder_list_stored(const struct folder *folder, struct job *job, struct buffer *ids);

/* Commits, and then removes the segments that the list does not have. If there are none, and the
 * list has not changed, it does nothing. */
bool folder_commit_and_sweep(struct folder *folder, struct job *job, bool has_changed);

bool folder_remove_segments(const struct folder *folder, struct job *job, const struct buffer *ids);

/* Empties `list`, for another archive. */
void folder_forget_archive(struct folder *folder);

/* The same, and commits and sweeps. */
bool folder_empty(struct folder *folder, struct job *job);

#endif
