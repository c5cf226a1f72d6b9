/* Checks the frames that reading a snapshot's files does not touch, and reports any damage. */
#ifndef HARC_CHECK_FRAMES_H
#define HARC_CHECK_FRAMES_H

#include "base/table.h"
#include "formats/harc/index/rows.h"

/* The table that a reader does not use, and each frame from `start` to the snapshot's end, but for
 * those whose offsets are in `whole_frames`. */
void check_frames_from(struct frame_reader *reader, const struct snapshot *snapshot, uint64_t start,
                       const struct table *whole_frames);

/* For a stretch of a streamed snapshot that only parity or the first key may fill. */
void check_frames_between_groups(struct frame_reader *reader, uint64_t start, uint64_t end);

#endif
