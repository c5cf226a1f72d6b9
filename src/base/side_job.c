/* Keeps the failure of a job that runs beside the caller's. */
#include "base/side_job.h"

#include <stdio.h>

static void keep_failure(void *context, const harc_message *message)
{
    struct side_job *side = context;
    if (message->level != HARC_FAILURE)
        return;
    snprintf(side->path, sizeof side->path, "%s", message->path ? message->path : "");
    snprintf(side->text, sizeof side->text, "%s", message->text);
}

void side_job_init(struct side_job *side)
{
    const harc_monitor monitor = {
        .struct_size = sizeof monitor, .context = side, .message = keep_failure};
    side->path[0] = '\0';
    side->text[0] = '\0';
    job_init(&side->job, &monitor, 1);
}

bool side_job_pass_on(const struct side_job *side, struct job *job)
{
    return !job_failed(&side->job) ||
           job_fail(job, job_status(&side->job), *side->path ? side->path : NULL, "%s", side->text);
}
