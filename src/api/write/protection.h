/* Checks the encryption and the parity that a writer is asked for. */
#ifndef API_PROTECTION_H
#define API_PROTECTION_H

#include "base/job.h"

/* Fails the job if the archive `name` cannot have them. `format` is NULL for harc's own. */
bool check_protection(struct job *job, const char *name, const char *format,
                      const harc_write_options *options);

#endif
