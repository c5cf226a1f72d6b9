/* Searching a damaged archive for the frames that are its own. */
#ifndef HARC_FRAME_SEARCH_H
#define HARC_FRAME_SEARCH_H

#include "formats/harc/read/locate.h"

struct findings {
    struct buffer frames; /* In the order of the input. */
    bool reported;        /* Some damage. */
};

/* Lists the frames from the input's position on, and reports what is amiss between them. It reads
 * their headers only, as long as each stands where the last one ends. */
void search_frames(struct findings *findings, struct reading *reading);

#endif
