/* A job for a thread that may outlast a call of the library, and so must not reach the caller's
 * monitor. It keeps its failure until that is passed on. */
#ifndef BASE_SIDE_JOB_H
#define BASE_SIDE_JOB_H

#include "base/job.h"

/* It may not be moved. */
struct side_job {
    struct job job;
    char path[1024];
    char text[512];
};

/* job_destroy() is due. */
void side_job_init(struct side_job *side);

/* Gives `job` the failure of a side job that has ended. False if there is one. */
bool side_job_pass_on(const struct side_job *side, struct job *job);

#endif
