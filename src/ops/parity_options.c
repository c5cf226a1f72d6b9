/* Checks what a caller asks for as parity. */
#include "ops/parity_options.h"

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
