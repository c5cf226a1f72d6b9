/* Makes the rows of a snapshot whose table is lost, from the frames that can be found. */
#ifndef HARC_SALVAGE_H
#define HARC_SALVAGE_H

#include "formats/harc/fields/summary.h"
#include "formats/harc/index/located.h"

/* It leaves out the groups before `first_group`, which a pipe has given. False if the job failed.
 */
bool rows_salvage(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot,
                  uint64_t first_group);

#endif
