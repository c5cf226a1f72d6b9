/* Tells the errors that cost one entry from those that end the job. */
#include "disk/report.h"

#include <errno.h>

bool report_read_error(struct job *job, int error, const char *path, const char *action)
{
    if (error == ENOMEM)
        return job_no_memory(job);
    job_problem_errno(job, error, path, action);
    return false;
}

bool report_write_error(struct job *job, int error, const char *path, const char *action)
{
    if (error == ENOSPC || error == EDQUOT || error == EROFS)
        return job_fail_errno(job, error, path, action);
    return report_read_error(job, error, path, action);
}

bool report_parent_error(struct job *job, int error, const char *path)
{
    if (error != ELOOP)
        return report_write_error(job, error, path, "make or open its folder");
    job_problem(job, HARC_UNSAFE, path, "refused: its path leads through a symlink");
    return false;
}

bool report_folder_in_the_way(struct job *job, const char *path)
{
    job_problem(job, HARC_EXISTS, path, "a folder that is not empty has this name");
    return false;
}

bool report_name_taken(struct job *job, uint64_t flags, const char *path)
{
    if (!(flags & HARC_EXTRACT_SKIP_EXISTING))
        job_problem(job, HARC_EXISTS, path, "already exists, and was not replaced");
    return false;
}
