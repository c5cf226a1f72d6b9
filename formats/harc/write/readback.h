/* Reads the archive that is being written. It never heals, so that nothing new comes to depend on
 * bytes that are damaged. */
#ifndef HARC_READBACK_H
#define HARC_READBACK_H

#include "formats/harc/frame/frame_writer.h"
#include "formats/harc/store/block_store.h"

struct readback {
    struct output *output;
    struct output_copy copy; /* Of an output that cannot be read. */
    struct input input;
    struct archive archive;
    struct block_store store;
};

/* An output that cannot be read must still be empty. NULL if the job failed. */
struct readback *readback_open(const struct frame_writer *frames);

/* Due after the first frame of a new archive, which gives it its id. */
void readback_learn_id(struct readback *readback, const struct frame_writer *frames);

/* NULL is fine. */
void readback_free(struct readback *readback);

#endif
