/* Joins containers into one without decoding their content. */
#ifndef HARC_MERGE_MERGE_H
#define HARC_MERGE_MERGE_H

#include "formats/harc/container.h"

/* Writes a whole archive from the shown snapshot of each container, in the oldest version that can
 * hold it. The containers must be seekable, and report to the output's job. Afterwards they are as
 * after container_forget(). False if the job failed. */
bool container_merge(struct output *output, const harc_write_options *options,
                     struct container *const *containers, size_t count);

#endif
