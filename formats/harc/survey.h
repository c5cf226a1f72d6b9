/* Searching a damaged archive for the frames that are its own. */
#ifndef HARC_SURVEY_H
#define HARC_SURVEY_H

#include "formats/harc/locate.h"

struct sighting {
    struct frame frame;
    struct place place; /* Its room is less than the frame's size if it was cut. */
};

struct survey {
    struct buffer sightings; /* In the order of the input. */
    bool reported;           /* Some damage. */
};

/* Lists the frames from the input's position on, and reports what is amiss between them. It reads
 * their headers only, as long as each stands where the last one ends. False if the job failed. */
bool survey_frames(struct survey *survey, struct reading *reading);

#endif
