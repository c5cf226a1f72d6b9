/* Frees the room of the bytes that nothing uses: it deletes dead segments, and moves the live bytes
 * of the emptiest to new ones. It needs room for only one segment at a time. */
#ifndef HARC_FOLDER_MOVER_H
#define HARC_FOLDER_MOVER_H

#include "formats/harc/folder/folder_input.h"

/* Sorts a list of stretches, and joins those that touch. */
void stretches_join(struct buffer *stretches);

/* These take an input whose folder is open for a change, and the joined stretches that are in use.
 * They return false if the job failed. */

/* Commits the list without the segments that hold none of them, and deletes those. */
bool folder_drop_dead(const struct input *input, struct job *job, const struct buffer *live,
                      bool list_has_changed);

/* Goes on until at most `most_waste` bytes of the segments are dead. */
bool folder_move_live(const struct input *input, struct job *job, const struct buffer *live,
                      uint64_t most_waste);

/* How many bytes the segments hold, and how many of those are in use. */
struct folder_use {
    uint64_t held;
    uint64_t live;
};
struct folder_use folder_measure_use(const struct folder *folder, const struct buffer *live);

#endif
