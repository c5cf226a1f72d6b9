/* Makes a damaged archive read as it was written, as far as its parity can tell. */
#ifndef HARC_PARITY_HEALED_VIEW_H
#define HARC_PARITY_HEALED_VIEW_H

#include "formats/harc/parity/span.h"
#include "formats/harc/scan/shift_map.h"

/* From now on input_read_at() gives each byte at the offset where it was written, and reconstructs
 * those that are damaged. Each job that reads such a byte is told of the damage once. What parity
 * cannot heal comes as it is stored, and a dropped range as zeros. The rest of a pipe is not
 * healed, only moved. `id` is NULL if the archive's is not known.
 *
 * Any thread may call this, any number of times. It changes the input's size only if the archive
 * does not end in a trailer that lies where it says, which must be found out before threads start.
 * False if there is nothing that it could move or heal, or if the job failed. */
bool healed_view_start(struct input *input, struct job *job, const uint64_t *id);

/* The map of the dropped ranges, if there is a view that cannot heal them. */
const struct shift_map *healed_view_gaps(const struct input *input);

/* Whether each byte of the archive is stored at its own offset, as it is without a view. */
bool healed_view_is_in_place(const struct input *input);

/* These two need the view to have started. */

/* Whether it has come upon any parity so far. */
bool healed_view_has_met_parity(const struct input *input);

/* Finds the first span of the next snapshot with parity that starts at the offset or later. */
bool healed_view_next_snapshot(const struct input *input, struct job *job, uint64_t offset,
                               struct span *span);

#endif
