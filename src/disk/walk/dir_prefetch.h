/* Lists folders ahead of a walk, on the workers. Planning is serial, and asking for each file's
 * status would be most of it. What is prefetched is only a head start: this reports nothing, and
 * the walk asks again for whatever it missed. */
#ifndef DISK_WALK_DIR_PREFETCH_H
#define DISK_WALK_DIR_PREFETCH_H

#include "disk/markers.h"
#include "disk/walk/choice.h"

/* Start with the first three fields and an initialised lock and condition. */
struct dir_prefetch {
    const struct name_judge *judge;
    struct markers markers;
    bool one_file_system;
    pthread_mutex_t lock;
    pthread_cond_t finished;
    struct dir_request *requests; /* The folders that the walk will come to, in its order. */
    size_t names_held;
};

/* What is in one folder. Zeroed, it is empty. */
struct dir_contents {
    struct listing listing;
    bool is_marked;        /* Then the listing has only the markers. */
    struct stat *statuses; /* One for each name, or NULL. */
    int64_t time;
};

/* A folder's path on disk, which ends with its name in the archive. */
struct folder_path {
    const char *path;
    const char *name;
    struct known_folder known;
    const struct operand *operand; /* That led to it. */
};

/* For the walk, in its order. False, with errno set, if not all names could be read: ENOENT if the
 * folder is no longer the same. */
bool dir_prefetch_take(struct dir_prefetch *prefetch, struct dir_handle *dir,
                       const struct folder_path *folder, struct dir_contents *contents);

/* Reads the folders that come next, until the prefetch is far enough ahead. */
void dir_prefetch_run(struct dir_prefetch *prefetch, struct dir_handle *dir);

void dir_prefetch_free(struct dir_prefetch *prefetch);

/* The status of a name that is not excluded, if it is known and recent. Else NULL. */
const struct stat *dir_contents_status(const struct dir_contents *contents, size_t at);

void dir_contents_free(struct dir_contents *contents);

#endif
