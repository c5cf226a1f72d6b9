/* How much parity a writer may be asked for, and how much an archive has. */
#ifndef API_PARITY_OPTIONS_H
#define API_PARITY_OPTIONS_H

#include "formats/harc/container.h"

/* What the last snapshot was written with or, if the shown one is of version 1, that one. It may
 * fail the job. */
uint32_t parity_percent_of(struct container *container, struct job *job);

/* Fails the job if the archive `name` cannot have that parity. `format` is NULL for harc's own. */
bool check_parity(struct job *job, const char *name, const char *format,
                  const harc_write_options *options);

#endif
