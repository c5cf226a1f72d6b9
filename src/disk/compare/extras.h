/* Finds what is in an archived folder on disk, but not in the archive. */
#ifndef DISK_COMPARE_EXTRAS_H
#define DISK_COMPARE_EXTRAS_H

#include "base/spool.h"
#include "base/table.h"
#include "disk/dir_handle.h"

/* Zeroed, it is empty. */
struct extras {
    struct table names;
    struct spool folders;
};

/* Notes an entry, and the folders above it. False once it has failed the job. */
bool extras_expect(struct extras *extras, struct job *job, const char *path, bool is_folder);

/* Reports each as a problem, but for the file `archive`, which may be NULL. */
void extras_report(struct extras *extras, struct job *job, struct dir_handle *dir,
                   const struct identity *archive);

void extras_free(struct extras *extras);

#endif
