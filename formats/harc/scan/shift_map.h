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

/* Between two frames it takes the bytes to lie as the first does. Those that are not there come as
 * zeros. False if the job failed. */
bool shift_map_read(const struct shift_map *shifts, struct job *job, uint8_t *data, size_t size,
                    uint64_t offset);

/* Takes the bytes to lie as the second frame does. Also false if that is no other place. */
bool shift_map_read_otherwise(const struct shift_map *shifts, struct job *job, uint8_t *data,
                              size_t size, uint64_t offset);

/* The offset itself, or if that was dropped, the offset of the frame after it. */
uint64_t shift_map_pass_gap(const struct shift_map *shifts, uint64_t offset);

#endif
