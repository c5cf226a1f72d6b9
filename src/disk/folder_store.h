/* A store of objects that are the files of one folder. */
#ifndef DISK_FOLDER_STORE_H
#define DISK_FOLDER_STORE_H

#include "io/object_store.h"

enum folder_making { FOLDER_MUST_EXIST, FOLDER_MAY_BE_MADE };

/* A folder that it makes is private, and is removed again if it stays empty. NULL if the job
 * failed. */
struct object_store *folder_store_open(struct job *job, const char *path,
                                       enum folder_making making);

#endif
