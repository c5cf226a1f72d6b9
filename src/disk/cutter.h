/* Plans a file's content into batches, from its size and its holes alone. */
#ifndef DISK_CUTTER_H
#define DISK_CUTTER_H

#include "disk/load.h"

/* Start with the first three fields. Its functions return false once they have failed the job. */
struct cutter {
    struct loader *loader;
    struct cursor *cursor;
    bool keeps_holes;

    /* The file that runs on into the next batch, if `origin.held` is set. */
    struct item item;
    struct origin origin;
    struct arena arena;
    uint64_t offset;
    uint64_t data_end; /* Of the extent at `offset`. */
    struct buffer holes;
};

/* Gives the batch's last item, a file with an origin, its first piece. Unless the file is empty,
 * batch_room() must have room for it. */
bool cutter_start(struct cutter *cutter, struct batch *batch, const struct stat *status);

static inline bool cutter_is_busy(const struct cutter *cutter)
{
    return cutter->origin.held != NULL;
}

/* Adds the next piece to an empty batch. */
bool cutter_continue(struct cutter *cutter, struct batch *batch);

void cutter_free(struct cutter *cutter);

#endif
