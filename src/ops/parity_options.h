/* Checks what a caller asks for as parity. */
#ifndef OPS_PARITY_OPTIONS_H
#define OPS_PARITY_OPTIONS_H

#include "base/job.h"

/* Fails the job if the archive `name` cannot have that parity. `format` is NULL for harc's own. */
bool check_parity(struct job *job, const char *name, const char *format,
                  const harc_write_options *options);

#endif
