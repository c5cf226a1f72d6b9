/* Makes a batch into whole groups of a streamed snapshot. Its functions are the steps of the sink,
 * in their order, and return false if the job failed. */
#ifndef HARC_OWN_GROUPS_H
#define HARC_OWN_GROUPS_H

#include "formats/harc/dedup/batch_plan.h"

/* Numbers the pieces that are taken, and divides them among groups. */
bool own_groups_plan(struct snapshot_writer *writer, const struct batch *batch,
                     struct batch_plan *plan);

/* Follows the coding of the blocks. Any thread may call it. */
bool own_groups_code(const struct snapshot_writer *writer, const struct frame_coder *coder,
                     const struct spec *spec, struct batch *batch, struct batch_plan *plan);

bool own_groups_write(struct snapshot_writer *writer, const struct batch *batch,
                      const struct batch_plan *plan);

#endif
