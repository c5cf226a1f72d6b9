/* The rules that keep an archive from being less secret than its user believes. */
#ifndef API_ENCRYPTION_H
#define API_ENCRYPTION_H

#include "base/job.h"

/* Fails the job if the options ask for encryption and for something that rules it out. `format` is
 * NULL for harc's own. */
bool encryption_check_options(struct job *job, const char *name, const char *format,
                              const harc_write_options *options);

#endif
