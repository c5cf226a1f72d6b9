/* Reads from disk what a walk has planned: content, xattrs and ACLs. */
#ifndef DISK_WALK_LOAD_H
#define DISK_WALK_LOAD_H

#include "base/batch.h"
#include "disk/node.h"

/* What the workers of one walk share. */
struct loader {
    struct job *job;
    bool wants_xattrs;
    pthread_mutex_t lock; /* For every held_file's `loaded` and `ended`. */
    pthread_cond_t piece_loaded;
};

/* A file of several pieces, which stays open so that it can be renamed or removed meanwhile. The
 * load of its last piece frees it. */
struct held_file {
    int fd;
    uint64_t loaded; /* How many pieces are. They finish in order. */
    bool ended;      /* No more can be read: it is lost, or was cut at `end`. */
    bool lost;
    uint64_t end;
};

/* An item's source_data, for as long as something is left to load. */
struct origin {
    const char *path;
    struct identity folder;
    struct identity file;
    bool follow;
    struct held_file *held; /* NULL for an entry of one piece. */
    uint64_t piece;
};

/* Opens the file of an item that has an origin, or loses the item and returns -1. */
int load_open(struct loader *loader, struct dir_handle *dir, struct batch *batch,
              struct item *item);

/* What cannot be read of them is reported. */
void load_xattrs(struct loader *loader, const struct node *node, struct batch *batch,
                 struct item *item);

/* Loads the item unless that is done. A piece waits for those before it. */
void load_item(struct loader *loader, struct dir_handle *dir, struct batch *batch,
               struct item *item);

/* Whether the file's pieces so far have shown that no more can be read. */
bool held_file_ended(struct loader *loader, const struct held_file *held);

/* NULL is fine. */
void held_file_free(struct held_file *held);

#endif
