/* Reads the stored bytes by the offsets that they had before any were dropped or inserted. */
#ifndef HARC_SHIFT_MAP_H
#define HARC_SHIFT_MAP_H

#include "io/input.h"

/* Somewhere between the frames that state the offsets `after` and `before`, bytes were dropped or
 * inserted. The second of them lies at `position`. */
struct shift {
    uint64_t after;
    uint64_t before;
    uint64_t position;
};

struct shift_map {
    const struct input *input;
    uint64_t stored_size;
    struct buffer list; /* Of struct shift, in order. */
};

/* In these two, bytes that are not there come as zeros. False if the job failed. */

/* Between two frames it takes the bytes to lie as the first does. */
bool shift_map_read(const struct shift_map *shifts, struct job *job, uint8_t *data, size_t size,
                    uint64_t offset);

/* Takes the bytes to lie as the frame after `shift` does. */
bool shift_map_read_after(const struct shift_map *shifts, struct job *job,
                          const struct shift *shift, uint8_t *data, size_t size, uint64_t offset);

/* The offset itself, or if that was dropped, the offset of the frame after it. */
uint64_t shift_map_pass_gap(const struct shift_map *shifts, uint64_t offset);

/* The shift that may lie before the range's end, though shift_map_read() does not apply it to the
 * range's start. NULL if there is none. */
const struct shift *shift_map_in_doubt(const struct shift_map *shifts, uint64_t offset,
                                       size_t size);

#endif
