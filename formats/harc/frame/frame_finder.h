/* Searches an input for frame headers, wherever they lie and whatever archive they are of. */
#ifndef HARC_FRAME_FINDER_H
#define HARC_FRAME_FINDER_H

#include "formats/harc/frame/archive.h"

/* Zeroed but for `input`, it is ready. Its user frees the window. */
struct frame_finder {
    struct job *job;
    struct input *input;
    struct buffer window;
    uint64_t start; /* Of the window in the input. */
};

/* The next frame header at or after *position. */
bool find_frame(struct frame_finder *finder, uint64_t *position, struct frame *frame);

bool frame_at(const struct input *input, struct job *job, uint64_t position, struct frame *frame);
bool ends_in_trailer_header(const struct input *input, struct job *job, struct frame *frame);

/* Finds out which archive the input is, and says whether it could. */
bool find_id(struct frame_finder *finder, struct archive *archive);

#endif
