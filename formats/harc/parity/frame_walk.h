/* Goes from one frame header of an archive to the next in the stored bytes. It reads what lies
 * between them only where it has to search. */
#ifndef HARC_PARITY_FRAME_WALK_H
#define HARC_PARITY_FRAME_WALK_H

#include "formats/harc/parity/span.h"

enum walk_rule {
    WALK_IN_PLACE, /* Only frames that lie where they say. */
    WALK_SHIFTED,  /* Frames with the walk's id whose offsets rise. */
    WALK_ANY       /* Every header, even one inside another frame. */
};

/* Set the first five fields and zero the rest. */
struct frame_walk {
    struct job *job;
    const struct input *input;
    uint64_t stored_size;
    enum walk_rule rule;
    uint64_t id;
    uint64_t position; /* Of `frame`. At first, where to start. */

    bool has_frame;
    struct frame frame;
    struct buffer window;
    uint64_t window_start;
};

/* False at the end, or if the job failed. */
bool frame_walk_next(struct frame_walk *walk);

/* False unless the present frame is a parity frame with a sound descriptor. */
bool frame_walk_span(struct frame_walk *walk, struct span *span);

void frame_walk_free(struct frame_walk *walk);

#endif
