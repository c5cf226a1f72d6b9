/* Plans a file's content into batches, from its size and its holes alone. */
#ifndef DISK_WALK_PIECE_PLANNER_H
#define DISK_WALK_PIECE_PLANNER_H

#include "disk/walk/load.h"

/* Start with the first three fields. Its functions return false once they have failed the job. */
struct piece_planner {
    const struct loader *loader;
    struct dir_handle *dir;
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
bool piece_planner_start(struct piece_planner *planner, struct batch *batch);

static inline bool piece_planner_is_busy(const struct piece_planner *planner)
{
    return planner->origin.held != NULL;
}

/* Adds the next piece to an empty batch. */
bool piece_planner_continue(struct piece_planner *planner, struct batch *batch);

void piece_planner_free(struct piece_planner *planner);

#endif
