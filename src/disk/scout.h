/* Lists folders ahead of a walk, on the workers. Planning is serial, and asking for each file's
 * status would be most of it. What scouts find is only a head start: they report nothing, and the
 * walk asks again for whatever they missed. */
#ifndef DISK_SCOUT_H
#define DISK_SCOUT_H

#include "base/path.h"
#include "disk/listing.h"

/* Start with the first two fields and an initialised lock and condition. */
struct scouts {
    const struct globs *excludes;
    bool one_file_system;
    pthread_mutex_t lock;
    pthread_cond_t finished;
    struct errand *errands; /* The folders that the walk will come to, in its order. */
    size_t names_held;
};

/* What is in one folder. Zeroed, it is empty. */
struct survey {
    struct listing listing;
    struct stat *statuses; /* One for each name, or NULL. */
    int64_t time;
};

/* A folder's path on disk, which ends with its name in the archive. */
struct folder_path {
    const char *path;
    const char *name;
    struct identity identity;
};

/* For the walk, in its order. False, with errno set, if not all names could be read: ENOENT if the
 * folder is no longer the same. */
bool scouts_survey(struct scouts *scouts, struct cursor *cursor, const struct folder_path *folder,
                   struct survey *survey);

/* Surveys the folders that come next, until the scouts are far enough ahead. */
void scouts_run(struct scouts *scouts, struct cursor *cursor);

void scouts_free(struct scouts *scouts);

/* The status of a name that is not excluded, if it is known and recent. Else NULL. */
const struct stat *survey_status(const struct survey *survey, size_t at);

void survey_free(struct survey *survey);

#endif
