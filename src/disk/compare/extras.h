/* Finds what is on disk but not in the archive: in an archived folder, or under the name of an
 * entry that the archive's writer withdrew. Its functions return false once they have failed the
 * job. */
#ifndef DISK_COMPARE_EXTRAS_H
#define DISK_COMPARE_EXTRAS_H

#include "base/table.h"
#include "disk/disk.h"
#include "io/spool.h"

/* Start with the first two fields. Admission and commits may each use it without a lock. */
struct extras {
    struct job *job;
    const struct compare_scope *scope;

    /* For admission. These hold paths as the archive has them. */
    struct table folder_set;
    struct spool folders;

    /* For commits. These hold paths as the disk has them. */
    struct table names;
    struct spool withdrawn;
};

/* For admission: a folder of the archive, whether or not the scope selects it. */
bool extras_add_folder(struct extras *extras, const char *archive_path);

/* For commits: an entry that the archive has, and one that its writer withdrew. */
bool extras_add_entry(struct extras *extras, const char *path);
bool extras_add_withdrawn(struct extras *extras, const char *path);

/* Reports each extra as a problem, but for the file `archive`, which may be NULL. If the scope has
 * a mirror, that takes them instead. */
void extras_report(struct extras *extras, struct dir_handle *dir, const struct identity *archive);

void extras_free(struct extras *extras);

#endif
