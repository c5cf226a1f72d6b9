/* Tells the errors that cost one entry from those that end the job. Each function returns false. */
#ifndef DISK_TROUBLE_H
#define DISK_TROUBLE_H

#include "base/job.h"

bool trouble_reading(struct job *job, int error, const char *path, const char *action);
bool trouble_writing(struct job *job, int error, const char *path, const char *action);

/* The folder that should hold `path` cannot be made or entered. */
bool trouble_reaching(struct job *job, int error, const char *path);

/* What stands at `path` may not be replaced. `flags` are those of an extraction. */
bool trouble_clash(struct job *job, uint64_t flags, const char *path);

#endif
