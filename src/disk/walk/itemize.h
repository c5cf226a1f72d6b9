/* Turns one visit of a walk into an item of a batch. */
#ifndef DISK_WALK_ITEMIZE_H
#define DISK_WALK_ITEMIZE_H

#include "base/owners.h"
#include "disk/walk/first_names.h"
#include "disk/walk/piece_planner.h"

/* Start with the first three fields, and the planner's. It serves the planning step. */
struct itemizer {
    struct job *job;
    const struct walk_plan *plan;
    struct dir_handle *dir;
    struct piece_planner planner;
    struct owners owners;
    uint64_t entries;
    /* What precedes the name in the path of the last named visit, and where that leads. */
    struct buffer lead;
    const char *origin;
    struct arena arena;
};

enum itemized {
    ITEMIZED,
    ITEMIZED_NO_ROOM, /* Nothing was added: the visit must start the next batch. */
    ITEMIZED_FAILURE  /* The job has failed. */
};

/* `first` is NULL unless the file has several names. If it has no entry yet, the visit becomes that
 * entry, and otherwise a hard link to it. A large file leaves the planner busy. */
enum itemized itemize(struct itemizer *itemizer, struct batch *batch, const struct visit *visit,
                      struct first_name *first);

void itemizer_free(struct itemizer *itemizer);

#endif
