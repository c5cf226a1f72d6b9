/* Checks a writer's preset and block size, and works out what follows from them. */
#ifndef API_PRESET_H
#define API_PRESET_H

#include "base/job.h"

/* Completes the options, and lowers the job's threads if memory would not hold them all. `format`
 * is NULL for harc's own. False if the job failed. */
bool preset_apply(harc_write_options *options, struct job *job, const char *format);

#endif
