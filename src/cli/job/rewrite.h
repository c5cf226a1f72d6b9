/* The steps that are common to the commands that make one archive from another. */
#ifndef CLI_JOB_REWRITE_H
#define CLI_JOB_REWRITE_H

#include "cli/job/reading.h"

/* Opens the operands IN and OUT, calls `copy`, and returns the exit status. */
int rewrite(const struct args *args, const char *verb,
            harc_status (*copy)(harc_writer *writer, const struct reading *reading));

#endif
