/* Tells the errors that cost one entry from those that end the job. Each function returns false. */
#ifndef DISK_REPORT_H
#define DISK_REPORT_H

#include "base/job.h"

bool report_read_error(struct job *job, int error, const char *path, const char *action);
bool report_write_error(struct job *job, int error, const char *path, const char *action);

/* The folder that should hold `path` cannot be made or entered. */
bool report_parent_error(struct job *job, int error, const char *path);

bool report_folder_in_the_way(struct job *job, const char *path);

/* What stands at `path` may not be replaced. `flags` are those of an extraction. */
bool report_name_taken(struct job *job, uint64_t flags, const char *path);

#endif
