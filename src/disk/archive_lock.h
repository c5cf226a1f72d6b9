/* Lets one process at a time add to an archive or replace it. Readers are not kept out. */
#ifndef DISK_ARCHIVE_LOCK_H
#define DISK_ARCHIVE_LOCK_H

#include "base/job.h"

/* Opens the file for reading and writing, and waits for its lock, which closing it gives up. -1 if
 * there is no such file, or if the job failed. */
int archive_open_locked(struct job *job, const char *path);

/* An archive that is yet to be made has no file to lock, so this waits for its name in its folder.
 * Closing the result gives that up. -1 if the folder takes no lock, or if the job failed. */
int archive_reserve_name(struct job *job, const char *path);

/* Whether the path still leads to the open file. */
bool archive_is_at(int fd, const char *path);

#endif
