/* The steps that are common to the commands that archive what is on disk. */
#ifndef CLI_JOB_ARCHIVING_H
#define CLI_JOB_ARCHIVING_H

#include "cli/job/writing.h"

/* Does the job for the operands ARCHIVE PATH..., and returns the exit status. */
int archive_paths(const struct args *args, enum writing_goal goal);

#endif
