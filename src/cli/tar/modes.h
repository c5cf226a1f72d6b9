/* The modes of harc tar. Each returns the exit status. */
#ifndef CLI_TAR_MODES_H
#define CLI_TAR_MODES_H

#include "cli/tar/job.h"

int tar_create(struct tar_job *job);

/* Lists or extracts. */
int tar_read(struct tar_job *job);

#endif
