/* How much parity a writer may be asked for, and how much an archive has. */
#include "api/backup/parity_options.h"

#include "formats/harc/index/healing.h"

/* A snapshot of version 1 has no summary to say so. */
uint32_t parity_percent_of(struct container *container, struct job *job)
{
    if (container->shown.kind != SNAPSHOT_PLAIN)
        return container->history.parity_percent;
    struct parity_summary parity = {0};
    (void)healing_measure_snapshot(&container->archive, job, &container->shown, &parity);
    return parity.percent;
}

bool check_parity(struct job *job, const char *name, const char *format,
                  const harc_write_options *options)
{
    if (options->parity_percent == 0)
        return true;
    if (options->parity_percent > HARC_MAX_PARITY_PERCENT)
        return job_fail(job, HARC_INVALID, name, "cannot have more than %u%% of parity",
                        HARC_MAX_PARITY_PERCENT);
    if (options->flags & HARC_WRITE_NO_PARITY)
        return job_fail(job, HARC_INVALID, name, "cannot have both parity and none");
    return !format || job_fail(job, HARC_INVALID, name,
                               "only a harc archive can have parity, not a %s", format);
}
